"""The kinds of array that models take and give, and copies of them that nothing can change."""

from collections import OrderedDict
from copy import deepcopy
from functools import partial
from types import MappingProxyType
from typing import Any, TypeAlias

import jax
import numpy as np

Array: TypeAlias = np.ndarray | jax.Array
Shape: TypeAlias = tuple[int, ...]
Tree: TypeAlias = Any
"""Arrays nested in lists, tuples and dictionaries in any way, as JAX takes them."""


def is_key(value: object) -> bool:
    """Whether this is one of JAX's random keys, which NumPy cannot hold."""
    return isinstance(value, jax.Array) and jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key)


def owned(value: Any) -> Any:
    """A copy that shares no array with `value`, whatever holds them. NumPy's are read-only.

    Functions, and objects that cannot be copied, stay as they are.
    """
    kind = type(value)
    if kind is np.ndarray and value.dtype.kind != "O":
        value = value.copy()
        value.flags.writeable = False
        return value
    if isinstance(value, jax.Array):  # it may be a view of a NumPy array
        fixed = is_key(value) or not value.shape
        return value if fixed else jax.device_put(np.array(value))
    if kind in (dict, OrderedDict):
        return kind((key, owned(item)) for key, item in value.items())
    if kind is MappingProxyType:
        return kind(owned(dict(value)))
    if kind in (list, tuple):
        return kind(map(owned, value))
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(owned, value))
    if kind is partial:
        copy = partial(value.func, *owned(value.args), **owned(value.keywords))
        vars(copy).update(vars(value))
        return copy
    if kind is object:  # a marker, which is known by its identity
        return value
    try:
        # JAX would compile a program to copy each of its own arrays.
        known = {id(x): owned(x) for x in jax.tree.leaves(value) if isinstance(x, jax.Array)}
        return deepcopy(value, known)
    except Exception:  # copying runs the object's own code, which may refuse in any way
        return value
