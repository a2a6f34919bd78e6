"""Stock-recruitment curves."""

from typing import Any

import jax
import jax.numpy as jnp


def log_ricker(ssb: Any, log_alpha: Any, log_beta: Any) -> jax.Array:
    """The log of ``alpha S exp(-beta S)``."""
    return log_alpha + jnp.log(ssb) - jnp.exp(log_beta) * ssb


def log_beverton_holt(ssb: Any, log_alpha: Any, log_beta: Any) -> jax.Array:
    """The log of ``alpha S / (1 + beta S)``."""
    return log_alpha - jnp.log(1 / ssb + jnp.exp(log_beta))


def beverton_holt(ssb: Any, r0: Any, ssb0: Any, steepness: Any) -> Any:
    """The same curve through the unfished point, giving ``steepness * r0`` at a fifth of `ssb0`."""
    return 4 * steepness * r0 * ssb / ((1 - steepness) * ssb0 + (5 * steepness - 1) * ssb)
