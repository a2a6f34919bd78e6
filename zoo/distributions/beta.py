"""Beta priors with the constants that assessment programs give them."""

import jax
import jax.numpy as jnp
from numpyro.distributions import Beta, Distribution, constraints

from zoo.distributions.shapes import Batch


class SteepnessBeta(Distribution):
    """A beta prior on ``(h - 0.2) / 0.8``, from the `mean` and `sd` of the steepness h.

    The density is that of the scaled value. The constant changes the objective but no posterior.
    """

    support = constraints.interval(0.2, 1.0)
    pytree_data_fields = ("beta",)

    def __init__(self, mean: Batch, sd: Batch) -> None:
        m = (mean - 0.2) / 0.8
        total = m * (1 - m) / (sd / 0.8) ** 2 - 1
        self.beta = Beta(m * total, (1 - m) * total, validate_args=False)
        super().__init__(self.beta.batch_shape, validate_args=False)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> Batch:
        return 0.2 + 0.8 * self.beta.sample(key, sample_shape)

    def log_prob(self, value: Batch, intermediates: object = None) -> Batch:
        return self.beta.log_prob((value - 0.2) / 0.8)


class SymmetricBeta(Distribution):
    """``((p + 1e-4) (1 - p + 1e-4)) ** power``, not normalised, which keeps p from 0 and 1.

    Draws come from the beta distribution that this is without the small constant.
    """

    support = constraints.unit_interval
    pytree_data_fields = ("power",)

    def __init__(self, power: Batch) -> None:
        self.power = power
        super().__init__(jnp.shape(power), validate_args=False)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> Batch:
        return Beta(self.power + 1.0, self.power + 1.0).sample(key, sample_shape)

    def log_prob(self, value: Batch, intermediates: object = None) -> Batch:
        return self.power * jnp.log((value + 1e-4) * (1 - value + 1e-4))
