"""Mixtures of a normal and a t, against SciPy's two distributions."""

import jax
import numpy as np
from scipy import stats

import inference  # noqa: F401  (double precision)
from zoo.distributions.heavy_tails import CorrelatedHeavyTailed, HeavyTailed

KEY = jax.random.key(0)


def cdf(z, share):
    return (1 - share) * stats.norm.cdf(z) + share * stats.t.cdf(z, 3)


def test_the_density_and_the_cdf():
    x, share = np.array([-70.0, -2.0, 1.0, 1.7, 9.0]), np.array([0.3, 0.0, 0.1, 1.0, 0.0])
    ours, z = HeavyTailed(1.0, 2.0, share), (x - 1) / 2
    density = (1 - share) * stats.norm.pdf(z) + share * stats.t.pdf(z, 3)
    np.testing.assert_allclose(jax.jit(ours.log_prob)(x), np.log(density / 2))
    np.testing.assert_allclose(jax.jit(ours.cdf)(x), cdf(z, share))


def test_draws_are_independent_mixtures_once_whitened():
    correlation, scale = np.array([[1, 0.8], [0.8, 1]]), np.array([0.5, 3.0])
    ours = CorrelatedHeavyTailed(np.ones(2), scale, correlation, 0.6)
    draws = jax.jit(lambda key: ours.sample(key, (20_000,)))(KEY)
    z = np.linalg.solve(np.linalg.cholesky(correlation), ((draws - 1) / scale).T)
    assert all(stats.kstest(row, lambda x: cdf(x, 0.6)).pvalue > 0.01 for row in z)
    assert stats.kstest(z[0], "norm").pvalue < 1e-4
    assert abs(stats.spearmanr(*np.abs(z)).statistic) < 0.03
