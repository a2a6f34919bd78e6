"""SPAM's two layouts, and its settings."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zoo
from zoo.files.wide import read_at_age
from zoo.settings.layers import assignments

FORMAT_1 = Path(__file__).parents[2] / "assessment" / "format-1"


@pytest.fixture
def folder(tmp_path):
    """The example in wide tables."""
    return shutil.copytree(FORMAT_1 / "tidy" / "spam", tmp_path / "stock")


@pytest.fixture
def published(shared, tmp_path):
    source = shared / "data" / "cod-3ps"
    (copy := tmp_path / "cod").mkdir()
    for file in source.iterdir():
        shutil.copyfile(file, copy / file.name)
    return copy


def change(path, pattern, replacement, count=1):
    text, done = re.subn(pattern, replacement, path.read_text("utf-8"), count=count, flags=re.M)
    assert done
    path.write_text(text, "utf-8")


def refusal(folder, **settings):
    with pytest.raises(zoo.InputError) as caught:
        zoo.load(folder, settings=settings)
    return str(caught.value)


def test_the_published_files_give_the_reports_data(published, tmp_path):
    stock = zoo.load(published)
    sources = {source.fleet: source for source in stock.observations[2:]}
    assert list(sources) == ["french", "geac", "RVInOff", "RVOff", "RVOff (cruise 2)"]
    assert [int(s.observed.count()) // 13 for s in sources.values()] == [15, 8, 19, 13, 1]
    assert [int(s.censored.sum()) for s in sources.values()] == [0, 7, 17, 1, 2]
    french = stock.data.isel(cruise=stock.data["survey"].values == "french")
    february = french["cruise_year"].values[french["time"].values == 2 / 12]
    assert february.tolist() == [1983, 1985, 1986, 1987, 1988, 1992]
    assert stock.problem.args[0]["observed"]["catch_logits"][0, 0] == pytest.approx(
        -18.18, abs=5e-3
    )
    stock.write(tmp_path / "plain")
    assert zoo.load(tmp_path / "plain").data.equals(stock.data)


def test_a_span_of_years_drops_the_surveys_outside_it(published):
    stock = zoo.load(published, settings={"years": [1970, 1992]})
    assert [source.fleet for source in stock.observations] == [
        "Landings",
        "Catch",
        "french",
        "RVOff",
    ]
    assert stock.problem.start["log_qparm"].shape == (10,)


@pytest.mark.parametrize(
    ("file", "pattern", "replacement", "words"),
    [
        ("catch.dat", r"^1970.*\n", "", ["line 12", "1970"]),
        ("catch.dat", r"^1971", "1970", ["line 13", "line 12"]),
        ("landings.dat", r"^1970.*\n", "", ["1970"]),
        ("RV_IO.dat", r"\t0\.32", "\tO.32", ["line 1", "0.32"]),
        ("RV_OFF.dat", r"^1993\.3", "1993.1", ["line 12", "line 11"]),
        ("RV_OFF.dat", r"\t0\.04\t0\.04$", "", ["line 1", "found 15"]),
        ("geac.csv", "1998-12-06", "06/12/1998", ["line 3", "year first"]),
        ("ERHAPS_res.csv", r"^.*1980.*\n", "", ["1980"]),
        ("ERHAPS_indices_CAN.csv", r"^3;.*\n", "", ["line 4", "age 3"]),
    ],
)
def test_a_damaged_published_file_is_refused(published, file, pattern, replacement, words):
    change(published / file, pattern, replacement)
    message = refusal(published)
    assert all(word in message for word in [file, *words]), message


@pytest.mark.parametrize(
    ("file", "pattern", "replacement", "words"),
    [
        ("catch.csv", r"^1999.*\n", "", ["line 5", "1999"]),
        ("catch.csv", r"^1999", "1998", ["line 5", "line 4"]),
        ("catch.csv", r"^1999,[^,]*", "1999,", ["line 5", "all ages or none"]),
        ("catch.csv", r"^1999,", "1999,-", ["line 5", "negative"]),
        ("catch.csv", r"^1999,[^,]*", "1999", ["line 5", "8 columns"]),
        ("catch.csv", r"^year.*\n", "", ["no header"]),
        ("catch.csv", r",4,", ",four,", ["line 1", "not an age"]),
        ("catch.csv", r",4,", ",9,", ["line 1", "age 4"]),
        ("landings.csv", r"^1999,[^,]*", "1999,0", ["line 5", "positive"]),
        ("landings.csv", r"0\.85", "85", ["line 2", "lower bound"]),
        ("landings.csv", r"upper", "top", ["line 1", "upper"]),
        ("maturity.csv", r"^1999,[^,]*", "1999,12", ["line 5", "percentages"]),
        ("stock_weight.csv", r"^1999,[^,]*", "1999,NA", ["line 5", "stockzoo smooth"]),
        ("stock_weight.csv", r"^2020.*\n", "", ["2020"]),
        ("survey_spring.csv", r"^1999,[^,]*", "1999,4", ["line 5", "fraction of the year"]),
        ("survey_spring.csv", r"^(1999.*\n)", r"\1\1", ["line 6", "line 5"]),
        ("survey_spring.csv", r"^(1999,[^,]*),[^,]*", r"\1,-1", ["line 5", "negative"]),
    ],
)
def test_a_damaged_plain_file_is_refused(folder, file, pattern, replacement, words):
    change(folder / file, pattern, replacement)
    message = refusal(folder)
    assert all(word in message for word in [file, *words]), message


def test_files_as_a_spreadsheet_saves_them_give_the_same_data(folder):
    expected = zoo.load(folder).data
    for path in folder.glob("*.csv"):
        header, *rows = path.read_text().replace(",", ";").replace(".", ",").splitlines()
        header = re.sub(r";(\d)", r";Age \1", header).title()
        path.write_text("\r\n".join(["Cod, by year", "", header, *rows[::-1]]), encoding="utf-16")
    (folder / "catch.csv").rename(folder / "CATCH.CSV")
    assert zoo.load(folder).data.equals(expected)


def test_gaps_are_masked_and_a_catchability_without_data_is_held(folder):
    change(folder / "catch.csv", r"^2020.*", "2020" + ",NA" * 7)
    change(folder / "landings.csv", r"^2020.*", "2020,,,")
    change(folder / "survey_autumn.csv", r"^([^,]*,[^,]*),[^,]*", r"\1", count=0)
    problem = zoo.load(folder).problem
    present = problem.args[0]["present"]
    assert present["catch_logits"].tolist() == present["log_landings"].tolist() == [1] * 24 + [0]
    assert np.isfinite(problem.hold["log_qparm"]).tolist() == [1, 0, 0, 0, 0, 0]
    assert all(np.isfinite(value).all() for value in problem.start.values())


def test_older_ages_join_the_plus_group(folder):
    before = zoo.load(folder).data
    change(folder / "catch.csv", r",[^,\n]*$", "", count=0)
    (folder / "assessment.toml").unlink()
    after = zoo.load(folder).data.sel(age=7)
    np.testing.assert_allclose(after["index"], before["index"].sel(age=[7, 8]).sum("age"))
    np.testing.assert_allclose(after["maturity"], before["maturity"].sel(age=[7, 8]).mean("age"))


def test_bounds_come_from_the_settings_or_the_file(folder):
    change(folder / "landings.csv", r"(,[^,\n]*){2}$", "", count=0)
    assert "landings_bounds" in refusal(folder)
    for bounds, lower in (
        ([0.8, 1.1], [0.8] * 25),
        ("tight", [0.95] + [0.5] * 3 + [0.85] * 21),
        ([[1990, 0.5, 2], [2019, 0.9, 1]], [0.5] * 23 + [0.9] * 2),
    ):
        numbers = zoo.load(folder, settings={"landings_bounds": bounds}).problem.args[0]
        np.testing.assert_allclose(np.exp(numbers["log_lower"]), lower)


@pytest.mark.parametrize("text", ["[null, 0, 1, 1]", "[-1, 0, 1, 1]", "[None, 0, 1, 1]"])
def test_a_key_of_null_is_no_key(text):
    stock = zoo.load("example-spam", settings=assignments([f"f_rho_key_by_state={text}"]))
    assert stock.settings.f_rho_key_by_state == (-1, 0, 1, 1)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("years", [1990, 2020], "1996 to 2020"),
        ("f_state_by_age", [0, 1, 2], "needs 7"),
        ("q_key_by_age", [1] * 7, "skips the key 0"),
        ("f_rho_key_by_state", [0] * 7, "needs 4"),
        ("landings_bounds", [1.1, 1.5], "between its bounds"),
        ("landings_bounds", [[2000, 0.5, 2]], "1996 or before"),
        ("landings_bounds", "narrow", "tight"),
        ("fbar_ages", [1, 5], "2 to 8"),
        ("natural_mortality", [0.2, 0.3], "2 to 8"),
        ("spawning_lag", 9, "2 years before"),
    ],
)
def test_a_setting_that_does_not_suit_the_data_is_refused(name, value, words):
    message = refusal("example-spam", **{name: value})
    assert name in message and words in message, message


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.lists(st.lists(st.floats(allow_infinity=False), min_size=3, max_size=3), min_size=1))
def test_any_table_reads_back_exactly(tmp_path_factory, rows):
    path, values = tmp_path_factory.getbasetemp() / "wide.csv", np.array(rows)
    columns = dict(zip((4, 2, 3), values.T, strict=True))
    table = pd.DataFrame({"year": 1990 + np.arange(len(rows)), **columns})
    table.to_csv(path, index=False, na_rep="NA")
    ages, table = read_at_age(path)
    assert ages.tolist() == [2, 3, 4]
    np.testing.assert_array_equal(table.values, values[:, [1, 2, 0]])
