"""A factor on M. The oracle is the plain model, given M that is already multiplied."""

import numpy as np
import pytest

import zoo
from zoo import advice


@pytest.fixture(scope="module")
def scaled():
    return zoo.load("example-sam", settings={"estimate_m_scale": True}).fit()


@pytest.fixture(scope="module")
def multiplied(scaled):
    stock = zoo.load("example-sam")
    m = stock.data["natural_mortality"] * scaled.estimate["M_scale"]
    return zoo.Assessment(
        stock.family, "m", stock.data.assign(natural_mortality=m), stock.chosen
    ).fit()


def test_the_fit_is_that_of_the_multiplied_data(scaled, multiplied):
    assert scaled.converged
    assert abs(scaled.estimate["M_scale"] - 1) > 0.01
    assert scaled.objective == pytest.approx(multiplied.objective, abs=1e-5)
    assert "M_scale" in scaled.summary()["parameters"]


def test_advice_follows_the_estimated_m(scaled, multiplied):
    ours, want = (advice.reference_points(fit, draws=200).table for fit in (scaled, multiplied))
    np.testing.assert_allclose(ours["estimate"], want["estimate"], rtol=1e-3)
    assert ours.loc["F40%", "se"] > want.loc["F40%", "se"]
