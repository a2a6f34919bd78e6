"""The axes of SPoRC's sites. The model keeps them all, and a site drops those with one label."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, cast

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import xarray as xr
from numpy.typing import ArrayLike

from zoo.arrays import Array, Values
from zoo.models.keys import look_up

Labels = tuple[float, ...] | tuple[str, ...]
Dim = str | tuple[str, ArrayLike] | Literal[False] | None


@dataclass(frozen=True, eq=False)
class Axes(Mapping[str, Labels]):
    """The labels of each axis of a site. `every` also has the axes that only the model keeps."""

    every: tuple[tuple[str, Labels], ...] = ()

    @classmethod
    def of(cls, data: xr.Dataset, *dims: Dim) -> "Axes":
        """Each of `dims` is an axis of `data`, a name with its labels, or false for no change."""
        named = (
            (dim, data[dim].values) if isinstance(dim, str) else dim or ("", [0]) for dim in dims
        )
        return cls(tuple((name, tuple(np.asarray(labels).tolist())) for name, labels in named))

    def __iter__(self) -> Iterator[str]:
        return (dim for dim, labels in self.every if len(labels) > 1 or dim.endswith("year"))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __getitem__(self, dim: str) -> Labels:
        return {name: dict(self.every)[name] for name in self}[dim]

    @property
    def full(self) -> tuple[int, ...]:
        """The shape in the model."""
        return tuple(len(labels) for _, labels in self.every)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the site."""
        return tuple(map(len, self.values()))

    def squeeze(self, value: Values) -> Array:
        """An array of the model, broadcast to the shape of the site."""
        library = np if isinstance(value, np.ndarray | float | bool) else jnp
        return cast(Array, library.broadcast_to(value, self.full).reshape(self.shape))

    def restore(self, value: Values) -> Array:
        """A value of the site, with all the model's axes."""
        library = np if isinstance(value, np.ndarray | float) else jnp
        return cast(Array, library.broadcast_to(value, self.shape).reshape(self.full))

    def label(self, value: np.ndarray) -> xr.DataArray:
        coords = {dim: list(labels) for dim, labels in self.items()}
        return xr.DataArray(self.squeeze(value), coords, list(coords))


def independent(axes: Axes, sigma: Values, present: Array | None = None) -> dist.Distribution:
    """Normal deviations along these axes, which have a density only where they are `present`."""
    normal = dist.Normal(0.0, axes.squeeze(sigma), validate_args=False)
    return (normal if present is None else normal.mask(axes.squeeze(present))).to_event()


def blocks(name: str, labels: ArrayLike, breaks: Sequence[int]) -> tuple[str, list[int]]:
    """An axis of blocks, each labelled by its first year or age."""
    return f"{name}_block", sorted({int(np.asarray(labels)[0]), *breaks})


def block_of(labels: ArrayLike, breaks: Sequence[int]) -> np.ndarray:
    """The block that each year or age is in."""
    return np.searchsorted(blocks("", labels, breaks)[1], labels, side="right") - 1


def unblock(values: Array, labels: ArrayLike, breaks: Sequence[int], axis: int = 0) -> Array:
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
