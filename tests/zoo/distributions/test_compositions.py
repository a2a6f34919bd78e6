"""Compositions and the bias ramp, against SciPy and values worked by hand."""

import jax
import numpy as np
import pytest
from scipy import special, stats

import inference  # noqa: F401  (double precision)
from zoo.biology.recruitment import bias_ramp
from zoo.distributions.compositions import DirichletMultinomial, Multinomial
from zoo.distributions.gamma import log_gamma

EXPECTED = np.array([[0.1, 0.2, 0.3, 0.4], [0.7, 0.05, 0.05, 0.2]])
COUNTS = np.array([[0, 3, 2, 5], [21, 0, 4, 0]])
SIZE = COUNTS.sum(1).astype(float)
OBSERVED = COUNTS / SIZE[:, None]


def test_whole_counts_have_scipys_densities():
    np.testing.assert_allclose(
        Multinomial(EXPECTED, SIZE).log_prob(OBSERVED),
        stats.multinomial.logpmf(COUNTS, COUNTS.sum(1), EXPECTED),
    )
    np.testing.assert_allclose(
        DirichletMultinomial(EXPECTED, SIZE, 0.4).log_prob(OBSERVED),
        stats.dirichlet_multinomial.logpmf(COUNTS, 0.4 * SIZE[:, None] * EXPECTED, COUNTS.sum(1)),
    )


@pytest.mark.parametrize(("renormalise", "total"), [(True, 1.0), (False, 1.04)])
def test_the_saturated_form_is_a_scaled_relative_entropy(renormalise, total):
    ours = Multinomial(EXPECTED, SIZE, added=0.01, renormalise=renormalise, constant="saturated")
    entropy = stats.entropy(OBSERVED + 0.01, EXPECTED + 0.01, axis=1)
    np.testing.assert_allclose(ours.log_prob(OBSERVED), -total * SIZE * entropy)


@pytest.mark.parametrize("errors", [Multinomial, lambda p, n: DirichletMultinomial(p, n, 0.5)])
def test_an_impossible_empty_bin_leaves_the_gradient_finite(errors):
    p = np.array([0.0, 0.4, 0.6])
    assert np.isfinite(jax.jit(jax.grad(lambda q: errors(q, 7.5).log_prob(p)))(p)).all()


def test_draws_have_scipys_moments():
    ours = DirichletMultinomial(EXPECTED, SIZE, 0.4, added=0.05)
    exact = stats.dirichlet_multinomial(0.4 * SIZE[:, None] * EXPECTED, COUNTS.sum(1))
    draws = jax.jit(lambda key: ours.sample(key, (6000,)))(jax.random.key(0))
    np.testing.assert_allclose(ours.variance, exact.var() / SIZE[:, None] ** 2)
    np.testing.assert_allclose(np.mean(draws, 0), EXPECTED, atol=0.01)
    np.testing.assert_allclose(np.var(draws, 0), ours.variance, rtol=0.1)


def test_log_gamma_has_scipys_derivatives():
    x, derivative = np.geomspace(1e-6, 1e9, 40), log_gamma
    for order in range(3):
        derivative = jax.grad(derivative)
        found = jax.jit(jax.vmap(derivative))(x)
        np.testing.assert_allclose(found, special.polygamma(order, x), rtol=1e-11)


def test_the_bias_ramp():
    years = np.arange(8)
    np.testing.assert_allclose(
        bias_ramp(years, (1, 3, 4, 8), 0.8), [0, 0, 0.4, 0.8, 0.8, 0.6, 0.4, 0.2]
    )
    np.testing.assert_allclose(bias_ramp(years, (2, 2, 5, 5)), [0, 0, 0, 1, 1, 1, 0, 0])
