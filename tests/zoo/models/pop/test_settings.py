"""POP's settings that no reference covers."""

import jax
import numpy as np
import pytest

import zoo
from inference import LaplaceObjective


def test_a_parameter_fixed_at_its_start_stays_there():
    stock = zoo.load("example-pop")
    free = stock.fit()
    held = stock.with_settings(start={"h": 0.5, "qS1": 0.2}, fixed_at_start=["h", "qS1"]).fit()
    assert held.converged and held.objective > free.objective
    assert (held.estimate["h"], held.estimate["qS1"]) == pytest.approx((0.5, 0.2))
    assert held.se["h"] == held.se["qS1"] == 0
    assert held.fit.statistics["n_fixed"] == free.fit.statistics["n_fixed"] - 2


def test_last_year_leaves_out_exactly_the_later_rows():
    stock = zoo.load("example-pop")
    frames = {n: t[t["year"] <= 2012] if "year" in t else t for n, t in stock.frames().items()}
    short = zoo.from_frames("pop", frames, simulated=True)
    problems = stock.with_settings(last_year=2012).problem, short.problem
    np.testing.assert_equal(*(jax.device_get(jax.tree.leaves(p.args[0])) for p in problems))


@pytest.mark.parametrize("start", [{"h": [0.5, 0.6]}, {"h": ["high"]}, {"qS1": -1.0}])
def test_a_start_that_cannot_be_held_is_refused(start):
    with pytest.raises(zoo.InputError, match=r"start\..* cannot be"):
        _ = zoo.load("example-pop", settings={"start": start, "fixed_at_start": [*start]}).problem


@pytest.mark.slow
def test_the_verdict_on_a_large_sigma_r_is_true(shared):
    """The original ends in false convergence here."""
    stock = zoo.load("pop", settings={"sigma_r": 0.9})
    result = stock.fit()
    if not result.converged:
        assert result.verdict.messages
        return
    objective = LaplaceObjective(stock.problem)
    value, gradient = objective(
        objective.vector({n: result.estimate[n] for n in stock.problem.start})
    )
    assert value == pytest.approx(result.objective, abs=1e-6)
    assert np.abs(gradient).max() < 1e-3
