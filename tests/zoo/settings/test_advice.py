import pytest

import zoo

TERMS = """
[settings.advice]
blim = 100
btrigger = 150.5
fmsy = 0.3
intermediate.catch = { 2021 = 40 }
options.f = ["Fmsy", 0]
"""


def test_the_terms_of_advice_are_kept_in_files_and_saved_fits_and_drawn(tmp_path):
    zoo.load("example-sam").write(tmp_path / "first")
    with (tmp_path / "first/assessment.toml").open("a") as file:
        file.write(TERMS)
    zoo.load(tmp_path / "first").write(tmp_path / "second")
    fit = zoo.open_fit(zoo.load(tmp_path / "second").fit().save(tmp_path / "fit.nc"))
    terms = fit.assessment.settings.advice
    assert terms.points == {"Blim": 100, "MSY Btrigger": 150.5, "Fmsy": 0.3}
    assert terms.intermediate.catch == {"2021": 40} and terms.options.f == ["Fmsy", 0]
    drawn = [[text.get_text() for text in axes.texts] for axes in fit.plots()["series"].axes]
    assert drawn[:3] == [["Blim", "MSY Btrigger"], [], ["Fmsy"]]


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"Blim": 1}, "Did you mean blim"),
        ({"fmsy": 0}, "fmsy should be greater than 0"),
        ({"blim": "100 t"}, "blim should be a valid number"),
        ({"blim": 100, "bpa": 0.14}, "bpa is below its blim"),
        ({"options": {"risk": 5}}, "risk should be less than 1"),
        ({"intermediate": 5}, "Give a table with any of f, f_scale"),
    ],
)
def test_bad_terms_are_explained(terms, words):
    with pytest.raises(zoo.InputError, match=words):
        zoo.load("example-sam", settings={"advice": terms})
