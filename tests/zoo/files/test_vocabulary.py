"""One set of names is written, and those of format 1 are still read and given as frames."""

from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import zoo
from zoo.models import catalogue

FORMAT_1 = Path(__file__).parents[1] / "assessment" / "format-1" / "tidy"


@pytest.mark.parametrize("model", catalogue.BUILT_IN)
def test_every_model_writes_the_same_words(tidy, model):
    tables = {path.stem: pd.read_csv(path) for path in tidy(model).glob("*.csv")}
    assert "stock_at_age" in tables
    assert not {"index", "biology", "life_history", "fecundity", "weights"} & {*tables}
    for name, table in tables.items():
        assert not {"trips", "size", "log_sd"} & {*table}
        assert "sd" not in table or name == "ageing_error"
    assert "catch" in tables.get("catch_at_age", tables.get("catch"))
    stock = zoo.from_frames(model, tables, simulated=True)
    xr.testing.assert_allclose(stock.data, zoo.load(f"example-{model}").data)


@pytest.mark.parametrize("model", catalogue.BUILT_IN)
def test_frames_are_the_tables_of_format_1(model):
    frames = zoo.load(FORMAT_1 / model).frames()
    assert list(frames) == sorted(path.stem for path in (FORMAT_1 / model).glob("*.csv"))
    for name, frame in frames.items():
        written = pd.read_csv(FORMAT_1 / model / f"{name}.csv")
        pd.testing.assert_frame_equal(frame, written, check_dtype=False)


def test_an_edit_under_an_alias_counts_and_its_twin_is_named():
    stock = zoo.load("example-pop")
    frames = stock.frames()
    frames["age_comps"]["trips"] *= 2
    frames["age_comps"]["sample_size"] = 999
    edited = zoo.from_frames("pop", frames, simulated=True)
    xr.testing.assert_equal(edited.data["trips"], 2 * stock.data["trips"])
    assert edited.notes == ("Not used: column \"sample_size\" of table 'age_comps'.",)


def test_editing_frames_leaves_the_stock_alone():
    stock = zoo.load("example-spam")
    before = stock.data.copy(deep=True)
    for frame in stock.frames().values():
        frame.iloc[:, -1] = 0.0
    xr.testing.assert_equal(stock.data, before)
