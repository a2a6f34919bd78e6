"""Selectivity curves over ages or lengths."""

import jax
import jax.numpy as jnp
import numpy as np

from zoo.arrays import ByBin, Values
from zoo.biology.replaceable import replaceable


@replaceable
def logistic(bins: ByBin, midpoint: Values, slope: Values) -> jax.Array:
    """``1 / (1 + exp(-slope (bins - midpoint)))``."""
    return jax.nn.sigmoid(slope * (bins - midpoint))


@replaceable
def logistic_95(bins: ByBin, midpoint: Values, distance: Values) -> jax.Array:
    """The logistic that reaches 0.95 at ``midpoint + distance``."""
    return logistic(bins, midpoint, np.log(19.0) / distance)


@replaceable
def gamma_dome(bins: ByBin, peak: Values, width: Values) -> jax.Array:
    """A gamma density scaled to 1 at `peak`, which falls more slowly as `width` grows."""
    p = 2 * width**2 / (jnp.sqrt(peak**2 + 4 * width**2) + peak)
    return jnp.exp((peak * jnp.log(bins / peak) + peak - bins) / p)


@replaceable
def power(bins: ByBin, exponent: Values) -> jax.Array:
    """``bins ** -exponent``."""
    return jnp.exp(-exponent * jnp.log(bins))


@replaceable
def double_normal(bins: ByBin, *p: Values, anchor: float | None = None) -> jax.Array:
    """A plateau between two half normals, from six parameters on the real line.

    They set the start of the plateau, its width, the widths of the rise and of the fall, and the
    selectivity at the first bin and at `anchor`, which is the last bin by default.
    """
    first, last = bins[0], bins[-1]
    start = first + (last - first) * jax.nn.sigmoid(p[0])
    end = start + 1 + (0.99 + last - start - 1) * jax.nn.sigmoid(p[1])
    initial, final = jax.nn.sigmoid(p[4]), jax.nn.sigmoid(p[5])

    def fallen(at: Values) -> jax.Array:
        return jnp.expm1(-((at - end) ** 2) / jnp.exp(p[3]))

    rising = initial + (1 - initial) * jnp.exp(-((bins - start) ** 2) / jnp.exp(p[2]))
    falling = 1 + (final - 1) * fallen(bins) / fallen(last if anchor is None else anchor)
    up, down = (jax.nn.sigmoid(20 * (bins - at) / (1 + abs(bins - at))) for at in (start, end))
    return jnp.where(bins == first, initial, rising * (1 - up) + up * (1 - down + falling * down))
