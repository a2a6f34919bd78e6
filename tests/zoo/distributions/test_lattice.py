"""A smooth table, against the normal with its dense precision."""

import jax
import numpy as np
import pytest
from scipy import stats

import inference  # noqa: F401  (double precision)
from zoo.distributions.lattice import SmoothTable

MEAN, TIES = np.array([1.0, -2.0]), np.array([3.0, 0.5, 7.0])


def covariance(years):
    links = np.kron(np.eye(years, k=1), [[3.0, 0.5], [0.0, 10.0]])
    links += links.T
    return 0.49 * np.linalg.inv(np.diag(1 + links.sum(axis=1)) - links)


@pytest.mark.parametrize("years", [2, 8, 23])
def test_the_density(years):
    x = np.random.default_rng(years).normal(size=(years, 2))
    expected = stats.multivariate_normal(cov=covariance(years)).logpdf((x - MEAN).ravel())
    assert jax.jit(SmoothTable(MEAN, 0.7, TIES, years).log_prob)(x) == pytest.approx(expected)


def test_draws_and_their_residuals():
    table = SmoothTable(MEAN, 0.7, TIES, 3)
    x = jax.jit(lambda key: table.sample(key, (20_000,)))(jax.random.key(0))
    np.testing.assert_allclose(np.cov(x.reshape(-1, 6).T), covariance(3), atol=0.01)
    scores = np.reshape(jax.jit(table.standardise)(x), (-1, 6))
    np.testing.assert_allclose(scores.T @ scores / len(scores), np.eye(6), atol=0.04)
