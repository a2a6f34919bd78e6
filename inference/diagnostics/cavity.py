"""The density of each group of terms given all the others and θ, from one Laplace approximation.

Let the group's log-likelihood be l, with gradient r and curvature W in its distributions'
parameters η, and let S be the covariance of η given all the data. Taking the group out of that
normal gives the cavity distribution, under which its log density is

    l - r'(I - SW)⁻¹ S r / 2 + log det(I - SW) / 2.

This is exact for a linear Gaussian model. See Vehtari, Mononen, Tolvanen, Sivula and Winther,
"Bayesian leave-one-out cross-validation approximations for Gaussian latent variable models", and
Liu and Rue, "Leave-group-out cross-validation for latent Gaussian models".
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import sparse

from inference.arrays import Array, Tree
from inference.diagnostics.pointwise import Evaluator, Inputs, dependence, membership
from inference.marginal.objective import Mode, Point
from inference.model.joint import Arguments
from inference.sparse.colouring import colour_columns
from inference.sparse.structure import structure_of

STEP = 0.5
"""How far an input moves to show what depends on it: far enough to leave a flat stretch."""


class Batch(NamedTuple):
    """Groups that have equally many parameters, and where to find η, r and W for each."""

    groups: np.ndarray
    eta: np.ndarray
    slope: np.ndarray
    curvature: np.ndarray


class Cavity:
    """The groups' log densities at any mode. `group` gives that of each term, or -1 for none."""

    def __init__(self, evaluator: Evaluator, group: np.ndarray, centre: Point) -> None:
        self._evaluator, self._group, self._members = evaluator, group, membership(group)
        self._batches: list[Batch] = []
        if centre.mode is None:
            return
        theta, u = centre.theta, centre.u
        eta = evaluator(theta, u)[1]
        steps = STEP * np.nan_to_num(np.abs(eta), posinf=0) + 1e-3
        reads = dependence(lambda shift: evaluator(theta, u, shift)[0], np.zeros(len(eta)), steps)
        follows = dependence(lambda u: evaluator(theta, u)[1], u, STEP)
        reads = (reads @ sparse.diags_array(1.0 * (np.diff(follows.indptr) > 0))).tocsr()
        reads.eliminate_zeros()
        if reads.nnz:
            self._plan_states((self._members @ reads @ follows).tocsr(), centre.mode)
            self._batches = list(self._plan_terms(reads))
            self._compile()

    def _plan_states(self, support: sparse.csr_array, mode: Mode) -> None:
        """Colour u so that no group depends on two states of one colour, unless most do."""
        count, size = support.shape
        self._cells: np.ndarray | None = None
        if count * int(np.diff(support.indptr).max()) ** 2 > 2 * size**2:
            self._seeds = np.eye(size)
            return
        colours = colour_columns(support)
        self._seeds = 1.0 * (colours == np.arange(colours.max() + 1)[:, None])
        pattern = mode.structure.pattern + (support.T @ support).astype(bool)
        self._wider = structure_of(sparse.csr_array(pattern))
        lower = self._wider.compression
        cell = lower.matrix(1.0 + np.arange(len(lower.rows)))
        state, pairs = np.full((count, len(self._seeds)), -1), support.tocoo()
        state[pairs.row, colours[pairs.col]] = pairs.col
        rows, columns = np.broadcast_arrays(state[:, :, None], state[:, None, :])
        used = (rows >= 0) & (columns >= 0)
        self._cells = np.zeros(rows.shape, int)
        self._cells[used] = cell[rows[used], columns[used]]

    def _plan_terms(self, reads: sparse.csr_array) -> Iterator[Batch]:
        """Colour η within each site, and find each term's derivatives among those along colours."""
        terms = self._evaluator.terms
        pairs = reads.tocoo()  # a term, and one of its parameters
        slope, row, column = (np.zeros(reads.nnz, int) for _ in range(3))
        self._directions: dict[str, np.ndarray] = {}
        start = 1  # the derivatives begin with a zero
        for site, part in terms.packing.slices.items():
            own, count = (pairs.row >= part.start) & (pairs.row < part.stop), part.stop - part.start
            if own.any():
                colours = colour_columns(reads[part])
                width, colour = colours.max() + 1, colours[pairs.col[own]]
                self._directions[site] = 1.0 * (colours == np.arange(width)[:, None])
                column[own] = colour * count + pairs.row[own] - part.start
                slope[own] = start + column[own]
                row[own] = start + (1 + colour) * width * count
                start += (1 + width) * width * count
        of_group = membership(self._group[pairs.row])
        sizes = np.diff(of_group.indptr)
        for size in np.unique(sizes[sizes > 0]):
            groups = np.flatnonzero(sizes == size)
            at = of_group.indices[of_group.indptr[groups, None] + np.arange(size)]
            same = pairs.row[at][:, :, None] == pairs.row[at][:, None, :]
            curvature = same * (row[at][:, :, None] + column[at][:, None, :])
            yield Batch(groups, pairs.col[at], slope[at], curvature)

    def _compile(self) -> None:
        evaluator, sites = self._evaluator, list(self._directions)
        terms, joint = evaluator.terms, evaluator.joint

        def of_site(site: str, inputs: Inputs, directions: Array) -> list[jax.Array]:
            def value(shift: jax.Array) -> jax.Array:
                return terms.of_site(site, inputs, evaluator.moving.unpack(shift))

            def slopes(shift: Array) -> jax.Array:
                return jax.vmap(lambda step: jax.jvp(value, (shift,), (step,))[1])(directions)

            along = partial(jax.jvp, slopes, (jnp.zeros(evaluator.moving.size),))
            first, second = jax.vmap(lambda step: along((step,)), out_axes=(None, 0))(directions)
            return [first.ravel(), second.ravel()]

        def derivatives(
            outer: jax.Array,
            inner: jax.Array,
            seeds: Array,
            directions: dict[str, Array],
            constants: Tree,
            arguments: Arguments,
        ) -> tuple[jax.Array, jax.Array]:
            def eta(inner: jax.Array) -> tuple[jax.Array, Inputs]:
                inputs = terms.inputs(joint, outer, inner, constants, arguments)
                return evaluator.eta(inputs), inputs

            def along(seed: Array) -> tuple[jax.Array, Inputs]:
                return jax.jvp(eta, (inner,), (seed,), has_aux=True)[1:]

            jacobian, inputs = jax.vmap(along, out_axes=(1, None))(seeds)
            parts = [part for site in sites for part in of_site(site, inputs, directions[site])]
            return jacobian, jnp.concatenate([jnp.zeros(1), *parts])

        self._given = jax.device_put((joint.random.expand(self._seeds), self._directions))
        example = *self._given, terms.constants
        self._derivatives = joint.compile(derivatives, *example, about=terms.identity)

    def _covariance(self, mode: Mode) -> np.ndarray:
        """That of each group's states by colour, or one of all the states to serve every group."""
        if self._cells is None:
            return mode.factor.solve(self._seeds)[None]
        wider, own = self._wider.compression, mode.structure.compression
        entries = own.matrix(mode.entries)[wider.rows, wider.columns]
        return np.append(0.0, self._wider.factorise(entries).inverse_entries())[self._cells]

    def __call__(self, point: Point) -> np.ndarray:
        """Three rows: each group's log density at the mode, given the others, and given all.

        The second is NaN where the states have no proper normal without the group.
        """
        evaluator, joint = self._evaluator, self._evaluator.joint
        found = np.tile(self._members @ evaluator(point.theta, point.u)[0], (3, 1))
        if point.mode is None or not self._batches:
            return found
        at = joint.fixed.expand(point.theta), joint.random.expand(point.u)
        parts = self._derivatives(*at, *self._given, evaluator.terms.constants, joint.arguments)
        jacobian, derivatives = map(np.asarray, parts)
        try:
            covariance = self._covariance(point.mode)
        except np.linalg.LinAlgError:
            return found * [[1], [np.nan], [np.nan]]
        for batch in self._batches:
            j, r = jacobian[batch.eta], derivatives[batch.slope][..., None]
            w = -derivatives[batch.curvature]
            s = covariance if self._cells is None else covariance[batch.groups]
            if j.shape[1] <= j.shape[2]:
                s = j @ s @ j.mT
            else:  # there are fewer states than parameters
                r, w = j.mT @ r, j.mT @ w @ j
            found[1, batch.groups] -= _log_mean(s, -r, -w)
            found[2, batch.groups] += _log_mean(s, r, w)
        return found


def _log_mean(covariance: np.ndarray, slope: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """The log mean of ``exp(slope'x - x' curvature x / 2)``, for x normal about zero."""
    identity = np.eye(curvature.shape[-1])
    matrix = identity + covariance @ curvature
    with np.errstate(invalid="ignore"):
        sign, log_det = np.linalg.slogdet(matrix)
    proper = (sign > 0) & np.isfinite(log_det)
    step = np.linalg.solve(np.where(proper[:, None, None], matrix, identity), covariance @ slope)
    return np.where(proper, ((slope * step).sum(axis=(1, 2)) - log_det) / 2, np.nan)
