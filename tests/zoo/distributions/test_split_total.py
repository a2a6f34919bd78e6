"""Proportions with a total, against the normals of the log ratios and the log total."""

import jax
import numpy as np
from scipy import special, stats

import inference  # noqa: F401  (double precision)
from zoo.distributions.split_total import ProportionsAndTotal

LOC, SCALE = np.array([2.0, 1.0, 0.5]), np.array([0.3, 0.5])
CORRELATION = np.array([[1.0, 0.6], [0.6, 1.0]])
COVARIANCE = CORRELATION * np.outer(SCALE, SCALE)


def test_draws_have_these_ratios_and_this_total():
    ours = ProportionsAndTotal(LOC, SCALE, CORRELATION, 0.2)
    x = np.asarray(jax.jit(lambda key: ours.sample(key, (20_000,)))(jax.random.key(0)))
    parts = np.column_stack([x[:, :2] - x[:, 2:], special.logsumexp(x, axis=1)])
    np.testing.assert_allclose(parts.mean(0), [1.5, 0.5, special.logsumexp(LOC)], atol=0.01)
    expected = np.block([[COVARIANCE, np.zeros((2, 1))], [0, 0, 0.04]])
    np.testing.assert_allclose(np.cov(parts.T), expected, atol=0.006)


def test_without_the_oldest_age_the_ratio_is_to_the_next():
    x, present = np.array([[2.2, 0.7, np.nan]] * 2), np.array([[1, 1, 0], [0, 0, 0]], dtype=bool)
    ours = ProportionsAndTotal(np.array([LOC] * 2), SCALE, CORRELATION, 0.2, None, present)
    ratio = stats.norm.logpdf(1.5, 1.0, np.sqrt([1, -1] @ COVARIANCE @ [1, -1]))
    total = stats.norm.logpdf(special.logsumexp(x[0, :2]), special.logsumexp(LOC[:2]), 0.2)
    np.testing.assert_allclose(jax.jit(ours.log_prob)(x), [ratio + total, 0.0], atol=1e-12)
