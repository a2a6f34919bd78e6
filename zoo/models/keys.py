"""Key tables: equal keys share one parameter, and a key of -1 has none."""

from typing import Any

import jax.numpy as jnp
import numpy as np


def count(key: Any) -> int:
    """How many parameters a key table refers to."""
    return int(np.max(key, initial=-1)) + 1


def look_up(values: Any, key: Any) -> Any:
    """``values[..., key]``, with zero where the key is -1.

    It is a product with a matrix of ones, whose derivatives are far quicker than an index's.
    """
    key = np.asarray(key, dtype=int)
    size = values.shape[-1]
    if np.array_equal(key, np.arange(size)):
        return values
    if not size:
        return np.zeros(values.shape[:-1] + key.shape)
    return jnp.tensordot(values, np.equal.outer(np.arange(size), key) * 1.0, axes=1)
