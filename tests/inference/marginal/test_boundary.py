"""A random walk of constant data, whose step size goes to zero and leaves an ordinary normal."""

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from scipy import stats

from inference import Laplace, Problem
from inference.marginal import search

SIZE = 40
# Signs that alternate are less smooth than any walk could make them.
DATA = 3 + (-1) ** np.arange(SIZE) * np.random.default_rng(1).uniform(0.5, 1.5, SIZE)


def walk(y):
    log_step, log_sd = (numpyro.sample(name, dist.Normal()) for name in ("log_step", "log_sd"))
    numpyro.sample("unused", dist.Normal())
    level = numpyro.sample("level", dist.Normal().expand([SIZE]).to_event(1))
    numpyro.factor("steps", dist.Normal(0, jnp.exp(log_step)).log_prob(jnp.diff(level)).sum())
    numpyro.sample("y", dist.Normal(level, jnp.exp(log_sd)), obs=y)


def fit(start, hold, y=DATA):
    flat = ("log_step", "log_sd", "unused", "level")
    problem = Problem(walk, (y,), random="level", flat=flat, start=start, hold=hold)
    return Laplace(retries=0).fit(problem)


@pytest.mark.parametrize("log_step", [-14.0, -15.0, -16.0])
def test_a_search_lost_in_rounding_error_retreats_and_names_the_boundary(log_step):
    result, sd = fit({"log_step": log_step}, {"unused": 0.0}), DATA.std(ddof=1)
    restricted = -stats.norm(DATA.mean(), sd).logpdf(DATA).sum()
    restricted -= np.log(2 * np.pi * sd**2 / SIZE) / 2
    assert result.converged and result.verdict.boundary == ("log_step",)
    assert result.objective == pytest.approx(restricted, abs=1e-4)
    assert result.estimate["log_sd"] == pytest.approx(np.log(sd), abs=1e-4)
    assert result.se["log_sd"] == pytest.approx((2 * (SIZE - 1)) ** -0.5, rel=1e-2)
    assert np.isnan(result.se["log_step"])


def test_that_search_fails_without_the_retreat(monkeypatch):
    monkeypatch.setattr(search, "retreats", lambda *_: [])
    assert not all(fit({"log_step": far}, {"unused": 0.0}).converged for far in (-15.0, -16.0))


def test_a_far_parameter_that_does_nothing_is_still_flat():
    result = fit({"log_step": -15.0, "unused": 9.0}, {})
    assert not result.converged and "unused" in str(result.verdict)


@pytest.mark.parametrize("log_step", [-8.0, -9.5, -11.0, -15.0])
def test_a_boundary_is_not_claimed_where_the_optimum_is_inside(log_step):
    moving = np.cumsum(np.random.default_rng(2).normal(0, 2, SIZE)) + DATA
    inside = fit({}, {"unused": 0.0}, moving)
    result = fit({"log_step": log_step}, {"unused": 0.0}, moving)
    assert inside.converged and not inside.verdict.boundary
    assert result.converged and result.objective == pytest.approx(inside.objective, abs=1e-6)
