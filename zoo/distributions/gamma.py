"""The log of the gamma function, with derivatives that make small programs."""

from math import factorial

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from numpy.polynomial import Polynomial
from scipy.special import bernoulli

from zoo.distributions.shapes import Batch

SHIFT, TERMS = 10, 14


@jax.jit
def log_gamma(x: Batch) -> jax.Array:
    """``log Γ(x)`` for positive `x`, with three exact derivatives, which is all that Laplace needs.

    JAX's own take hundreds of operations each, to cover negative `x` and any order. This is the
    function's Taylor polynomial about `x` itself.
    """
    here = jax.lax.stop_gradient(x)
    step = x - here
    rise: Batch = 0.0
    for order in (3, 2, 1):
        rise = step * (rise + _derivative(here, order) / factorial(order))
    return gammaln(here) + rise


def _derivative(x: Batch, order: int) -> jax.Array:
    """From the asymptotic series at a larger `x`, and the recurrence back down."""
    # In t = 1 / y, the first derivative is log y plus this series, and d/dy is -t² d/dt.
    series = Polynomial([0, -0.5, *(-bernoulli(TERMS)[2:] / np.arange(2, TERMS + 1))])
    for done in range(1, order):
        series = Polynomial([0, done == 1]) - Polynomial([0, 0, 1]) * series.deriv()
    t = 1 / (x + SHIFT)
    far: Batch = 0.0
    for coefficient in series.coef[::-1].tolist():
        far = far * t + coefficient if coefficient else far * t
    near = ((1 / (jnp.expand_dims(jnp.maximum(x, 1e-100), -1) + np.arange(SHIFT))) ** order).sum(-1)
    return far - (jnp.log(t) if order == 1 else 0.0) + (-1) ** order * factorial(order - 1) * near
