"""Hide or replace a model's observations by changing its arguments, so that nothing compiles again.

Most models take their observations and masks straight from array arguments, and these are found by
tracing. Any other model is wrapped in one that does, which costs one more compilation in all.
"""

import copy
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from types import EllipsisType

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpy.typing import ArrayLike
from numpyro.primitives import Messenger

from inference.arrays import Array, Tree
from inference.compiler.jax_internals.computation import Computation
from inference.errors import require_sites
from inference.model.arguments import Run, flattened, run_traced, with_arguments
from inference.model.joint import Joint
from inference.model.numpyro_internals import Site, unwrap
from inference.model.statements import EachObservationOnce
from inference.model.tracing import placeholder, present
from inference.problem import Problem


@dataclass(frozen=True)
class Slot:
    """The array argument behind a site, and the position in it of each of the site's elements."""

    array: int
    index: np.ndarray


class Observed:
    """The observed sites of a problem, and where its arguments hold them.

    Attributes
    ----------
    values, present
        By site, the observations and which of them count.
    masks, slots
        By site, where its mask and its values are, if they were found.
    gaussian
        The sites whose density is a normal one, with its usual weight.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._leaves, self._tree = flattened(problem)
        self._find(*with_arguments(problem, self._trace))

    def _trace(self, run: Run, arrays: list[np.ndarray]) -> tuple[Computation, list[np.ndarray]]:
        self.gaussian, self._whole = set[str](), set[str]()

        def look(arrays: list[Array]) -> list[Array]:
            self._names, outputs = list[str](), list[Array]()
            for name, site in run_traced(run, arrays, placeholder).items():
                base = unwrap(site["fn"])[0] if site.get("is_observed") else None
                if base is None or isinstance(base, dist.Unit):
                    continue
                weight = 1 if site["scale"] is None else site["scale"]
                normal = type(base) is dist.Normal or hasattr(base, "standardise")
                if normal and isinstance(weight, int | float) and weight == 1:
                    self.gaussian.add(name)
                if base.support.is_discrete:
                    self._whole.add(name)
                seen = present(site)
                self._names.append(name)
                outputs += seen, jnp.broadcast_to(site["value"], seen.shape)
            return outputs

        return Computation.of(look, arrays), arrays

    def _find(self, whole: Computation, arrays: list[np.ndarray]) -> None:
        self.arrays = arrays
        kinds = {array.dtype.kind for array in arrays}
        every = [i for i, leaf in enumerate(self._leaves) if type(leaf) is np.ndarray]
        self._places = [i for i in every if self._leaves[i].dtype.kind in kinds]
        self._traceable = all(
            i in self._places or self._leaves[i].dtype.kind not in "fiub" for i in every
        )
        self.present, self.values, masks, slots = {}, {}, {}, {}
        for k, name in enumerate(self._names):
            seen, value = _Output(whole, 2 * k, arrays), _Output(whole, 2 * k + 1, arrays)
            self.present[name], self.values[name] = seen(), value()
            masks[name], slots[name] = seen.mask(), value.slot(whole=name in self._whole)
        self.masks, self.slots = self._unshared(masks), self._unshared(slots)

    def _unshared(self, found: Mapping[str, Slot | None]) -> dict[str, Slot]:
        cells = {
            name: {(slot.array, i) for i in slot.index[self.present[name]].tolist()}
            for name, slot in found.items()
            if slot
        }
        users = Counter(cell for own in cells.values() for cell in own)
        return {
            name: slot
            for name, slot in found.items()
            if slot and all(users[cell] == 1 for cell in cells[name])
        }

    def ties(self, site: str, parts: np.ndarray) -> bool:
        """Whether one switch of a site's mask covers elements that differ in `parts`."""
        seen = self.present[site]
        switches = self.masks[site].index[seen].tolist()
        return len(set(zip(switches, parts[seen].tolist(), strict=True))) > len(set(switches))

    def separating(self, parts: Mapping[str, np.ndarray]) -> "Observed":
        """As `reaching`, able to hide apart the elements of each site that differ in `parts`."""
        coarse = [name for name in parts if name in self.masks and self.ties(name, parts[name])]
        return self.reaching(parts, anew=coarse)

    def reaching(
        self, masks: Collection[str] = (), values: Collection[str] = (), anew: Collection[str] = ()
    ) -> "Observed":
        """This, or if need be the same for a wrapped model, able to change these sites.

        Those in `anew` get a mask of their own in place of the model's.
        """
        require_sites("The list of observations", [*masks, *values], self.values)
        known_masks = {name: slot for name, slot in self.masks.items() if name not in anew}
        if set(masks) <= set(known_masks) and set(values) <= set(self.slots):
            return self
        problem = self.problem
        model, inner = problem.model, (tuple(problem.args), dict(problem.kwargs))
        known_values = self.slots
        if not self._traceable:
            model, inner = partial(model, *problem.args, **problem.kwargs), ((), {})
            known_masks, known_values = {}, {}
        new_masks = {name: self.present[name] for name in masks if name not in known_masks}
        new_values = {
            name: self.values[name].astype(int if name in self._whole else float)
            for name in values
            if name not in known_values
        }
        wrapped = partial(_with_observations, model)
        args = (*inner, new_masks, new_values)
        return Observed(problem.replace(model=wrapped, args=args, kwargs={}))

    def changed(
        self,
        keep: Mapping[str, ArrayLike] | None = None,
        values: Mapping[str, ArrayLike] | None = None,
    ) -> list[np.ndarray]:
        """The arrays that show only what `keep` marks, with new `values` for what is present.

        Elements that share a mask, as those of a composition do, stay only if all are kept.
        """
        arrays = list(self.arrays)
        for name, kept in (keep or {}).items():
            slot = self.masks[name]
            arrays[slot.array] = array = arrays[slot.array].copy()
            array.flat[slot.index[self.present[name] & ~np.asarray(kept)]] = False
        for name, value in (values or {}).items():
            slot, seen = self.slots[name], self.present[name]
            arrays[slot.array] = array = arrays[slot.array].copy()
            array.flat[slot.index[seen]] = np.asarray(value)[seen]
        return arrays

    def problem_with(self, arrays: list[np.ndarray]) -> Problem:
        """The problem whose arguments are these arrays."""
        leaves = dict(enumerate(self._leaves)) | dict(zip(self._places, arrays, strict=True))
        args, kwargs = jax.tree.unflatten(self._tree, leaves.values())
        return self.problem.replace(args=args, kwargs=kwargs)

    def load(self, joint: Joint, arrays: list[np.ndarray]) -> None:
        """Make the compiled programs of `joint` read these arrays, without tracing again."""
        data, offsets, given, weights = joint.arguments
        first = len(data) - len(arrays)
        moved = [
            own if new is old else jax.device_put(new)
            for new, old, own in zip(arrays, self.arrays, joint.model.data[first:], strict=True)
        ]
        joint.arguments = [*data[:first], *moved], offsets, given, weights


class _Output:
    """One output of a traced model, as a function of the few arrays that it reads."""

    def __init__(self, whole: Computation, position: int, arrays: list[np.ndarray]) -> None:
        self._part = whole.only([k == position for k in range(len(whole.shapes))])
        self._arrays, read = arrays, self._part.reads()
        self._inputs = {k: array for k, array in enumerate(arrays) if read[k]}

    def __call__(self, changes: Mapping[int, np.ndarray] | None = None) -> np.ndarray:
        inputs = [(changes or {}).get(k, array) for k, array in enumerate(self._arrays)]
        return np.array(self._part(self._part.constants, inputs)[0])

    def mask(self) -> Slot | None:
        """Read the position of each element's switch, one binary digit at a time."""
        seen = self()
        for k, array in self._inputs.items():
            if array.dtype != bool or not array.size:
                continue
            positions, index = np.arange(array.size).reshape(array.shape), np.zeros(seen.shape, int)
            for bit in range(array.size.bit_length()):
                index = index | self({k: positions >> bit & 1 == 1}).astype(int) << bit
            index = np.where(seen & (index < array.size), index, 0)
            noise = np.random.default_rng(0).random(array.shape)
            trials = [noise < share for share in (0.0, 0.3, 0.5, 0.7)]
            if all(np.all(self({k: array & on}) == seen & on.ravel()[index]) for on in trials):
                return Slot(k, index)
        return None

    def slot(self, whole: bool) -> Slot | None:
        """Find the array of which the output is a plain copy, in whole or in part."""
        for k, array in self._inputs.items():
            if array.dtype.kind not in ("fi" if whole else "f"):
                continue
            with np.errstate(invalid="ignore"):
                found = self({k: np.arange(array.size, dtype=array.dtype).reshape(array.shape)})
                index = found.astype(int)
            inside = np.array_equal(found, index) and np.all((index >= 0) & (index < array.size))
            alone = inside and len(np.unique(index)) == index.size
            if alone and np.array_equal(array.ravel()[index], self(), equal_nan=True):
                return Slot(k, index)
        return None


def _with_observations(
    model: Callable[..., object],
    args: Tree,
    kwargs: Tree,
    masks: Mapping[str, Array],
    values: Mapping[str, Array],
) -> None:
    with _Replace(masks, values), EachObservationOnce([]):
        model(*args, **kwargs)


class _Replace(Messenger):
    def __init__(self, masks: Mapping[str, Array], values: Mapping[str, Array]) -> None:
        super().__init__()
        self.masks, self.values = masks, values

    def process_message(self, msg: Site) -> None:
        if msg["type"] == "sample" and msg["name"] in self.values:
            msg["value"] = self.values[msg["name"]]
        if msg["type"] == "sample" and msg["name"] in self.masks:
            msg["fn"] = _masked(msg["fn"], self.masks[msg["name"]])


def _masked(distribution: dist.Distribution, mask: Array) -> dist.Distribution:
    """`distribution` under a mask in the shape of its value, element by element if it can be."""
    base = unwrap(distribution)[0]  # `mask` is within any that this takes off
    if hasattr(base, "present"):
        masked = copy.copy(base)
        masked.present = mask
    else:
        first: tuple[EllipsisType | int, ...] = (..., *[0] * base.event_dim)
        masked = base.mask(mask[first])
    shape = distribution.shape()
    batch = jnp.broadcast_shapes(shape[: len(shape) - base.event_dim], masked.batch_shape)
    return masked.expand(batch).to_event(distribution.event_dim - base.event_dim)
