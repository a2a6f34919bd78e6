"""Proportions at age that are observed one cell at a time."""

import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln
from numpyro.distributions import Binomial, Distribution, Normal, constraints

from zoo.distributions.shapes import Batch


class NormalProportion(Distribution):
    """A proportion with normal error of variance ``(p (1 - p) + added) / size``.

    The density takes p from the observation. A draw has none yet, so it takes the expected
    proportion, and may fall outside 0 to 1. Such a value counts as 0 or 1 in the variance.
    """

    support = constraints.real
    pytree_data_fields = ("expected", "size", "added")

    def __init__(self, expected: Batch, size: Batch, added: Batch = 0.0) -> None:
        self.expected, self.size, self.added = expected, size, added
        super().__init__(jnp.shape(expected), validate_args=False)

    def about(self, proportion: Batch) -> Normal:
        """The normal distribution whose variance is that of this proportion."""
        p = jnp.clip(proportion, 0.0, 1.0)
        scale = jnp.sqrt((p * (1 - p) + self.added) / self.size)
        return Normal(self.expected, scale, validate_args=False)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> Batch:
        return self.about(self.expected).sample(key, sample_shape)

    def log_prob(self, value: Batch, intermediates: object = None) -> Batch:
        return self.about(value).log_prob(value)

    def standard_form(self, value: Batch) -> tuple[Distribution, Batch, Batch]:
        return self.about(self.expected), value, value

    @property
    def mean(self) -> Batch:
        return self.expected


class BinomialProportion(Distribution):
    """A proportion p of `size` trials, where the count ``size * p`` need not be whole."""

    support = constraints.unit_interval
    pytree_data_fields = ("expected", "size")

    def __init__(self, expected: Batch, size: Batch) -> None:
        self.expected, self.size = expected, size
        super().__init__(jnp.shape(expected), validate_args=False)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        trials = jnp.maximum(jnp.round(self.size), 1).astype(int)
        return Binomial(trials, self.expected).sample(key, sample_shape) / trials

    def log_prob(self, value: Batch, intermediates: object = None) -> jax.Array:
        hits, misses = self.size * value, self.size * (1 - value)
        ways = gammaln(self.size + 1) - gammaln(hits + 1) - gammaln(misses + 1)
        chance = jnp.where(hits > 0, self.expected, 1.0)
        return ways + hits * jnp.log(chance) + misses * jnp.log1p(-self.expected)

    def standard_form(self, value: Batch) -> tuple[Distribution, Batch, Batch]:
        trials = jnp.maximum(jnp.round(self.size), 1)
        return Binomial(trials, self.expected, validate_args=False), trials * value, trials * value

    @property
    def mean(self) -> Batch:
        return self.expected
