"""Bounds on parameters. The oracle is the fit with that parameter held on its bound."""

import math

import pytest

import zoo


def test_a_bound_that_binds_and_an_element_that_has_none():
    bounded = zoo.load("example-sam", settings={"lower.logSdLogN": [math.nan, -1.0]}).fit()
    held = zoo.load("example-sam", settings={"hold.logSdLogN": [math.nan, -1.0]}).fit()
    assert bounded.converged and bounded.verdict.boundary == ("logSdLogN[1]",)
    assert bounded.objective == pytest.approx(held.objective, abs=1e-4)
    assert bounded.estimate["logSdLogN"] == pytest.approx(held.estimate["logSdLogN"], abs=1e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"lower.logSdLogM": -4}, "Did you mean logSdLogN"),
        ({"upper.logSdLogN": [1, 2, 3]}, "a list of 2"),
        ({"lower.logSdLogN": 0, "upper.logSdLogN": -1}, "leave it no room"),
        ({"lower.logSdLogN": 0, "start.logSdLogN": -1}, "outside its support"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(zoo.InputError, match=message):
        zoo.load("example-sam", settings=settings).fit()
