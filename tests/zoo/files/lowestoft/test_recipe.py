"""The table [inputs] of an assessment file."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from xarray.testing import assert_identical

import zoo
from zoo.errors import InputError
from zoo.files import inputs
from zoo.files.lowestoft import dataset
from zoo.settings import assessment_file

NAN = np.nan
TWO = "Title\n1 2\n2002 2003\n1 3\n1\n{}\n"


@pytest.fixture
def joined(read):
    def follow(folder, text):
        (file := folder / "assessment.toml").write_text(text)
        with inputs.following(inputs.Inputs(assessment_file.read(file).inputs, file)):
            data, account = read(folder)
        return data, " ".join(account.notes())

    return follow


def test_files_may_have_any_names(stock, renamed, plain):
    names = {"cn": "a", "cw": "b", "sw": "c", "mo": "d", "nm": "e", "pf": "f", "pm": "g"}
    names["survey"] = "h"
    text = "[inputs]\n" + "".join(f'{role} = "{name}.TXT"\n' for role, name in names.items())
    folder = renamed(lambda role: f"{names[role]}.txt", {"assessment.toml": text})
    assert_identical(zoo.load(folder).data, plain)
    with pytest.raises(InputError, match=r"assessment.toml, line 1: The pop model .* no \[inputs"):
        zoo.load(stock("pop", {"assessment.toml": text}), model="pop")


def test_one_of_two_sets_can_be_chosen(renamed, texts, joined, plain):
    other = {name: text.replace("0.5", "0.6") for name, text in texts["sam"].items()}
    roles = [name.removesuffix(".dat") for name in other]
    text = "[inputs]\n" + "".join(f'{role} = "had_{role}.dat"\n' for role in roles)
    assert_identical(joined(renamed(lambda role: f"had_{role}.dat", other), text)[0], plain)


def test_surveys_are_chosen_cut_and_ordered(stock, joined):
    folder = stock("sam", {"total.csv": "Year,Index\n2001,7\n2003,8\n"})
    data, said = joined(
        folder,
        """[inputs]
        catch = { file = "cn.dat", replace_zeros = 1, missing_years = 2001, times = 2 }
        surveys = [
            { file = "total.csv", name = "Tonnes" },
            { file = "survey.dat", name = "trawl", last_year = 2003, first_age = 2, time = 0.1 },
        ]""",
    )
    assert data["fleet"].values.tolist() == ["Catch", "Tonnes", "Trawl"]
    assert_array_equal(data["observed"][0], [[NAN] * 3, [22, 2, 62.5], [24, 44, 64]])
    assert_array_equal(data["observed"][1, :, 0], [7, NAN, 8])
    assert_array_equal(data["observed"][2, 1:], [[NAN, 3, NAN], [NAN, 5.5, NAN]])
    assert data["time"][2] == 0.1
    assert "lines 14-15 of survey.dat. The assessment file does not list" in said
    assert "line 9 of survey.dat. The assessment file leaves those years out" in said


def test_a_total_is_summed_or_split(stock, joined):
    parts = {"north.dat": TWO.format("1 0 3\n1 2 0"), "south.dat": TWO.format("3 4 3\n1 2 0")}
    folder = stock("sam", parts)
    fleets = '[inputs]\ncatch = [{ file = "north.dat", name = "N" }, "south.dat"]\n'
    data, _ = joined(folder, fleets + 'split_total = "cn.dat"')
    assert_allclose(data["observed"][0, 0], [10.5 * 0.375, 20 * 0.25, 30 * 0.5])
    assert_allclose(data["observed"][:2, 0].sum("fleet"), [10.5, 20, 30])
    data, said = joined(folder, fleets + 'summed = { file = "cn.dat", sum_of = ["n", 2] }')
    assert data["fleet"].values.tolist() == ["N", "Catch 2", "Trawl", "Eggs", "Summed catch"]
    assert dataset.members(data, 4).tolist() == [0, 1]
    assert "both have catches in 2002-2003, which so count twice" in said


def test_tags_larvae_and_weights(full, joined):
    data, said = joined(
        full({"v.txt": '"2" "3"\n"1" 0.5 NA\n"2" 4 2\n'}),
        """[inputs]
        tags.keep = [{ experiment = 2 }, { first_release_year = 2002, last_recapture_year = 2004 }]
        larvae.components = ["cns", "Or/Sh"]
        weights = [
            { fleet = "Catch 2", file = "v.txt", reciprocal = true },
            { fleet = 2, first_year = 2003, value = [nan, 9] },
        ]
        covariances = { fleet = 2, kind = "correlation", matrix = [[1, 0.3], [0.3, 1]] }""",
    )
    assert data["tag_released"].values.tolist() == [60]
    assert data["tag_experiment"].values.tolist() == [1]
    assert "line 2 of tag.dat" in said
    assert data["fleet"].values[4:6].tolist() == ["CNS", "Or/Sh"]
    assert_array_equal(dataset.weights(data)[1, 1:3, 1:], [[2, NAN], [0.25, 9]])
    assert_array_equal(dataset.correlations(data, 1)[:, 1, 2], [NAN, 0.3, 0.3, NAN])
    data, said = joined(full(), 'inputs.without = ["tags", "larvae"]')
    assert not {"tag", "period"} & set(data.dims)
    assert "lai.txt, tag.dat" in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('maturty = "mo.dat"', "line 2: inputs.maturty is not known. Did you mean maturity"),
        ('mo = "mat.dat"', "line 2: There is no file or sheet 'mat.dat'"),
        ("maturity = 3", "line 2: inputs.maturity cannot be 3. Give a table"),
        ('sw = { file = "sw.dat", last_age = 0 }', "line 2: No ages are left"),
        ('catch = { file = "cn_00001.dat", missing_years = [1] }', "line 2: .* has no year 1"),
        ('surveys = { file = "survey.dat", name = "Travl" }', "line 2: .* Did you mean Trawl"),
        ('tags.keep = "Type == 1"', "line 2: inputs.tags.keep cannot be 'Type == 1'"),
        ("tags.keep.experiment = 5", "line 2: No row of tag.dat meets"),
        ('larvae.components = ["CNS", "Buchan"]', 'line 2: lai.txt has no component "Buchan"'),
        ("weights = { fleet = 1 }", "line 2: This needs either a file or a value"),
        ("weights = { fleet = 1, value = [1, 2] }", "line 2: .* has ages 1-3"),
        ("weights = { fleet = 1, value = 0, reciprocal = true }", "line 2: A variance must"),
        ("covariances = { fleet = 1 }", "line 2: inputs.covariances.kind is missing"),
        (
            "[[inputs.weights]]\nfleet = 1\nvalue = 1\n[[inputs.weights]]\nfleet = 1\nvalu = 1",
            "line 7: inputs.weights.valu is not known. Did you mean value",
        ),
    ],
)
def test_refusals(full, joined, text, message):
    with pytest.raises(InputError, match=f"assessment.toml, {message}"):
        joined(full(), f"[inputs]\n{text}\n")
