"""Correlated deviations, logistic-normals, counts and beta priors against dense calculations."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import inference  # noqa: F401  (double precision)
from zoo.distributions.beta import SteepnessBeta, SymmetricBeta
from zoo.distributions.counts import Counts, log_gamma
from zoo.distributions.fields import CohortField, RandomWalk, SeparableAR1
from zoo.distributions.logistic_normal import LogisticNormal

SHAPE, DRAWS = (4, 3), 20_000


def ar1(rho, size):
    return rho ** np.abs(np.subtract.outer(range(size), range(size)))


def gmrf(marginal):
    year, age = np.eye(4, k=-1), np.eye(3, k=-1)
    b = 0.4 * np.kron(year, np.eye(3)) - 0.2 * np.kron(np.eye(4), age) + 0.3 * np.kron(year, age)
    root = np.linalg.inv(np.eye(12) - b)
    variances = np.linalg.solve(root**2, np.ones(12)) if marginal else np.ones(12)
    return 0.25 * root * variances @ root.T


def evaluated(make, value):
    """The density of `value`, and many draws, from one small program."""
    return jax.jit(lambda x: (make().log_prob(x), make().sample(jax.random.key(1), (DRAWS,))))(
        value
    )


FIELDS = {
    "walk": (lambda: RandomWalk(0.5, 12), 25 + 0.25 * np.minimum.outer(range(12), range(12))),
    "ar1": (
        lambda: SeparableAR1(0.5, 0.6, -0.3, SHAPE),
        0.25 * np.kron(ar1(0.6, 4), ar1(-0.3, 3)) / (1 - 0.36) / (1 - 0.09),
    ),
    "conditional": (lambda: CohortField(0.5, 0.4, -0.2, 0.3, SHAPE), gmrf(False)),
    "marginal": (lambda: CohortField(0.5, 0.4, -0.2, 0.3, SHAPE, marginal=True), gmrf(True)),
}


@pytest.mark.parametrize("name", FIELDS)
def test_deviations_have_the_dense_covariance(name):
    make, covariance = FIELDS[name]
    x = np.random.default_rng(1).normal(size=(2, 12))
    density, draws = evaluated(make, x if name == "walk" else x.reshape(2, *SHAPE))
    assert_allclose(density, stats.multivariate_normal(cov=covariance).logpdf(x))
    assert_allclose(
        np.cov(np.reshape(draws, (DRAWS, 12)).T), covariance, atol=0.04 * covariance.max()
    )


def test_a_logistic_normal_drops_empty_bins_and_draws_its_covariance():
    expected, groups = np.arange(1, 7) / 21, ((0, 0, 0, 1, 1, 1), (0, 1, 2, 0, 1, 2))
    covariance = 0.49 * np.kron([[1, 0.3], [0.3, 1]], ar1(0.5, 3))
    observed = np.array([0.2, 0.0, 0.1, 0.3, 0.4, 0.0])
    density, draws = evaluated(
        lambda: LogisticNormal(expected, 0.7, 0.5, groups=groups, rho_group=0.3), observed
    )
    kept = [0, 2, 3]
    normal = stats.multivariate_normal(
        np.log(expected[kept] / expected[4]), covariance[np.ix_(kept, kept)]
    )
    assert density == pytest.approx(normal.logpdf(np.log(observed[kept] / 0.4)))
    ratios = np.log(np.asarray(draws)[:, :-1] / np.asarray(draws)[:, -1:])
    assert_allclose(ratios.mean(0), np.log(expected[:-1] / expected[-1]), atol=0.02)
    assert_allclose(np.cov(ratios.T), covariance[:-1, :-1], atol=0.02)


@pytest.mark.parametrize("dispersion", [None, 1.7])
def test_counts_are_scipys(dispersion):
    oracle = stats.poisson(4.2) if dispersion is None else stats.nbinom(1.7, 1.7 / 5.9)
    density, draws = evaluated(lambda: Counts(4.2, dispersion), np.arange(30.0))
    assert_allclose(density, oracle.logpmf(np.arange(30)), rtol=1e-11)
    assert_allclose([np.mean(draws), np.var(draws)], oracle.stats(), rtol=0.05)


def test_the_quick_log_gamma_is_exact_to_rounding():
    x = np.geomspace(1e-10, 1e12, 200)
    assert_allclose(jax.jit(log_gamma)(x), special.gammaln(x), rtol=1e-13, atol=1e-12)


def test_beta_priors_draw_what_they_say():
    draws = evaluated(lambda: SteepnessBeta(0.7, 0.12), 0.5)[1]
    assert_allclose([np.mean(draws), np.std(draws)], [0.7, 0.12], atol=0.003)
    density, draws = evaluated(lambda: SymmetricBeta(3.0), np.array([0.3, 0.6]))
    assert np.diff(density) == pytest.approx(np.diff(stats.beta(4, 4).logpdf([0.3, 0.6])), rel=1e-3)
    assert np.std(draws) == pytest.approx(stats.beta(4, 4).std(), rel=0.02)
