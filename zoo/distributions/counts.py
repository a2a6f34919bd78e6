"""Counts that need not be whole, such as tags that were shared out over ages."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax.scipy.special import gammaln
from numpyro.distributions import Distribution, constraints

from zoo.distributions.shapes import Batch


class Counts(Distribution):
    """Negative binomial counts of variance ``mean + mean² / dispersion``, or else Poisson ones."""

    support = constraints.nonnegative
    pytree_data_fields = ("expected", "dispersion")

    def __init__(self, expected: Batch, dispersion: Batch | None = None) -> None:
        self.expected, self.dispersion = expected, dispersion
        super().__init__(jnp.shape(expected), validate_args=False)

    def log_prob(self, value: Batch, intermediates: object = None) -> jax.Array:
        mean, size = self.expected, self.dispersion
        common = value * jnp.log(mean) - gammaln(value + 1.0)
        if size is None:
            return common - mean
        spread = log_gamma(value + size) - log_gamma(size) - value * jnp.log(size)
        return common + spread - (value + size) * jnp.log1p(mean / size)

    def standard_form(self, value: Batch) -> tuple[Distribution, Batch, Batch]:
        """The same observation under NumPyro's own distribution, for residuals."""
        if self.dispersion is None:
            return dist.Poisson(self.expected, validate_args=False), value, value
        whole = dist.NegativeBinomial2(self.expected, self.dispersion, validate_args=False)
        return whole, value, value

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        return self.standard_form(0.0)[0].sample(key, sample_shape).astype(float)

    @property
    def mean(self) -> Batch:
        return self.expected


def log_gamma(x: Batch) -> jax.Array:
    """The log gamma function by Stirling's series, whose second derivative is quick to compute."""
    z = x + 10.0
    w = 1 / z**2
    series = (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680 - w / 1188)))) / z
    y = x * (x + 9)  # The ten factors from x to x + 9, in pairs from the two ends
    steps = y * (y + 8) * (y + 14) * (y + 18) * (y + 20)
    return (z - 0.5) * jnp.log(z) - z + np.log(2 * np.pi) / 2 + series - jnp.log(steps)
