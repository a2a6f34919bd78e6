"""The coarse digest that labels a store and names its files in format 1.

It tells plain values apart, and little else. So a record also has a digest of all that its value
depends on, and one without that is used only where this digest is enough.
"""

import dataclasses
import hashlib
import os
from collections.abc import Mapping, Set
from functools import partial
from types import FunctionType, MethodType
from typing import Any

import numpy as np

SCALARS = bool | int | float | str | bytes | range | os.PathLike | None


def coarse_digest(value: object) -> str:
    """A digest that is the same for equal values, and perhaps for others."""
    return hashlib.sha256(repr(_contents(value, ())).encode()).hexdigest()


def is_plain(value: Any) -> bool:
    """Whether `coarse_digest` reads all of `value`."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, SCALARS):
        return True
    if type(value) is np.ndarray or hasattr(value, "block_until_ready"):
        return np.asarray(value).dtype.kind in "biufcSU"
    if isinstance(value, dict):
        return all(map(is_plain, value.items()))
    if isinstance(value, list | tuple | set | frozenset):
        return all(map(is_plain, value))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return all(is_plain(getattr(value, field.name)) for field in dataclasses.fields(value))
    return False


def _contents(value: Any, within: tuple[int, ...]) -> object:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, SCALARS):
        return value
    if id(value) in within:
        return "..."
    of = partial(_contents, within=(*within, id(value)))
    if isinstance(value, Mapping):
        return sorted(repr((of(key), of(item))) for key, item in value.items())
    if isinstance(value, Set):
        return sorted(repr(of(item)) for item in value)
    if isinstance(value, list | tuple):
        return [of(item) for item in value]
    if hasattr(value, "__array__") and not isinstance(value, type):
        array, labels = np.asarray(value), getattr(value, "indexes", {})
        return array.shape, array.ravel().tolist(), of(dict(labels))
    if isinstance(value, partial):
        return of((value.func, value.args, value.keywords))
    if isinstance(value, MethodType):
        return of((value.__func__, value.__self__))
    if isinstance(value, FunctionType):
        closed = [cell.cell_contents for cell in value.__closure__ or ()]
        return value.__module__, value.__qualname__, of((value.__defaults__, closed))
    if hasattr(value, "__qualname__"):
        return value.__qualname__
    if dataclasses.is_dataclass(value):
        parts = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    else:
        parts = {k: v for k, v in getattr(value, "__dict__", {}).items() if not k.startswith("_")}
    return type(value).__qualname__, of(parts)
