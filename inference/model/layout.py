"""Where each latent element sits in the vectors of fixed and random effects."""

from collections.abc import Mapping
from functools import cached_property
from itertools import product
from math import prod
from typing import Any, TypeVar

import jax
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from inference.arrays import Shape
from inference.errors import ModelError, require_sites
from inference.model.tracing import Sites
from inference.problem import Problem

A = TypeVar("A", np.ndarray, jax.Array)


class Packing:
    """Named arrays laid end to end in one vector."""

    def __init__(self, shapes: Mapping[Any, Shape]) -> None:
        self.shapes = dict(shapes)
        ends = np.cumsum([0, *map(prod, self.shapes.values())]).tolist()
        self.slices = {name: slice(*ends[i : i + 2]) for i, name in enumerate(self.shapes)}
        self.size = ends[-1]

    def pack(self, arrays: Mapping[Any, ArrayLike], dtype: type = float) -> np.ndarray:
        parts = [
            np.broadcast_to(arrays[name], shape).ravel() for name, shape in self.shapes.items()
        ]
        return np.concatenate([np.zeros(0, dtype), *parts], dtype=dtype)

    def unpack(self, vector: A) -> dict[Any, A]:
        """The arrays in `vector`, keeping any leading axes."""
        return {
            name: vector[..., self.slices[name]].reshape(vector.shape[:-1] + shape)
            for name, shape in self.shapes.items()
        }

    def labels(self) -> list[str]:
        """The name of each element, such as ``logFpar[3]``."""
        return [
            f"{name}[{','.join(index)}]" if index else name
            for name, shape in self.shapes.items()
            for index in product(*(map(str, range(length)) for length in shape))
        ]


class Effects:
    """The free parameters behind some latent elements, a few of which may be held or shared.

    Attributes
    ----------
    packing
        Every element of the sites involved, free or not.
    size
        The number of free parameters.
    first
        The first element that each of them sets.
    """

    def __init__(self, packing: Packing, groups: np.ndarray) -> None:
        self.packing = packing
        self.free = np.flatnonzero(groups >= 0)
        _, first, group = np.unique(groups[self.free], return_index=True, return_inverse=True)
        self.parameter = np.argsort(np.argsort(first))[group]
        self.first, self.size = self.free[np.sort(first)], len(first)
        self._plain = self.size == packing.size
        spread = np.ones(len(self.free)), (self.parameter, self.free)
        self._sum = sparse.csr_array(spread, shape=(self.size, packing.size))

    def expand(self, values: np.ndarray) -> np.ndarray:
        """From parameters to elements along the last axis, with zero for held elements."""
        if self._plain:
            return values
        full = np.zeros((*values.shape[:-1], self.packing.size))
        full[..., self.free] = values[..., self.parameter]
        return full

    @cached_property
    def sources(self) -> np.ndarray:
        """For each element, one more than the position of its parameter, or zero if it is held."""
        return self.expand(np.arange(1.0, self.size + 1)).astype(np.int32)

    def reduce(self, derivatives: np.ndarray) -> np.ndarray:
        """From derivatives in elements to derivatives in parameters, along the last axis."""
        return derivatives if self._plain else (self._sum @ derivatives.T).T

    @cached_property
    def labels(self) -> list[str]:
        """The name of each parameter's first element."""
        names = self.packing.labels()
        return [names[element] for element in self.first]


def by_site(
    option: str, values: Mapping[str, ArrayLike], sites: Sites, missing: float
) -> dict[str, np.ndarray]:
    """An option's values broadcast to each latent site, with `missing` for those it omits."""
    require_sites(option, values, sites.latent)
    filled = {}
    for name, shape in sites.latent.items():
        try:
            filled[name] = np.broadcast_to(np.array(values.get(name, missing), float), shape)
        except (ValueError, TypeError):
            raise ModelError(
                f"{option} for {name!r} does not fit that site. "
                f"Give one number, or an array of shape {shape}."
            ) from None
    return filled


def lay_out(
    problem: Problem, sites: Sites, outside: Mapping[str, ArrayLike]
) -> tuple[Effects, Effects, dict[str, np.ndarray]]:
    """The fixed effects, the random effects, and the held values with NaN for free elements.

    `outside` marks elements of random sites that are fixed effects all the same.
    """
    require_sites("random", problem.random, sites.latent)
    require_sites("flat", problem.flat, sites.latent)
    held = by_site("hold", problem.hold, sites, np.nan)
    labels = by_site("share", problem.share, sites, -1)
    marked = by_site("outside", outside, sites, 0)
    everything = Packing(sites.unconstrained)
    own = everything.unpack(np.arange(everything.size))
    groups: tuple[dict[str, np.ndarray], dict[str, np.ndarray]] = {}, {}
    for name, shape in sites.unconstrained.items():
        free, label, fixed = np.isnan(held[name]), labels[name], marked[name] > 0
        if shape != sites.latent[name]:
            if free.any() != free.all() or label.max() >= 0:
                raise ModelError(
                    f"The elements of {name!r} constrain each other, so they cannot be shared "
                    "or held one by one. Hold the whole site, or write it with free elements."
                )
            free, label, fixed = np.array(free.all()), np.array(-1), np.array(fixed.all())
        group = np.where(free, np.where(label >= 0, everything.size + label, own[name]), -1)
        fixed = fixed | (name not in problem.random)
        if np.any(fixed) or name not in problem.random:
            groups[0][name] = np.where(fixed, group, -1)
        if not np.all(fixed):
            groups[1][name] = np.where(fixed, -1, group)
    packings = [Packing({name: sites.unconstrained[name] for name in part}) for part in groups]
    outer, inner = (packing.pack(part) for packing, part in zip(packings, groups, strict=True))
    if np.intersect1d(outer[outer >= 0], inner).size:
        raise ModelError("share ties a fixed effect to a random one. Give them different labels.")
    return Effects(packings[0], outer), Effects(packings[1], inner), held
