"""Key tables: equal keys share one parameter, and a key of -1 has none."""

import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from zoo.arrays import Array


def count(key: ArrayLike) -> int:
    """How many parameters a key table refers to."""
    return int(np.max(key, initial=-1)) + 1


def look_up(values: Array | None, key: ArrayLike) -> Array:
    """``values[..., key]``, with zero where the key is -1 or there are no values.

    It is a product with a matrix of ones, whose derivatives are far quicker than an index's.
    """
    key, values = np.asarray(key, dtype=int), np.zeros(0) if values is None else values
    size = values.shape[-1]
    if np.array_equal(key, np.arange(size)):
        return values
    if not size:
        return np.zeros(values.shape[:-1] + key.shape)
    return jnp.tensordot(values, np.equal.outer(np.arange(size), key) * 1.0, axes=1)
