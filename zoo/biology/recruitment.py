"""Stock-recruitment curves, and the bias correction of deviations from them."""

from collections.abc import Sequence
from typing import TypeVar, cast

import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from zoo.arrays import Array, Scalar, Values
from zoo.biology.replaceable import replaceable

Ssb = TypeVar("Ssb", bound=Values)


@replaceable
def log_ricker(ssb: Values, log_alpha: Scalar, log_beta: Scalar) -> Array:
    """The log of ``alpha S exp(-beta S)``."""
    return log_alpha + jnp.log(ssb) - jnp.exp(log_beta) * ssb


@replaceable
def log_beverton_holt(ssb: Values, log_alpha: Scalar, log_beta: Scalar) -> Array:
    """The log of ``alpha S / (1 + beta S)``."""
    return log_alpha - jnp.log(1 / ssb + jnp.exp(log_beta))


@replaceable
def log_hockey_stick(
    ssb: Values, log_alpha: Scalar, log_delta: Scalar, gamma2: float = 0.1
) -> Array:
    """The log of ``alpha (S + sqrt(delta² + gamma² / 4) - sqrt((S - delta)² + gamma² / 4))``.

    It rises with slope ``2 alpha`` up to S = delta, and is level beyond a bend of width gamma. The
    roots are added here and not subtracted, which keeps its digits when delta is far from S.
    """
    delta = jnp.exp(log_delta)
    origin, here = (jnp.sqrt(gap * gap + gamma2 / 4) for gap in (delta, ssb - delta))
    return log_alpha + jnp.log(ssb * (origin + delta + (here - (ssb - delta))) / (origin + here))


@replaceable
def beverton_holt(ssb: Ssb, r0: Scalar, ssb0: Scalar, steepness: Scalar) -> Ssb:
    """The same curve through the unfished point, giving ``steepness * r0`` at a fifth of `ssb0`."""
    recruits = 4 * steepness * r0 * ssb / ((1 - steepness) * ssb0 + (5 * steepness - 1) * ssb)
    return cast(Ssb, recruits)


def bias_ramp(years: ArrayLike, corners: Sequence[float], peak: float = 1.0) -> np.ndarray:
    """The share b of the lognormal correction in ``exp(deviation - b sigma² / 2)``, by year.

    It is 0 up to the first of the four `corners`, rises linearly to `peak` at the second, stays
    there to the third, and falls to 0 at the fourth. Methot and Taylor (2011), "Adjusting for bias
    due to variability of estimated recruitments in fishery assessment models".
    """
    years, (rise, full, fall, end) = np.asarray(years, dtype=float), corners
    up = (years - rise) / max(full - rise, 1e-9)
    down = 1 - (years - fall) / max(end - fall, 1e-9)
    return peak * np.clip(np.minimum(up, down), 0.0, 1.0)
