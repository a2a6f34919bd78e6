"""Standard errors of every site by the delta method, and intervals that respect its range."""

import jax
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse, special

from inference.marginal.derivatives import Arguments
from inference.marginal.objective import Mode
from inference.model.joint import Joint
from inference.sparse.cholesky import plan_cholesky
from inference.sparse.probing import find_matrix

Z_95 = float(special.ndtri(0.975))
ROWS_AT_ONCE, SHORT_ROW, MOST_SOLVED = 512, 64, 1e6


class SiteJacobian:
    """The derivatives of all latent and deterministic sites in θ and u."""

    def __init__(self, joint: Joint) -> None:
        self.joint = joint

        def forward(
            outer: jax.Array,
            inner: jax.Array,
            d_outer: jax.Array,
            d_inner: jax.Array,
            arguments: Arguments,
        ) -> jax.Array:
            def values(outer: jax.Array, inner: jax.Array) -> jax.Array:
                return joint.values(outer, inner, arguments)

            return jax.jvp(values, (outer, inner), (d_outer, d_inner))[1]

        sizes = joint.fixed.packing.size, joint.random.packing.size
        self._forward = joint.compile(forward, *map(np.zeros, sizes), light=joint.model.small)

    def _times(self, *vectors: np.ndarray) -> np.ndarray:
        parts = (self.joint.fixed, self.joint.random) * 2
        expanded = (part.expand(vector) for part, vector in zip(parts, vectors, strict=True))
        return np.asarray(self._forward(*expanded, self.joint.arguments))

    def variances(
        self,
        theta: np.ndarray,
        u: np.ndarray,
        mode: Mode | None,
        sensitivity: np.ndarray,
        covariance: np.ndarray,
    ) -> np.ndarray:
        """``g_u H⁻¹ g_uᵀ + D V Dᵀ`` for each element g, where D is its total derivative in θ."""
        total = np.zeros((len(theta), self.joint.reported.size))
        for i, unit in enumerate(np.eye(len(theta))):
            total[i] = self._times(theta, u, unit, np.ascontiguousarray(sensitivity[:, i]))
        variance = np.einsum("ie,ie->e", covariance @ total, total)
        if mode is not None:
            still = np.zeros(len(theta))
            jacobian = find_matrix(
                lambda seed: self._times(theta, u, still, seed), len(u), self.joint.design
            )
            variance += _quadratic_forms(jacobian, mode)
        return np.maximum(variance, 0.0)


def _quadratic_forms(rows: sparse.csr_array, mode: Mode) -> np.ndarray:
    """``g H⁻¹ gᵀ`` for each row g, with a solve only where H⁻¹ is not known among g's effects."""
    forms = np.zeros(rows.shape[0])
    counts = np.diff(rows.indptr)
    pattern, compression = mode.structure.pattern, mode.structure.compression
    short = np.flatnonzero(counts <= SHORT_ROW)
    touched = rows[short].astype(bool).astype(float)
    joined = (touched @ pattern.astype(float)).multiply(touched).sum(axis=1)
    local = short[joined == counts[short] ** 2]
    # A solve for each step's totals would take time in the square of a series' length.
    if (len(short) - len(local)) * rows.shape[1] > MOST_SOLVED:
        local = short
        inverse = _inverse_on(pattern + touched.T @ touched, compression.matrix(mode.entries))
    else:
        inverse = compression.matrix(mode.factor.inverse_entries())
    forms[local] = (rows[local] @ inverse).multiply(rows[local]).sum(axis=1)
    others = np.setdiff1d(np.arange(len(forms)), local)
    for first in range(0, len(others), ROWS_AT_ONCE):
        chosen = others[first : first + ROWS_AT_ONCE]
        block = rows[chosen].toarray().T
        forms[chosen] = np.einsum("ue,ue->e", block, mode.factor.solve(block))
    return forms


def _inverse_on(pattern: sparse.csr_array, matrix: sparse.csr_array) -> sparse.csr_array:
    """The entries of a matrix's inverse on a pattern that includes its own."""
    lower = sparse.tril(pattern).tocoo()
    at = lower.row.astype(np.intp), lower.col.astype(np.intp)
    entries = plan_cholesky(*at, matrix.shape[0])(matrix[at]).inverse_entries()
    half = sparse.csr_array((entries, at), matrix.shape)
    return half + sparse.tril(half, -1).T


def interval(
    estimate: ArrayLike, se: ArrayLike, least: ArrayLike, most: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """The 95% Wald interval: on the log scale beside one bound, and the logit between two."""
    estimate, se, least, most = map(np.asarray, (estimate, se, least, most))
    above, below = np.isfinite(least), np.isfinite(most)
    ends = []
    with np.errstate(all="ignore"):
        rise, fall = estimate - least, most - estimate
        for half in (-Z_95 * se, Z_95 * se):
            odds = np.log(rise / fall) + half * (1 / rise + 1 / fall)
            choices = [
                estimate + half,
                least + (most - least) * special.expit(odds),
                least + rise * np.exp(half / rise),
                most - fall * np.exp(-half / fall),
            ]
            plain = (se == 0) | ~((rise > 0) & (fall > 0))
            ends.append(np.select([plain, above & below, above, below], choices, estimate + half))
    return ends[0], ends[1]
