"""The end of a ridge is no boundary, and a true boundary is no ridge."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from numpyro import sample

from inference import Laplace, Problem

NOISE = np.random.default_rng(0).normal(size=20)
NOISE -= NOISE.mean()
LABELS = {"dims": {"rate": ["cause"]}, "coords": {"cause": ["nets", "seals"]}}


def rates(weights, y, sd):
    rate = sample("rate", dist.HalfNormal().expand([2]).to_event(1))
    sample("y", dist.Normal(weights @ rate, sd), obs=y)


def fit(weights, mean, start, unit=1.0):
    args = np.resize(weights, (20, 2)), unit * (mean + 0.1 * NOISE), np.array(0.1 * unit)
    return Laplace().fit(Problem(rates, args, flat="rate", start={"rate": start}, **LABELS))


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize("first", [1e-12, 1e-7, 1e-4, 1e-3, 1e-2, 0.3, 20.0])
def test_a_sum_is_a_ridge_from_any_start_and_in_any_units(first, unit):
    result = fit([1.0, 1.0], 0.5, [first * unit, unit], unit)
    assert not result.converged
    assert "flat along rate[0] (cause nets), rate[1] (cause seals)," in str(result.verdict)
    assert np.isnan(result.se["rate"]).all()


def test_a_ridge_whose_parameters_are_both_at_their_edges():
    result = fit([1.0, -1.0], 0.0, [1e-7, 1e-7])
    assert not result.converged and "flat along rate[0]" in str(result.verdict)


def test_a_true_boundary_converges_though_the_rates_are_nearly_confounded():
    weights = np.array([[1.0, 1.0], [1.1, 1.0]])
    result = fit(weights, np.resize([0.6, 0.4], 20), [1e-4, 1.0])
    assert result.converged and result.verdict.boundary == ("rate[0]",)
    assert "rate[0] (cause nets)" in str(result.verdict)
    assert result.estimate["rate"][1] == pytest.approx(0.5, abs=1e-5)
    assert result.se["rate"][1] == pytest.approx(0.1 / np.sqrt(20), rel=1e-3)


def test_a_search_stranded_at_an_edge_goes_on_to_the_minimum_inside():
    result = fit(np.eye(2), 0.5, [1e-14, 1.0])
    assert result.converged and not result.verdict.boundary and "start" not in str(result.verdict)
    means = 0.5 + 0.1 * NOISE.reshape(10, 2).mean(axis=0)
    np.testing.assert_allclose(result.estimate["rate"], means, rtol=1e-6)


def two_variances(y):
    process, noise = (sample(name, dist.HalfNormal()) for name in ("process", "noise"))
    u = sample("u", dist.Normal(jnp.zeros(len(y)), process))
    sample("y", dist.Normal(u, noise), obs=y)


@pytest.mark.parametrize("start", [{}, {"process": 1e-3}, {"process": 1e-6}, {"noise": 1e-5}])
def test_two_variances_of_which_only_the_sum_is_seen(start):
    problem = Problem(two_variances, (NOISE,), random="u", flat=["process", "noise"], start=start)
    result = Laplace().fit(problem)
    assert not result.converged and "flat along process, noise" in str(result.verdict)
