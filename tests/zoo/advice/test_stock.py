"""The means of a stock's life history, where a weight of 0 stands for no fish."""

import numpy as np
import pytest
import xarray as xr
from invented import MATURITY, WEIGHT, YEARS, by_age, invented

import zoo
from zoo.advice import reference_points
from zoo.advice.draws import estimated


def yearly(values):
    """The same in every year, but for zeros at the third age in the last two."""
    table = xr.DataArray(np.tile(values, (len(YEARS), 1)), {"year": YEARS}, ("year", "age"))
    table[-2:, 2] = 0
    return table


@pytest.mark.parametrize("years", [1, 4])
def test_what_was_not_caught_counts_in_no_mean(years):
    fields = {"catch_weight": yearly(WEIGHT), "landed_fraction": yearly(np.full(8, 0.7))}
    life = estimated(invented(fields)).conditions(years)
    np.testing.assert_allclose(life.catch_weight.ravel(), WEIGHT)
    np.testing.assert_allclose(life.landed_fraction, 0.7)


def test_a_stock_weight_of_zero_counts_in_its_own_year_alone():
    weight = yearly(WEIGHT)
    stock = estimated(invented({"fecundity": weight * by_age(MATURITY), "stock_weight": weight}))
    np.testing.assert_allclose(stock.conditions(4).fecundity.ravel(), WEIGHT * MATURITY)
    assert stock.conditions(4, at=-1).fecundity.ravel()[2] == 0


def test_a_maturity_of_zero_counts():
    fields = {"fecundity": by_age(WEIGHT) * yearly(MATURITY), "stock_weight": by_age(WEIGHT)}
    fecundity = estimated(invented(fields)).conditions(4).fecundity.ravel()
    assert fecundity[2] == pytest.approx(WEIGHT[2] * MATURITY[2] / 2)


def test_a_stock_that_never_spawns_gets_no_advice():
    with pytest.raises(zoo.InputError, match="maturity or weight is 0"):
        reference_points(invented({"maturity": 0.0}), draws=0)
