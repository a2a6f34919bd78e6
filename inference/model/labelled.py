"""Arguments from pandas and xarray, for a model that does JAX's arithmetic with them.

Their labels can decide what an operation means. So they stand in as arrays only where that cannot
change the result.
"""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np


def is_labelled(leaf: object) -> bool:
    """Whether this is a series, a data frame, or an array or data set of xarray's."""
    return type(leaf).__module__.partition(".")[0] in ("pandas", "xarray") and np.iterable(leaf)


def without_labels(leaves: Sequence[Any]) -> list[Any] | None:
    """`leaves` with stand-ins for the labelled ones, unless labels would pair their elements."""
    axes = [_axes(leaf) for leaf in leaves if is_labelled(leaf)]
    labels: dict[tuple[object, int], np.ndarray] = {}
    for name, ticks in (axis for own in axes for axis in own):
        if not np.array_equal(labels.setdefault((name, len(ticks)), ticks), ticks):
            return None
    tables = [leaf.data_vars.values() for leaf in leaves if hasattr(leaf, "data_vars")]
    arrays = [
        *(leaf for leaf in leaves if hasattr(leaf, "variable")),
        *(a for t in tables for a in t),
    ]
    longest = max((array.dims for array in arrays), key=len, default=())
    if not axes or any(array.dims != longest[len(longest) - array.ndim :] for array in arrays):
        return None
    return [_stand_in(leaf) for leaf in leaves]


def _axes(leaf: Any) -> list[tuple[object, np.ndarray]]:
    if hasattr(leaf, "dims"):
        return [(name, np.asarray(index)) for name, index in leaf.indexes.items()]
    return [(None, np.asarray(leaf.index))] if hasattr(leaf, "index") else []


def _stand_in(value: Any) -> Any:
    if not is_labelled(value):
        return value
    return np.asarray(value).view(_Column) if hasattr(value, "dtype") else _Table(value)


class _Column(np.ndarray):
    """Numbers, without the operations whose meaning differs between pandas and NumPy."""

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("this means something else without the labels")

    std = var = _refuse

    def __getitem__(self, key: Any) -> Any:
        parts = key if isinstance(key, tuple) else (key,)
        if not all(part is None or part is ... or isinstance(part, slice) for part in parts):
            self._refuse()
        return super().__getitem__(key)

    def to_numpy(self, dtype: type | None = None) -> np.ndarray:
        return np.asarray(self, dtype)

    values = property(to_numpy)


class _Table:
    """A data frame or data set whose columns are stand-ins."""

    def __init__(self, table: Any) -> None:
        self._table = table

    def __getitem__(self, key: object) -> Any:
        return _stand_in(self._table[key])

    def __getattr__(self, name: str) -> Any:
        return _stand_in(getattr(self._table, name))

    def __len__(self) -> int:
        return len(self._table)
