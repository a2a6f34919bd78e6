"""Nested values as JSON, in which an object has one key that says what it stands for."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np

Json: TypeAlias = "bool | int | float | str | list[Json] | dict[str, Json] | None"
Special: TypeAlias = Callable[[object, str], Json]
"""Given a value and its name, gives JSON for it, or None to leave it to `encode`."""


def encode(value: object, name: str = "", special: Special | None = None) -> Json:
    """Numbers, text and arrays, in lists, tuples and mappings. Other kinds raise `TypeError`.

    The parts of `value` are named from `name`, as in ``kwargs.lengths.0``.
    """
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if special and (found := special(value, name)) is not None:
        return found
    if (array := as_array(value, name)) is not None:
        listed = array.astype(np.int64) if array.dtype.kind in "mM" else array
        return array_with(array, values=encode(listed.ravel().tolist(), name, special))
    if isinstance(value, Mapping):
        prefix = f"{name}." * bool(name)
        pairs: list[Json] = [
            [encode(key, name, special), encode(item, f"{prefix}{key}", special)]
            for key, item in value.items()
        ]
        return {"dict": pairs}
    if type(value) is list or type(value) is tuple:
        items = [encode(item, f"{name}.{at}", special) for at, item in enumerate(value)]
        return items if type(value) is list else {"tuple": items}
    raise TypeError(f"{name} is of type {type(value).__name__}")


def as_array(value: object, name: str) -> np.ndarray | None:
    """One of NumPy's or JAX's arrays as NumPy's, and None for anything else."""
    if not (isinstance(value, np.ndarray) or hasattr(value, "block_until_ready")):
        return None
    if hasattr(value, "mask"):
        raise TypeError(f"{name} is a masked array")
    if (array := np.asarray(value)).dtype.kind not in "fiubUOmM":
        raise TypeError(f"{name} is an array of {array.dtype}")
    return array


def array_with(array: np.ndarray, **place: Json) -> Json:
    """An array, given its ``values`` or the name of the ``variable`` that holds them."""
    return {"array": {"dtype": array.dtype.str, "shape": [*array.shape], **place}}


def decode(
    stored: Any,
    variable: Callable[[str], np.ndarray] | None = None,
    kinds: Mapping[str, Callable[[Any], object]] = MappingProxyType({}),
) -> Any:
    """The value that was encoded. `variable` finds an array, and `kinds` build special values."""

    def value_of(part: Any) -> Any:
        if isinstance(part, list):
            return [value_of(item) for item in part]
        if not isinstance(part, dict):
            return part
        if "dtype" in part:  # a batch's store may hold an array in this flat form
            return np.array(part["array"], part["dtype"]).reshape(part["shape"])
        ((kind, content),) = part.items()
        if kind != "array":
            return builders[kind](value_of(content))
        if variable and "variable" in content:
            array = variable(content["variable"])
        else:
            array = np.array(value_of(content["values"]), dtype=object)
        return array.astype(content["dtype"]).reshape(content["shape"])

    builders: dict[str, Callable[[Any], object]] = {
        "dict": dict,
        "mapping": dict,
        "tuple": tuple,
        **kinds,
    }
    return value_of(stored)
