"""The log of the gamma function, with derivatives that make small programs."""

from functools import partial
from math import factorial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from numpy.polynomial import Polynomial
from scipy.special import bernoulli

SHIFT, TERMS = 10, 14


@partial(jax.custom_jvp, nondiff_argnums=(1,))
def log_gamma(x: Any, order: int = 0) -> jax.Array:
    """``log Γ(x)`` for positive `x`, or its derivative of this order.

    JAX's own derivatives take hundreds of operations each, to cover negative `x` and any order.
    These move `x` up by the recurrence, and then use the asymptotic series.
    """
    if order == 0:
        return gammaln(x)
    # In t = 1 / y, the first derivative is log y plus this series, and d/dy is -t² d/dt.
    series = Polynomial([0, -0.5, *(-bernoulli(TERMS)[2:] / np.arange(2, TERMS + 1))])
    for done in range(1, order):
        series = Polynomial([0, done == 1]) - Polynomial([0, 0, 1]) * series.deriv()
    t, far = 1 / (x + SHIFT), 0.0
    for coefficient in series.coef[::-1].tolist():
        far = far * t + coefficient if coefficient else far * t
    near = ((1 / (jnp.expand_dims(x, -1) + np.arange(SHIFT))) ** order).sum(-1)
    return far - (jnp.log(t) if order == 1 else 0.0) + (-1) ** order * factorial(order - 1) * near


@log_gamma.defjvp
def _slope(order: int, point: tuple[Any], step: tuple[Any]) -> tuple[jax.Array, jax.Array]:
    return log_gamma(*point, order), log_gamma(*point, order + 1) * step[0]
