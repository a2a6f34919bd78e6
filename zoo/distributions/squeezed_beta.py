"""Proportions that may be given as 0 or 1, and are moved just inside those to have a density."""

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.distributions import Beta

from zoo.distributions.counts import log_gamma
from zoo.distributions.shapes import Batch

MARGIN = 5e-7


def squeezed(proportion: np.ndarray) -> np.ndarray:
    """Proportions from 0 to 1, moved to lie from `MARGIN` to 1 - `MARGIN`."""
    return 0.5 + (1 - 2 * MARGIN) * (proportion - 0.5)


def unsqueezed(value: np.ndarray) -> np.ndarray:
    """The inverse of `squeezed`."""
    return np.clip(0.5 + (value - 0.5) / (1 - 2 * MARGIN), 0.0, 1.0)


class SqueezedBeta(Beta):
    """The beta distribution of such values, by the logit of its mean and its `precision`."""

    def __init__(self, logit: Batch, precision: Batch) -> None:
        shares = jax.nn.sigmoid(logit), jax.nn.sigmoid(-logit)
        super().__init__(precision * shares[0], precision * shares[1], validate_args=False)

    def log_prob(self, value: Batch, intermediates: object = None) -> jax.Array:
        a, b = self.concentration1, self.concentration0
        constant = log_gamma(a + b) - log_gamma(a) - log_gamma(b)
        return constant + (a - 1) * jnp.log(value) + (b - 1) * jnp.log1p(-value)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        return jnp.clip(super().sample(key, sample_shape), MARGIN, 1 - MARGIN)
