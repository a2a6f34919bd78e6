"""The axes of SPoRC's sites. The model keeps them all, and a site drops those with one label."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
import xarray as xr

from zoo.models.keys import look_up


@dataclass(frozen=True)
class Axes:
    """The name and labels of each axis."""

    items: tuple[tuple[str, tuple[Any, ...]], ...] = ()

    @classmethod
    def of(cls, data: xr.Dataset, *dims: Any) -> "Axes":
        """Each of `dims` is an axis of `data`, a name with its labels, or false for no change."""
        named = (
            (dim, data[dim].values) if isinstance(dim, str) else dim or ("", [0]) for dim in dims
        )
        return cls(tuple((name, tuple(np.asarray(labels).tolist())) for name, labels in named))

    @property
    def full(self) -> tuple[int, ...]:
        """The shape in the model."""
        return tuple(len(labels) for _, labels in self.items)

    @property
    def coords(self) -> dict[str, tuple[Any, ...]]:
        """The axes of the site."""
        return {dim: at for dim, at in self.items if len(at) > 1 or dim.endswith("year")}

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the site."""
        return tuple(map(len, self.coords.values()))

    def squeeze(self, value: Any) -> Any:
        """An array of the model, broadcast to the shape of the site."""
        library = np if isinstance(value, np.ndarray | float | bool) else jnp
        return library.broadcast_to(value, self.full).reshape(self.shape)

    def label(self, value: np.ndarray) -> xr.DataArray:
        coords = {dim: list(labels) for dim, labels in self.coords.items()}
        return xr.DataArray(self.squeeze(value), coords, list(coords))


def blocks(name: str, labels: Any, breaks: Sequence[int]) -> tuple[str, list[int]]:
    """An axis of blocks, each labelled by its first year or age."""
    return f"{name}_block", sorted({int(np.asarray(labels)[0]), *breaks})


def block_of(labels: Any, breaks: Sequence[int]) -> np.ndarray:
    """The block that each year or age is in."""
    return np.searchsorted(blocks("", labels, breaks)[1], labels, side="right") - 1


def unblock(values: Any, labels: Any, breaks: Sequence[int], axis: int = 0) -> Any:
    """Values by block as values by year or age. A single block is left to broadcast."""
    if values.shape[axis] == 1:
        return values
    return jnp.moveaxis(look_up(jnp.moveaxis(values, axis, -1), block_of(labels, breaks)), -1, axis)


def compact(values: np.ndarray) -> np.ndarray:
    """`values` with length one along each axis in which they do not change."""
    for axis in range(values.ndim - 1):
        first = values.take([0], axis)
        values = first if (values == first).all() else values
    return values
