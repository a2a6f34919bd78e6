"""A transition must leave its density as it is, whatever the step size."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from inference.sampling.orbit import COMPILED, PLAIN, Orbit, Phase, chances_for

DEPTH = 6


def funnel(z):
    """Neal's: a standard normal `z[0]` is the log sd of the others."""
    return z[0] ** 2 / 2 + (z[1:] ** 2).sum() * jnp.exp(-2 * z[0]) / 2 + (len(z) - 1) * z[0]


def move(runner, potential, z, momentum, chances, step, halvings):
    value, gradient = potential(z)
    start = Phase(z, momentum, gradient, value, value + momentum @ momentum / 2)
    drawn, _, tally, _ = Orbit(runner, potential, step, halvings).transition(start, chances, DEPTH)
    return drawn.z, tally


@jax.jit
def many(z, momenta, chances, step, halvings):
    def one(inputs):
        return move(COMPILED, jax.value_and_grad(funnel), *inputs, step, halvings)

    return jax.lax.map(one, (z, momenta, chances))


def inputs(rng, count):
    return rng.standard_normal((count, 3)), rng.random((count, chances_for(DEPTH)))


@pytest.mark.parametrize(("step", "halvings"), [(0.3, 0), (0.6, 8), (2.0, 8), (1.2, 1)])
def test_exact_draws_are_still_exact_after_transitions(step, halvings):
    rng, count = np.random.default_rng(0), 20_000
    z = rng.standard_normal((count, 3))
    z[:, 1:] *= np.exp(z[:, :1])
    first = z
    for _ in range(4):
        z, tally = many(z, *inputs(rng, count), step, halvings)
    z = np.array(z)
    assert (z != first).all(axis=1).mean() > 0.7 and tally.halved.any() == bool(halvings)
    for white in (z[:, 0], *(z[:, 1:] * np.exp(-z[:, :1])).T):
        assert stats.kstest(white, "norm").pvalue > 1e-3
        assert abs(white.var() - 1) < 4 * np.sqrt(2 / count)
    assert tally.diverging.any() == (halvings < 8)


def test_numpy_makes_the_same_transitions_as_compiled_code():
    rng, slope = np.random.default_rng(1), jax.jit(jax.value_and_grad(funnel))
    z, (momenta, chances) = rng.standard_normal((40, 3)), inputs(rng, 40)
    compiled, tally = many(z, momenta, chances, 0.6, 8)
    for at, row in enumerate(zip(z, momenta, chances, strict=True)):
        plain, own = move(PLAIN, lambda z: jax.device_get(slope(z)), *row, 0.6, 8)
        assert np.allclose(plain, compiled[at]) and own.gradients == tally.gradients[at]
