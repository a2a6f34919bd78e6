"""Data that are valid, but are more likely a slip than meant, are pointed out."""

import numpy as np
import pytest
from sporc_stocks import assess, bare, put

from zoo.models.sporc.data import CELL


def notes(data):
    stock = assess(data, {})
    return stock.family.notes(stock.data, stock.settings)


@pytest.mark.parametrize(
    "variable, where, value, message",
    [
        ("catch", {"year": [2, 3]}, np.nan, "No fleet has a catch in 2, 3, so F is 0"),
        ("catch", {"year": 2, "region": "r2"}, np.nan, "trawl has no catch in some region in 2,"),
        ("weight", {"year": 4, "age": 3}, 0, "weights of the stock are 0, at age 3 in 4."),
        ("fleet_weight", {"age": 1}, 0, "weights of trawl are 0, at age 1 in 1, 2, 3, 4."),
        ("maturity", {"region": "r2"}, 0, "both weight and maturity in r2 in 1, 2, 3, 4,"),
    ],
)
def test_a_zero_that_may_stand_for_unknown_is_noted(variable, where, value, message):
    data = bare(regions=2)
    put(data, "fleet_weight", ("fleet", *CELL), 1.0)
    usual = notes(data)
    data[variable].loc[where] = value
    (added,) = set(notes(data)) - set(usual)
    assert message in added
