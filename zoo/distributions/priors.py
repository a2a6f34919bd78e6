"""Priors as assessment programs use them."""

import jax
import jax.numpy as jnp
from numpyro.distributions import Distribution, Normal, TruncatedNormal, constraints

from zoo.distributions.shapes import Batch


class PositiveNormal(Distribution):
    """A normal prior on a positive parameter, which keeps the constant of the whole normal.

    Programs that optimise the log of such a parameter do not renormalise its prior. The constant
    changes their objective but no posterior, and draws come from the truncated normal.
    """

    support = constraints.positive
    pytree_data_fields = ("loc", "scale")

    def __init__(self, loc: float, scale: float) -> None:
        self.loc, self.scale = loc, scale
        super().__init__(validate_args=False)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> Batch:
        return TruncatedNormal(self.loc, self.scale, low=0.0).sample(key, sample_shape)

    def log_prob(self, value: Batch, intermediates: object = None) -> Batch:
        return Normal(self.loc, self.scale, validate_args=False).log_prob(value)


class OrZero(Distribution):
    """The prior `base` of a positive rate that may be switched off. Zero adds no density."""

    support = constraints.positive
    pytree_data_fields = ("base",)

    def __init__(self, base: Distribution) -> None:
        self.base = base
        super().__init__(base.batch_shape, validate_args=False)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> Batch:
        return self.base.sample(key, sample_shape)

    def log_prob(self, value: Batch, intermediates: object = None) -> Batch:
        return jnp.where(value == 0, 0.0, self.base.log_prob(jnp.where(value == 0, 1.0, value)))
