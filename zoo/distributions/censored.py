"""Normal observations of which only a limit, or an interval, is known.

Laplace's method needs three derivatives of a log density, often hundreds of standard deviations
from the mean. Differentiating ``log(cdf)`` loses every digit there, so these supply their own.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erfc, ndtr
from numpyro.distributions import Distribution, Normal, constraints

from zoo.distributions.shapes import Batch

LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2
TAIL, FRACTION_TERMS = 6.0, 24
ENDLESS = 1e30  # stands for an infinite bound, whose derivatives would be NaN
Series = tuple[jax.Array, ...]


@jax.custom_jvp
def _log_cdf_series(z: jax.Array) -> Series:
    """log Φ(z) and its first three derivatives.

    In the lower tail, at x = -z, the first is ``x + r`` by Laplace's continued fraction
    ``r = 1 / (x + s)``, ``s = 2 / (x + t)``, ``t = 3 / (x + ...)``. The others then follow with no
    difference of nearly equal numbers.
    """
    tail, x = z < -TAIL, jnp.maximum(-z, TAIL)
    t = jnp.zeros_like(x)
    for term in range(FRACTION_TERMS, 2, -1):
        t = term / (x + t)
    s = 2 / (x + t)
    r = 1 / (x + s)

    beyond = erfc(jnp.abs(z) / np.sqrt(2)) / 2
    log_pdf = -z * z / 2 - LOG_ROOT_TWO_PI
    first = jnp.where(tail, x + r, jnp.exp(log_pdf) / jnp.where(z > 0, 1 - beyond, beyond))
    central = jnp.where(z > 0, jnp.log1p(-beyond), jnp.log(beyond))
    excess = jnp.where(tail, r, first + z)
    bend = jnp.where(tail, r * r * s * (t - s), excess * (first + excess) - 1)
    return jnp.where(tail, log_pdf - jnp.log(x + r), central), first, -first * excess, first * bend


@_log_cdf_series.defjvp
def _log_cdf_slopes(point: Series, step: Series) -> tuple[Series, Series]:
    (z,), (dz,) = point, step
    series = _, first, second, third = _log_cdf_series(z)
    fourth = -third * (2 * first + z) - 2 * second * (second + 1)
    return series, (first * dz, second * dz, third * dz, fourth * dz)


@jax.custom_jvp
def _log_complement(log_p: jax.Array) -> Series:
    """``log(1 - p)`` and the odds ``p / (1 - p)``."""
    small, large = jnp.log1p(-jnp.exp(log_p)), jnp.log(-jnp.expm1(log_p))
    return jnp.where(log_p < -np.log(2), small, large), 1 / jnp.expm1(-log_p)


@_log_complement.defjvp
def _log_complement_slopes(point: Series, step: Series) -> tuple[Series, Series]:
    value, odds = _log_complement(*point)
    return (value, odds), (-odds * step[0], odds * (1 + odds) * step[0])


def log_cdf(z: Batch) -> jax.Array:
    """log Φ(z), the log probability that a standard normal is below `z`."""
    return _log_cdf_series(jnp.asarray(z, dtype=float))[0]


def log_between(low: Batch, high: Batch) -> jax.Array:
    """log(Φ(high) - Φ(low)). An interval in the upper tail is reflected into the lower one."""
    upper = low + high > 0
    near, far = log_cdf(jnp.stack([jnp.where(upper, -low, high), jnp.where(upper, -high, low)]))
    return near + _log_complement(far - near)[0]


def _finite(bound: Batch) -> jax.Array:
    return jnp.where(jnp.isinf(bound), jnp.sign(bound) * ENDLESS, bound)


class CensoredNormal(Distribution):
    """A normal that is recorded as its limit whenever it falls beyond that limit.

    A value at or beyond a limit scores the probability of that whole tail. Any other scores the
    normal density.

    Parameters
    ----------
    loc, scale
        The mean and standard deviation before censoring.
    lower, upper
        A detection limit and a ceiling. Either may be left out, or be infinite in places.
    """

    support = constraints.real
    pytree_data_fields = ("loc", "scale", "lower", "upper")

    def __init__(
        self, loc: Batch, scale: Batch, lower: Batch = -np.inf, upper: Batch = np.inf
    ) -> None:
        self.loc, self.scale, self.lower, self.upper = loc, scale, lower, upper
        shape = jnp.broadcast_shapes(*map(jnp.shape, (loc, scale, lower, upper)))
        super().__init__(shape, validate_args=False)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        noise = jax.random.normal(key, self.shape(sample_shape))
        return jnp.clip(self.loc + self.scale * noise, self.lower, self.upper)

    def log_prob(self, value: Batch, intermediates: object = None) -> jax.Array:
        below, above = value <= self.lower, value >= self.upper
        limited = jnp.where(below, self.lower, jnp.where(above, self.upper, value))
        z = (limited - self.loc) / self.scale
        density = -z * z / 2 - (jnp.log(self.scale) + LOG_ROOT_TWO_PI)
        return jnp.where(below | above, log_cdf(jnp.where(above, -1.0, 1.0) * z), density)

    def cdf(self, value: Batch) -> jax.Array:
        inside = ndtr((value - self.loc) / self.scale)
        return jnp.where(value < self.lower, 0.0, jnp.where(value >= self.upper, 1.0, inside))

    def standard_form(self, value: Batch) -> tuple[Distribution, jax.Array, jax.Array]:
        """The normal before censoring, and the interval that `value` says it lay in."""
        low = jnp.where(value <= self.lower, -jnp.inf, jnp.minimum(value, self.upper))
        high = jnp.where(value >= self.upper, jnp.inf, jnp.maximum(value, self.lower))
        return Normal(self.loc, self.scale, validate_args=False), low, high


class IntervalCensoredNormal(Distribution):
    """A report which says only that a normal lies between ``report + low`` and ``report + high``.

    It scores the probability of that interval. A report is drawn by placing the interval at random
    over the normal's value, which gives it that score, divided by the width, as its density.

    Parameters
    ----------
    loc, scale
        The mean and standard deviation of the true value.
    low, high
        The ends of the interval, relative to the report. For data that are intervals (a, b),
        observe a with ``low=0`` and ``high=b - a``. Only scoring allows an infinite end.
    """

    support = constraints.real
    pytree_data_fields = ("loc", "scale", "low", "high")

    def __init__(self, loc: Batch, scale: Batch, low: Batch, high: Batch) -> None:
        self.loc, self.scale, self.low, self.high = loc, scale, low, high
        shape = jnp.broadcast_shapes(*map(jnp.shape, (loc, scale, low, high)))
        super().__init__(shape, validate_args=False)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        (first, second), shape = jax.random.split(key), self.shape(sample_shape)
        place = self.low + (self.high - self.low) * jax.random.uniform(first, shape)
        return self.loc + self.scale * jax.random.normal(second, shape) - place

    def _ends(self, value: Batch) -> list[jax.Array]:
        return [(value + _finite(end) - self.loc) / self.scale for end in (self.low, self.high)]

    def log_prob(self, value: Batch, intermediates: object = None) -> jax.Array:
        return log_between(*self._ends(value))

    def cdf(self, value: Batch) -> jax.Array:
        low, high = (z * ndtr(z) + jnp.exp(-z * z / 2 - LOG_ROOT_TWO_PI) for z in self._ends(value))
        return jnp.clip((high - low) * self.scale / (self.high - self.low), 0.0, 1.0)

    @property
    def mean(self) -> jax.Array:
        return jnp.broadcast_to(self.loc - (self.low + self.high) / 2, self.shape())

    @property
    def variance(self) -> jax.Array:
        return jnp.broadcast_to(self.scale**2 + (self.high - self.low) ** 2 / 12, self.shape())
