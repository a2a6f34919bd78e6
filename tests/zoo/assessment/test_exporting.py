"""An exported folder holds the same stock, and for SAM all that the R package needs."""

import re

import numpy as np
import pytest
from sam_stocks import MIXTURES, design_with
from xarray.testing import assert_identical

import zoo
from zoo.assessment.exporting import export


@pytest.mark.parametrize("mixture", MIXTURES)
def test_sam_options_come_back_from_each_layout(tmp_path, mixture):
    stock = design_with(*MIXTURES[mixture])
    noise = np.random.default_rng(0).lognormal(0, 0.1, stock.data["observed"].shape)
    data = stock.data.assign(observed=stock.data["observed"] * noise)
    stock = zoo.Assessment(stock.family, "made-up", data, stock.chosen, simulated=True)
    export(stock, tmp_path / "tidy", tidy=True)
    export(stock, tmp_path / "sam")
    for layout in ("tidy", "sam"):
        again = zoo.load(tmp_path / layout)
        assert_identical(again.data, stock.data)
        assert again.settings.model_dump_json() == stock.settings.model_dump_json()
    (tmp_path / "sam" / "assessment.toml").unlink()
    files = {path.name for path in (tmp_path / "sam").iterdir()}
    script = (tmp_path / "sam" / "run.R").read_text()
    assert set(re.findall(r'"(\w+\.(?:dat|txt|cfg))"', script)) == files - {"run.R"}
    assert_identical(zoo.load(tmp_path / "sam").data, stock.data)


def test_sam_gets_its_own_ages_names_and_held_values(tmp_path):
    frames = zoo.load("example-sam").frames()
    frames["surveys"]["fleet"] = "1 " + frames["surveys"]["fleet"]
    settings = {"max_age": 5, "hold": {"logSdLogN": [np.nan, -2]}, "lower": {"logFpar": -20}}
    stock = zoo.from_frames("sam", frames, settings=settings, simulated=True)
    export(stock, tmp_path)
    again = zoo.load(tmp_path).data
    assert again["fleet"].values[1] == f"Survey {stock.data['fleet'].values[1]}"
    np.testing.assert_array_equal(again["observed"], stock.data["observed"].sel(age=slice(5)))
    script = (tmp_path / "run.R").read_text()
    assert 'held <- list(\n  "logSdLogN" = c(NA, -2)\n)' in script
    assert "sam.fit(dat, conf, par, map = map, lower = lower)" in script
    assert "simulated" in script


def test_another_model_and_a_folder_that_is_taken(tmp_path):
    stock = zoo.load("example-pop")
    assert tmp_path / "Ct.txt" in export(stock, tmp_path)
    assert_identical(zoo.load(tmp_path).data, stock.data)
    (tmp_path / "assessment.toml").unlink()
    with pytest.raises(zoo.InputError, match="a stock here already"):
        export(stock, tmp_path, tidy=True)
