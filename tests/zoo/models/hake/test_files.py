"""Stock Synthesis files: read as a stream, and refused by file, line and name."""

import re
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from xarray.testing import assert_allclose

import zoo
from zoo.assessment.stocks import DATA
from zoo.models.hake.family import Hake

EXAMPLE = DATA / "examples" / "example-hake"
NAMES = ("starter.ss", "data.ss", "control.ss", "wtatage.ss")


@pytest.fixture
def folder(tmp_path):
    for name in NAMES:
        shutil.copy(EXAMPLE / name, tmp_path)
    return tmp_path


def edit(path, pattern, column, value):
    """Change one value in the first line that matches, and return that line's number."""
    lines = path.read_text().split("\n")
    at = next(at for at, line in enumerate(lines) if re.search(pattern, line))
    words = lines[at].split()
    words[column] = str(value)
    lines[at] = " ".join(words)
    path.write_text("\n".join(lines))
    return at + 1


@pytest.mark.parametrize(
    ("name", "pattern", "column", "value", "words"),
    [
        ("starter.ss", "use ss3.par", 0, 1, "starting from ss3.par"),
        ("starter.ss", "soft bounds", 0, 1, "soft bounds"),
        ("starter.ss", "retrospective", 0, -2, "retrospective"),
        ("starter.ss", "version", 0, 999, "3.30"),
        ("data.ss", "# seasons", 0, 4, "more than one season"),
        ("data.ss", "# sexes", 0, 2, "two sexes"),
        ("data.ss", "# areas", 0, 2, "more than one area"),
        ("data.ss", "Fishery", 3, 2, "catch in numbers"),
        ("data.ss", "^1991 1 1 ", 0, -999, "equilibrium catch"),
        ("data.ss", "^1993 1 1 ", 0, 1992, "second catch of fleet 1 in 1992"),
        ("data.ss", "^1993 1 1 ", 3, "1O000", 'Did you mean "10000"'),
        ("data.ss", "^1993 1 1 ", 3, "NA", "no missing values"),
        ("data.ss", "^1993 1 1 ", 3, "", "Expected 5 values.*has 4"),
        ("data.ss", "^1993 1 1 ", 3, "10 000", "Expected 5 values.*has 6"),
        ("data.ss", "^2 1 0 0 #", 1, 0, "indices other than biomass"),
        ("data.ss", "^1996 7 2 ", 3, 0, "index cannot be 0"),
        ("data.ss", "^1996 7 2 ", 1, -7, "super-periods"),
        ("data.ss", "discards", 0, 1, "discard data"),
        ("data.ss", "^-1 0.0001", 0, 0.01, "tail compression"),
        ("data.ss", "^-1 0.0001", 4, 2, "CompError is 2"),
        ("data.ss", "^1995 7 1 ", 7, 20, "conditional age at length"),
        ("data.ss", "^1995 7 1 ", 5, 9, "no ageing error definition 9"),
        ("data.ss", "^1995 7 1 ", 12, "", "Expected 17 values.*has 16"),
        ("data.ss", "# tags", 0, 1, "tagging data"),
        ("control.ss", "use wtatage", 0, 0, "growth curve"),
        ("control.ss", "block patterns", 0, 1, "time blocks"),
        ("control.ss", "constant M", 0, 2, "natM_type is 2"),
        ("control.ss", "# M$", 8, 2, "deviations in M"),
        ("control.ss", "# M$", 7, 101, "environmental links"),
        ("control.ss", "# M$", 5, 5, "PR_type of M is 5"),
        ("control.ss", "# M$", 2, 0.9, "between its bounds"),
        ("control.ss", "VonBert_K", 6, 3, "estimating growth.*VonBert_K"),
        ("control.ss", "Beverton-Holt", 0, 2, "other than Beverton-Holt"),
        ("control.ss", "# h$", 4, 0.5, "No beta prior"),
        ("control.ss", "SR_autocorr", 2, 0.3, "autocorrelated recruitment"),
        ("control.ss", "do_recdev", 0, 3, "do_recdev is 3"),
        ("control.ss", "hybrid F", 0, 2, "F_Method is 2"),
        ("control.ss", "^2 1 0 1 0 1", 5, 0, "does not float"),
        ("control.ss", "^17 ", 0, 20, "age pattern is 20"),
        ("control.ss", "step 1 2", 8, 3, "not additive"),
        ("control.ss", "step 2 2", 2, -999, "selectivity code -999"),
        ("control.ss", "2D_AR1", 0, 1, "2D_AR1"),
        ("control.ss", "^-9999 0 0$", 0, "5 1 0.2\n-9999", "variance adjustments"),
        ("control.ss", "^-9999 0 0 0 0$", 0, "1 2 1 0.5 1\n-9999", "likelihood weights"),
        ("wtatage.ss", "oldest age", 0, 12, "data file's is 10"),
        ("wtatage.ss", "^-1991 1 1 1 1 1 ", 8, -0.2, "negative"),
    ],
)
def test_what_cannot_be_fitted_is_refused_where_it_stands(
    folder, name, pattern, column, value, words
):
    line = edit(folder / name, pattern, column, value)
    with pytest.raises(zoo.InputError, match=words) as caught:
        Hake().read(folder)
    assert (caught.value.file.name, caught.value.line) == (name, line)


@pytest.mark.parametrize(
    ("name", "pattern", "words"),
    [("data.ss", "^2000 1 1 ", "none for 2000"), ("wtatage.ss", "^-1991 1 1 1 1 2 ", "2 in 1991")],
)
def test_a_missing_year_is_named(folder, name, pattern, words):
    edit(folder / name, pattern, 0, "#")
    with pytest.raises(zoo.InputError, match=words):
        Hake().read(folder)


@pytest.mark.parametrize("width", [1, 7, 10_000])
def test_lines_and_comments_mean_nothing(folder, width):
    for name in NAMES:
        words = re.sub("#.*", "", (folder / name).read_text()).split()
        lines = [" ".join(words[at : at + width]) for at in range(0, len(words), width)]
        (folder / name).unlink()
        (folder / name.upper()).write_text("#_17 é\r".join([*lines, ""]), encoding="utf-16")
    assert_allclose(zoo.load(folder).data, Hake().read(EXAMPLE))


def test_rows_and_parameters_are_switched_off_as_in_stock_synthesis(folder):
    index = edit(folder / "data.ss", "^1996 7 2 ", 2, -2)
    sample = edit(folder / "data.ss", "^1995 7 1 ", 0, -1995)
    late = edit(folder / "data.ss", "^1998 7 2 ", 0, 2024)
    edit(folder / "control.ss", "# h$", 6, 11)
    edit(folder / "control.ss", "# height", 0, -1)
    edit(folder / "control.ss", "late phase", 0, -1)
    stock = zoo.load(folder)
    assert stock.data["index"].sel(year=[1996, 1998]).isnull().all()
    assert stock.data["ages"].sel(year=1995).isnull().all()
    said = " ".join(stock.notes)
    assert f"lines {index}, {sample} of data.ss. A negative year or fleet" in said
    assert f"line {late} of data.ss. The model's years are 1991 to 2020." in said
    assert stock.problem.hold["h"] == 0.7
    np.testing.assert_array_equal(stock.problem.args[0]["bias"], np.ones(2018 - 1980))


@pytest.mark.parametrize("name", NAMES)
def test_numbers_after_the_end_of_a_file_are_named(folder, name):
    text = (folder / name).read_text()
    (folder / name).write_text(f"{text}ENDDATA\n2019 7 2 1500 0.3\n")
    line = text.count("\n") + 2
    assert any(f"line {line} of {name}. Stock Synthesis" in note for note in zoo.load(folder).notes)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from(NAMES),
    st.randoms(),
    st.sampled_from(["", "-1", "0", "1 1", "x", "2.5", "1e300", "-9999"]),
)
def test_any_damage_gives_a_problem_or_our_own_error(tmp_path_factory, name, random, put):
    folder = tmp_path_factory.mktemp("damaged")
    for other in NAMES:
        words = re.sub("#.*", "", (EXAMPLE / other).read_text()).split()
        if other == name:
            words[random.randrange(len(words))] = put
        (folder / other).write_text("\n".join(words))
    try:
        assert np.isfinite(zoo.load(folder).problem.args[0]["catch"]).all()
    except zoo.InputError as error:
        assert error.file


@pytest.mark.parametrize(
    ("name", "row", "column", "value", "words"),
    [
        ("catch", 3, "year", 1991, "row 3.*same fleet, year"),
        ("age_comps", 2, "size", 5, "row 2.*differs"),
        ("index", 1, "month", 14, "row 1.*past the year"),
        ("parameter_lines", 0, "initial", 0.9, "row 0.*between its bounds"),
        ("parameter_lines", 2, "prior_sd", None, "row 2.*no prior_sd"),
        ("parameter_lines", 7, "age", 9, "no row for step 1 2"),
        ("options", 1, "value", 2019, "row 2.*earlier than first_main"),
    ],
)
def test_a_fault_in_a_tidy_table_is_named(name, row, column, value, words):
    frames = zoo.load("example-hake").frames()
    frames[name].loc[row, column] = value
    with pytest.raises(zoo.InputError, match=f"{name}.*{words}"):
        zoo.from_frames("hake", frames)
