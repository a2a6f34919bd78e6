"""Tidy tables, from files and from pandas, against the native files of the same stocks."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import zoo
from zoo.assessment.template import write_template
from zoo.cli import main
from zoo.models import catalogue

MODELS = list(catalogue.BUILT_IN)


def same_data(one, other):
    xr.testing.assert_allclose(one.data, other.data, rtol=1e-12)


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


@pytest.mark.parametrize("model", MODELS)
def test_init_writes_the_example_as_csv_and_check_accepts_it(model, tmp_path, capsys):
    assert run("init", model, tmp_path / "mine") == 0
    assert {path.suffix for path in (tmp_path / "mine").iterdir()} == {".csv", ".toml"}
    mine, example = zoo.load(tmp_path / "mine"), zoo.load(f"example-{model}")
    same_data(mine, example)
    assert mine.settings == example.settings
    assert run("check", tmp_path / "mine") == 0
    shown = capsys.readouterr().out
    assert all(source.fleet in shown for source in example.observations)
    assert run("init", model, tmp_path / "mine") == 2


@pytest.mark.parametrize("model", MODELS)
def test_the_commented_defaults_are_the_defaults(model, tmp_path):
    write_template(model, tmp_path)
    path = tmp_path / "assessment.toml"
    before, lines = zoo.load(path).settings, path.read_text().split("# For any parameter")[0]
    names = "|".join(type(before).model_fields)
    shown = pd.Series(lines.split("\n")).str.replace(
        rf"^# (?=({names})(\.\S+)? = |    \[|\]$)", "", regex=True
    )
    assert shown.str.startswith("#").sum() < lines.count("\n#") + 1
    path.write_text("\n".join(shown))
    assert zoo.load(path).settings == before


@pytest.mark.parametrize("model", MODELS)
def test_frames_in_any_order_give_the_stock(model):
    example = zoo.load(f"example-{model}")
    frames = {
        name: table.iloc[::-1] if not {"fleet", "region", "name"} & {*table} else table
        for name, table in example.frames().items()
    }
    same_data(zoo.from_frames(model, frames, simulated=True), example)


@pytest.mark.parametrize("name", ["nscod", "nsher", "mackerel", "cod-greenland-inshore", "pop"])
def test_real_stocks_survive_the_tidy_layout(shared, name):
    stock = zoo.load(name)
    same_data(zoo.from_frames(stock.family, stock.frames()), stock)


def changed(table, row, column, value):
    table = table.astype({column: object})
    table.loc[row, column] = value
    return table


@pytest.mark.parametrize(
    ("model", "name", "fault", "words"),
    [
        ("sam", "catch_at_age", lambda t: pd.concat([t, t[3:4]]), "row 180.*same year.*row 3"),
        ("sam", "catch_at_age", lambda t: t[t.year != 2000], "no row for year 2000"),
        ("sam", "stock_at_age", lambda t: changed(t, 5, "maturity", 95), "row 5.*above 1"),
        ("sam", "stock_at_age", lambda t: t[t.age < 6], "no row for year 1991, age 6"),
        ("sam", "surveys", lambda t: changed(t, 7, "index", "1O"), "row 7.*not a number"),
        ("sam", "surveys", lambda t: changed(t, 7, "time", 0.3), "row 7.*one time"),
        ("sam", "surveys", lambda t: changed(t, 7, "age", None), "row 7.*without an age"),
        ("sam", "surveys", lambda t: t.rename(columns={"index": "idx"}), "no column called index"),
        ("pop", "fixed", lambda t: changed(t, 0, "value", "about 9"), "row 0.*not a number"),
        ("pop", "catch", lambda t: t[t.year != 2000], "no row for year 2000"),
        ("pop", "index", lambda t: changed(t, 2, "fleet", "Trawl"), "row 2.*S1, S2"),
        ("pop", "index", lambda t: changed(t, 2, "year", 1900), "row 2.*not in table 'catch'"),
        ("pop", "age_comps", lambda t: changed(t, 4, "trips", 3), "row 4.*differs"),
        ("pop", "life_history", lambda t: changed(t, 4, "maturity", 2), "row 4.*above 1"),
    ],
)
def test_a_fault_is_named_with_its_table_and_row(model, name, fault, words):
    frames = zoo.load(f"example-{model}").frames()
    with pytest.raises(zoo.InputError, match=f"{name}.*{words}"):
        zoo.from_frames(model, frames | {name: fault(frames[name])}, simulated=True)


def test_a_name_that_looks_like_a_formula_is_kept_but_guarded(tmp_path):
    frames = zoo.load("example-sam").frames()
    frames["surveys"] = frames["surveys"].replace({"Spring survey": "=1+1"})
    stock = zoo.from_frames("sam", frames)
    assert stock.data["fleet"].values[1] == stock.frames()["surveys"]["fleet"][0] == "=1+1"
    stock.family.write_tables(stock.data, tmp_path)
    assert "\n'=1+1," in (tmp_path / "surveys.csv").read_text()


@pytest.mark.parametrize("model", ["sam", "pop"])
def test_files_as_a_continental_spreadsheet_saves_them(model, tmp_path):
    example = zoo.load(f"example-{model}")
    for name, table in example.frames().items():
        text = table.rename(columns=str.upper).to_csv(sep=";", decimal=",", index=False, na_rep="")
        text = f"Exported table\n\n{text}".replace("\n", ";\r\n")
        (tmp_path / f"{name.upper()}.CSV").write_bytes(text.encode("utf-16"))
    read = example.family.read(tmp_path, simulated=True)
    xr.testing.assert_allclose(read, example.data, rtol=1e-12)


@pytest.fixture(scope="module", params=MODELS)
def folder(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    write_template(request.param, folder)
    return folder


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    st.integers(0, 99),
    st.floats(0, 1),
    st.integers(0, 30),
    st.binary(max_size=8) | st.sampled_from([b"-1", b",", b"\n", b"NA", b"1e300", b"0", b"99999"]),
)
def test_any_damage_gives_data_or_our_own_error(folder, which, where, cut, put):
    paths = sorted(folder.glob("*.csv"))
    path = paths[which % len(paths)]
    clean = path.read_bytes()
    at = int(where * len(clean))
    path.write_bytes(clean[:at] + put + clean[at + cut :])
    try:
        assert any(np.isfinite(source.observed).any() for source in zoo.load(folder).observations)
    except zoo.InputError as error:
        assert error.cause
    finally:
        path.write_bytes(clean)


@pytest.mark.parametrize("spelling", ["E\u0301te\u0301", "\u00e9T\u00c9", "\u00c9\uff54\u00e9"])
def test_one_name_typed_in_two_ways_is_one_fleet(spelling):
    frames = zoo.load("example-sam").frames()
    surveys = frames["surveys"].replace("Spring survey", "\u00c9t\u00e9")
    stock = zoo.from_frames("sam", frames | {"surveys": changed(surveys, 7, "fleet", spelling)})
    assert stock.data["fleet"].values.tolist() == ["Catch", "\u00c9t\u00e9", "Autumn survey"]
