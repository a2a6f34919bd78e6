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
    ssb: Values, log_alpha: Scalar, log_delta: Scalar, gamma2: Scalar = 0.1
) -> Array:
    """The log of ``alpha (S + sqrt(delta² + gamma² / 4) - sqrt((S - delta)² + gamma² / 4))``.

    It rises with slope ``2 alpha`` up to S = delta, and is level beyond a bend of width gamma. The
    roots are added here and not subtracted, which keeps its digits when delta is far from S.
    """
    delta = jnp.exp(log_delta)
    origin, here = (jnp.sqrt(gap * gap + gamma2 / 4) for gap in (delta, ssb - delta))
    return log_alpha + jnp.log(ssb * (origin + delta + (here - (ssb - delta))) / (origin + here))


@replaceable
def log_segmented(ssb: Values, log_most: Scalar, log_break: Scalar) -> Array:
    """The log of ``most min(S / break, 1)``, a hockey stick with a sharp corner."""
    return log_most + jnp.minimum(jnp.log(ssb) - log_break, 0.0)


@replaceable
def log_logistic_hockey_stick(
    ssb: Values, log_alpha: Scalar, log_break: Scalar, log_width: Scalar
) -> Array:
    """The log of a curve whose slope falls from `alpha` to 0 as a logistic about the break.

    The scale of that logistic is `width` times the break.
    """
    corner, along = jnp.exp(-log_width), ssb * jnp.exp(-log_break - log_width)
    level = log_alpha + log_break + log_width + _softplus(-corner)
    return level + jnp.log(_softplus(corner) - _softplus(corner - along))


@replaceable
def log_power_curve(ssb: Values, log_alpha: Scalar, power: Scalar) -> Array:
    """The log of ``alpha S^power``."""
    return log_alpha + power * jnp.log(ssb)


@replaceable
def log_shepherd(ssb: Values, log_alpha: Scalar, log_half: Scalar, log_gamma: Scalar) -> Array:
    """The log of ``alpha S / (1 + (S / half)^gamma)``."""
    return log_alpha + jnp.log(ssb) - _softplus(jnp.exp(log_gamma) * (jnp.log(ssb) - log_half))


@replaceable
def log_deriso(ssb: Values, log_alpha: Scalar, log_beta: Scalar, log_gamma: Scalar) -> Array:
    """The log of ``alpha S / (1 + beta gamma S)^gamma``."""
    crowding = jnp.exp(log_gamma) * jnp.log1p(jnp.exp(log_beta + log_gamma) * ssb)
    return log_alpha + jnp.log(ssb) - crowding


@replaceable
def log_saila_lorda(ssb: Values, log_alpha: Scalar, log_beta: Scalar, log_gamma: Scalar) -> Array:
    """The log of ``alpha S^gamma exp(-beta S)``."""
    return log_alpha + jnp.exp(log_gamma) * jnp.log(ssb) - jnp.exp(log_beta) * ssb


@replaceable
def log_sigmoid_beverton_holt(
    ssb: Values, log_alpha: Scalar, log_beta: Scalar, log_gamma: Scalar
) -> Array:
    """The log of ``alpha S^gamma / (1 + beta S^gamma)``."""
    raised = jnp.exp(log_gamma) * jnp.log(ssb)
    return log_alpha + raised - _softplus(log_beta + raised)


@replaceable
def log_hyperbolic_depensation(ssb: Values, log_half: Scalar) -> Array:
    """The log of ``S / (S + half)``, the share of a curve that a small stock achieves."""
    return -jnp.log1p(jnp.exp(log_half) / ssb)


@replaceable
def log_logistic_depensation(ssb: Values, log_half: Scalar, log_slope: Scalar) -> Array:
    """The same for a share of ``logistic(slope (S - half))``."""
    return -_softplus(jnp.exp(log_slope) * (jnp.exp(log_half) - ssb))


def _softplus(x: Values) -> Array:
    return jnp.logaddexp(0.0, x)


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
