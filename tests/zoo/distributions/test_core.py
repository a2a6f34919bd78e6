"""The shared distributions, against SciPy and plain loops."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import inference  # noqa: F401  (double precision)
from zoo.distributions import normal
from zoo.distributions.priors import PositiveNormal
from zoo.distributions.process import Process
from zoo.distributions.proportions import BinomialProportion, NormalProportion

KEY = jax.random.key(0)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.integers(0, 2**31))
def test_gaps_are_integrated_out_and_filled(seed):
    rng = np.random.default_rng(seed)
    loc, value, scale = rng.normal(size=4), rng.normal(size=4), rng.uniform(0.2, 2, 4)
    seen = rng.permutation([True, False, *(rng.random(2) < 0.5)])
    correlation = np.asarray(normal.unstructured_correlation(rng.normal(size=6), 4))
    ours = normal.CorrelatedNormal(loc, scale, correlation, seen)
    full, gappy = correlation * np.outer(scale, scale), np.where(seen, value, np.nan)
    block = full[np.ix_(seen, seen)]
    assert ours.log_prob(gappy) == pytest.approx(
        stats.multivariate_normal(loc[seen], block).logpdf(value[seen])
    )
    gain = np.linalg.solve(block, full[seen])
    mean, variance = ours.fill(gappy)
    np.testing.assert_allclose(mean, loc + (value - loc)[seen] @ gain, atol=1e-9)
    np.testing.assert_allclose(variance, np.diag(full - full[:, seen] @ gain), atol=1e-9)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.integers(0, 2**31))
def test_a_markov_chain_with_gaps_is_the_multivariate_normal(seed):
    rng = np.random.default_rng(seed)
    loc, value, scale = rng.normal(size=5), rng.normal(size=(3, 5)), rng.uniform(0.2, 2, 5)
    seen = rng.random((3, 5)) < 0.6
    grid = normal.grid_correlation(rng.uniform(0.1, 3, 4))
    for correlation in grid, normal.ar1_correlation(rng.uniform(-0.95, 0.95), 5):
        ours, gappy = (
            normal.MarkovNormal(loc, scale, correlation, seen),
            np.where(seen, value, np.nan),
        )
        full = np.asarray(correlation) * np.outer(scale, scale)
        exact = [
            stats.multivariate_normal(loc[k], full[np.ix_(k, k)]).logpdf(x[k]) if k.any() else 0.0
            for x, k in zip(value, seen, strict=True)
        ]
        np.testing.assert_allclose(ours.log_prob(gappy), exact, atol=1e-10)
        dense = normal.CorrelatedNormal(loc, scale, correlation, seen)
        np.testing.assert_allclose(ours.fill(gappy), dense.fill(gappy), atol=1e-9)


def test_correlation_forms():
    np.testing.assert_allclose(normal.ar1_correlation(-0.5, 3)[0], [1, -0.5, 0.25])
    np.testing.assert_allclose(normal.grid_correlation(jnp.array([1.0, 2.0]))[2], [1 / 8, 1 / 4, 1])
    assert np.isfinite(jax.grad(lambda rho: normal.ar1_correlation(rho, 3).sum())(0.0))
    errors = normal.CorrelatedNormal(np.zeros(3), np.ones(3), normal.compound_correlation(0.6, 3))
    np.testing.assert_allclose(np.cov(errors.sample(KEY, (20000,)).T)[0], [1, 0.6, 0.6], atol=0.03)


def test_a_process_draws_and_scores_an_autoregression():
    noise = dist.Normal(np.zeros((30, 1)), 0.5)
    process = Process(jnp.array([2.0]), lambda states: 0.8 * states[:-1], noise)
    powers = np.tril(0.8 ** np.subtract.outer(np.arange(30), np.arange(30)))
    exact = stats.multivariate_normal(2 * 0.8 ** np.arange(1, 31), 0.25 * powers @ powers.T)
    draws = process.sample(KEY, (3000,))
    np.testing.assert_allclose(draws[..., 0].mean(0), exact.mean, atol=0.06)
    np.testing.assert_allclose(draws[..., 0].var(0), np.diag(exact.cov), rtol=0.1)
    np.testing.assert_allclose(process.log_prob(draws[:3]), exact.logpdf(draws[:3, :, 0]))


def test_proportions():
    expected = np.array([0.1, 0.4])
    np.testing.assert_allclose(
        BinomialProportion(expected, 10.0).log_prob(np.array([0.0, 0.3])),
        stats.binom(10, expected).logpmf([0, 3]),
    )
    errors = NormalProportion(expected, 10.0, 0.01)
    np.testing.assert_allclose(errors.log_prob(0.5), stats.norm(expected, 0.026**0.5).logpdf(0.5))
    np.testing.assert_allclose(errors.sample(KEY, (20000,)).var(0), [0.01, 0.025], rtol=0.04)


def test_a_positive_normal_keeps_the_normal_constant_but_draws_positive_values():
    prior = PositiveNormal(0.5, 1.0)
    assert prior.log_prob(2.0) == pytest.approx(stats.norm(0.5).logpdf(2))
    assert (
        stats.kstest(prior.sample(KEY, (2000,)), stats.truncnorm(-0.5, np.inf, 0.5).cdf)[1] > 0.01
    )
