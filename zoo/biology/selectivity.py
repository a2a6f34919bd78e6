"""Selectivity curves over ages or lengths."""

from typing import Any

import jax


def logistic(bins: Any, midpoint: Any, slope: Any) -> jax.Array:
    """``1 / (1 + exp(-slope (bins - midpoint)))``."""
    return jax.nn.sigmoid(slope * (bins - midpoint))
