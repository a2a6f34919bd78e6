"""Matrices W with ``W Wᵀ = H⁻¹``, which turn independent normals into random effects."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from scipy import linalg, sparse

from inference.sparse.banded import BandedFactor, BandedPlan
from inference.sparse.cholesky import plan_band

MOST_DENSE = 900
"""Up to this many random effects, a dense W is worth its cost, as it can be turned to suit them."""
TURNS = 8


class DenseBasis:
    """The W in which some `changes` to H are as nearly diagonal as can be. One alone is exactly so.

    Attributes
    ----------
    arrays
        What `colour` needs.
    """

    def __init__(self, hessian: sparse.csr_array, changes: Sequence[sparse.csr_array]) -> None:
        blend = sum((0.5**k * change for k, change in enumerate(changes)), 0 * hessian)
        matrix = linalg.eigh(blend.toarray(), hessian.toarray())[1]
        for _ in range(TURNS * (len(changes) > 1)):
            matrix = matrix @ _rotation([matrix.T @ (change @ matrix) for change in changes])
        self.arrays = {"matrix": np.ascontiguousarray(matrix)}

    def precisions(self, hessian: sparse.csr_array) -> np.ndarray:
        """The precision of each element of ``W⁻¹ u`` under another Hessian."""
        return np.einsum("ij,ij->j", self.arrays["matrix"], hessian @ self.arrays["matrix"])


def _rotation(matrices: list[np.ndarray]) -> np.ndarray:
    """A damped Jacobi rotation in every plane at once, towards making all of these diagonal."""
    pull, stiffness = np.zeros((2, *matrices[0].shape))
    for matrix in matrices:
        gaps = np.subtract.outer(np.diag(matrix), np.diag(matrix))
        pull += matrix * gaps
        stiffness += gaps**2
    half = -pull / (stiffness + 0.05 * stiffness.max() + 1e-300) / 2
    return linalg.solve(np.eye(len(half)) - half, np.eye(len(half)) + half)


class BandedBasis:
    """The inverse transpose of H's Cholesky factor: a band in blocks, with a dense border."""

    def __init__(self, hessian: sparse.csr_array, changes: Sequence[sparse.csr_array]) -> None:
        lower = sparse.tril(abs(hessian) + sum(map(abs, changes), 0 * hessian)).tocoo()
        self._cells = lower.row.astype(np.intp), lower.col.astype(np.intp)
        self._plan = plan_band(*self._cells, hessian.shape[0])[1]
        self._factor = self._plan(hessian[self._cells])
        self.arrays = _blocks(self._plan, self._factor)

    def precisions(self, hessian: sparse.csr_array) -> np.ndarray:
        """As for a dense basis, but each given only the elements that follow it."""
        return (_pivots(self._plan(hessian[self._cells])) / _pivots(self._factor)) ** 2


def choose_basis(
    hessian: sparse.csr_array, changes: Sequence[sparse.csr_array]
) -> DenseBasis | BandedBasis:
    """W for a Hessian that is expected to change in these ways, the most important first."""
    return (BandedBasis if hessian.shape[0] > MOST_DENSE else DenseBasis)(hessian, changes)


def _pivots(factor: BandedFactor) -> np.ndarray:
    band = factor.band[0] if factor.plan.inside else []
    return np.concatenate([band, np.diag(factor.corner) if factor.plan.border else []])


def _blocks(plan: BandedPlan, factor: BandedFactor) -> dict[str, np.ndarray]:
    size, border = plan.block, plan.border
    stack = np.zeros((max(plan.blocks, 1), 2 * size, size))
    stack[-1, :size] = np.eye(size)
    if plan.inside:
        stack.ravel()[plan.factor_cells] = factor.band.T.ravel()
    own = np.linalg.inv(stack[:, :size]).transpose(0, 2, 1)
    return {
        "own": own,
        "next": -own @ stack[:, size:].transpose(0, 2, 1),
        "corner": np.linalg.inv(np.tril(factor.corner)).T if border else np.zeros((0, 0)),
        "reach": factor.reach if border else np.zeros((plan.inside, 0)),
        "place": plan.place,
    }


def times(matrix: np.ndarray, vector: jax.Array) -> jax.Array:
    """A product in the precision of the matrix."""
    return (matrix @ vector.astype(matrix.dtype)).astype(float)


def colour(basis: dict[str, np.ndarray], white: jax.Array) -> jax.Array:
    """W times a vector."""
    if "matrix" in basis:
        return times(basis["matrix"], white)
    inside, (blocks, size, _) = len(basis["reach"]), basis["own"].shape
    head = jnp.pad(white[:inside], (0, blocks * size - inside)).reshape(blocks, size)

    def back(later: jax.Array, block: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        solved = block[0] + (block[1] * later).sum(axis=1)
        return solved, solved

    own = (basis["own"] * head[:, None]).sum(axis=2)
    head = jax.lax.scan(back, jnp.zeros(size), (own, jnp.asarray(basis["next"])), reverse=True)[1]
    tail = basis["corner"] @ white[inside:]
    return jnp.concatenate([head.ravel()[:inside] - basis["reach"] @ tail, tail])[basis["place"]]
