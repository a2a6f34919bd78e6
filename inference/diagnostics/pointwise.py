"""The terms of a model's log-likelihood, each as a function of its distribution's parameters."""

import uuid
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from scipy import sparse

from inference.arrays import Array, Shape, Tree
from inference.compiler.jax_internals.closure import cut_out
from inference.compiler.jax_internals.computation import Computation
from inference.errors import ModelError
from inference.model.arguments import Run, run_traced, with_arguments
from inference.model.joint import Arguments, Joint
from inference.model.layout import Packing
from inference.model.numpyro_internals import Site, scan_step, unwrap
from inference.model.tracing import is_latent, present
from inference.problem import Problem
from inference.results.terms import Labels, labels_at

Inputs = dict[str, list[jax.Array]]
"""By site, the arrays from which its terms are computed: parameters, observations and masks."""


class Pointwise:
    """A term is the log density of one independent number or vector. It is NaN in a gap.

    Attributes
    ----------
    packing
        The terms of all the sites in one vector.
    shapes
        The shape of each site's elements. Its first axes are those of its terms.
    """

    def __init__(self, problem: Problem, latent: Mapping[str, Shape], sites: Collection[str]):
        self._problem, self._sites = problem, sites
        self._latent = {name: np.zeros(shape) for name, shape in latent.items()}
        with_arguments(problem, self._trace)

    def _trace(self, run: Run, arrays: list[np.ndarray]) -> None:
        self._densities: dict[str, Computation] = {}
        self.shapes: dict[str, Shape] = {}

        def inputs(latent: Mapping[str, Array], arrays: list[Array]) -> Inputs:
            def value_of(site: Site) -> Array | None:
                return latent[site["name"]][scan_step(site)] if is_latent(site) else None

            trace, found = run_traced(run, arrays, value_of), {}
            for name in self._sites:
                self.shapes[name] = present(trace[name]).shape
                self._densities[name], read = cut_out(partial(_density, trace[name]))
                found[name] = [jnp.asarray(array) for array in read]
            return found

        self._inputs, self._arrays = Computation.of(inputs, self._latent, arrays), len(arrays)
        self.constants = jax.device_put(self._inputs.constants)
        self.packing = Packing({name: one.shapes.shape for name, one in self._densities.items()})
        parts = [self._inputs.identity, *(one.identity for one in self._densities.values())]
        self.identity = repr((parts, list(self._sites))) if all(parts) else uuid.uuid4().hex

    def depending_on(self, latent: Collection[str]) -> Packing:
        """The inputs that these latent sites can change, by site and position."""
        shapes = self._inputs.shapes
        keys = [(name, at) for name in sorted(shapes) for at in range(len(shapes[name]))]
        watched, moving = [name in latent for name in sorted(self._latent)], {}
        for name, at in keys if latent else ():
            if jnp.issubdtype(shapes[name][at].dtype, jnp.floating):
                read = self._inputs.only([key == (name, at) for key in keys]).reads()
                if any(a and b for a, b in zip(watched, read, strict=False)):
                    moving[name, at] = shapes[name][at].shape
        return Packing(moving)

    def inputs(self, joint: Joint, outer: jax.Array, inner: jax.Array, *rest: Tree) -> Inputs:
        """For JAX to transform, given `constants` and the joint's arguments after θ and u."""
        constants, arguments = rest
        values, data = joint.reported.unpack(joint.values(outer, inner, arguments)), arguments[0]
        latent = {name: values[name] for name in self._latent}
        leaves = self._inputs(constants, latent, data[len(data) - self._arrays :])
        return jax.tree.unflatten(jax.tree.structure(self._inputs.shapes), leaves)

    def of_site(
        self, site: str, inputs: Inputs, shifts: Mapping[tuple[str, int], Array]
    ) -> jax.Array:
        """One site's terms, with `shifts` added to some of its inputs."""
        own = [
            x + shifts[site, at] if (site, at) in shifts else x for at, x in enumerate(inputs[site])
        ]
        return self._densities[site](own)[0].ravel()

    def table(self, counted: np.ndarray, labels: Labels) -> pd.DataFrame:
        """A row for each of the terms that are `counted`, with its site and its labels."""
        frames = [
            labels_at(self._problem, name, len(self.shapes[name]), mask, labels)
            for name, mask in self.packing.unpack(counted).items()
            if mask.any()
        ]
        # A label that some sites lack stays a whole number in the others.
        frames = [f.astype(dict.fromkeys(f.select_dtypes("integer"), "Int64")) for f in frames]
        return pd.concat(frames, ignore_index=True)

    def by_element(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """By site, a value for each term, repeated for all the elements of that term."""
        spread = {}
        for name, own in self.packing.unpack(values).items():
            shape = self.shapes[name]
            spread[name] = np.broadcast_to(own[(..., *[None] * (len(shape) - own.ndim))], shape)
        return spread


def _density(site: Site) -> jax.Array:
    base, seen = unwrap(site["fn"])[0], present(site)
    weight = jnp.asarray(1.0 if site["scale"] is None else site["scale"])
    weight = weight[(..., *[None] * (site["fn"].event_dim - base.event_dim))]
    counted = seen.any(axis=tuple(range(seen.ndim - base.event_dim, seen.ndim))) & (weight != 0)
    density = base.log_prob(jnp.broadcast_to(site["value"], seen.shape))
    return jnp.where(counted, weight * density, jnp.nan)


class Evaluator:
    """The terms at a θ and u, and the inputs that u can change, in one vector called η.

    Attributes
    ----------
    moving
        The layout of η.
    """

    def __init__(self, terms: Pointwise, joint: Joint) -> None:
        self.terms, self.joint = terms, joint
        self.moving = moving = terms.depending_on(joint.random.packing.shapes)

        def evaluate(
            outer: jax.Array,
            inner: jax.Array,
            shift: jax.Array,
            constants: Tree,
            arguments: Arguments,
        ) -> tuple[jax.Array, jax.Array]:
            inputs = terms.inputs(joint, outer, inner, constants, arguments)
            shifts = moving.unpack(shift)
            parts = [terms.of_site(name, inputs, shifts) for name in terms.packing.shapes]
            return jnp.concatenate(parts), self.eta(inputs)

        example = np.zeros(moving.size), terms.constants
        self._evaluate = joint.compile(evaluate, *example, about=terms.identity, light=True)

    def eta(self, inputs: Inputs) -> jax.Array:
        parts = [inputs[name][at].ravel() for name, at in self.moving.shapes]
        return jnp.concatenate([jnp.zeros(0), *parts])

    def __call__(
        self, theta: np.ndarray, u: np.ndarray, shift: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The terms, after any `shift` in η, and η."""
        joint, shift = self.joint, np.zeros(self.moving.size) if shift is None else shift
        point = joint.fixed.expand(theta), joint.random.expand(u)
        terms, eta = self._evaluate(*point, shift, self.terms.constants, joint.arguments)
        return np.asarray(terms), np.asarray(eta)


def dependence(
    function: Callable[[np.ndarray], np.ndarray], at: np.ndarray, steps: np.ndarray | float
) -> sparse.csr_array:
    """Which outputs, by row, change at all when each input takes its step."""
    usual, changed = function(at), [np.zeros(0, int)]
    for index, step in enumerate(np.broadcast_to(steps, at.shape)):
        moved = at.copy()
        moved[index] += step
        new = function(moved)
        changed.append(np.flatnonzero((new != usual) & ~np.isnan(usual)))
    rows, starts = np.concatenate(changed), np.cumsum([len(part) for part in changed])
    return sparse.csc_array((np.ones(len(rows)), rows, starts), (len(usual), len(at))).tocsr()


def grouped(
    table: pd.DataFrame, group_by: str | Sequence[str] | None
) -> tuple[pd.DataFrame, np.ndarray]:
    """A row for each group of terms that agree in these labels, and the group of each term."""
    keys = list(dict.fromkeys([group_by] if isinstance(group_by, str) else group_by or ()))
    if not keys:
        return table, np.arange(len(table))
    if unknown := [key for key in keys if key not in table]:
        raise ModelError(f"group_by cannot be {unknown[0]!r}. Choose from: {', '.join(table)}.")
    group = table.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    return table[keys].drop_duplicates(ignore_index=True), group


def membership(group: np.ndarray) -> sparse.csr_array:
    """A row for each group, with ones at its terms. A term in none has the group -1."""
    terms = np.flatnonzero(group >= 0)
    shape = group.max() + 1, len(group)
    return sparse.csr_array((np.ones(len(terms)), (group[terms], terms)), shape)
