"""The sparse Hessian of a joint density in its random effects."""

import numpy as np
from scipy import sparse

from inference.marginal.derivatives import Derivatives, SeededDerivatives
from inference.sparse.probing import find_pattern, remembered
from inference.sparse.structure import Structure, structure_of


class InnerHessian:
    """Evaluates H on a pattern that is found by probing.

    A value that underflows or a branch not taken can hide entries from the probes. So every
    evaluation is checked against a product with a random vector, and a miss widens the pattern.
    """

    def __init__(self, derivatives: Derivatives, theta: np.ndarray, u: np.ndarray) -> None:
        self._derivatives = derivatives
        rng = np.random.default_rng(0)
        self._check, self._tolerance = rng.uniform(1, 2, len(u)), 1e-9
        self.structure = remembered(
            ("hessian", derivatives.joint.design),
            lambda: structure_of(self._probe(*self._nearby(theta, u, rng))),
        )
        seeds = self.structure.compression.seeds
        self._seeded = SeededDerivatives(derivatives.joint, len(seeds) + 1, derivatives.third)
        self._seeded.use(np.vstack([seeds, self._check]))

    def _nearby(
        self, theta: np.ndarray, u: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """A point with none of the zeros and ties that starting values tend to have."""
        for scale in (1e-2, 1e-4, 1e-7):
            point = rng.normal(theta, scale), rng.normal(u, scale)
            if np.isfinite(self._derivatives.curve(*point, d_u=self._check)[1]).all():
                return point
        return theta, u

    def _probe(self, theta: np.ndarray, u: np.ndarray) -> sparse.csr_array:
        return find_pattern(lambda seed: self._derivatives.curve(theta, u, d_u=seed)[1], len(u))

    def entries(self, theta: np.ndarray, u: np.ndarray) -> np.ndarray:
        """The lower triangle of H, on `structure` as it stands after the call."""
        products = self._seeded.products(theta, u)
        compression = self.structure.compression
        entries = compression.entries(products)
        if not np.isfinite(products).all():
            return entries * np.nan
        miss = np.abs(compression.times(entries, self._check) - products[-1])
        if np.all(miss <= self._tolerance * np.abs(products).max(axis=0)):
            return entries
        wider = self.structure.pattern + self._probe(theta, u)
        if wider.nnz == self.structure.pattern.nnz:  # rounding error, not a hidden entry
            self._tolerance *= 10
            return entries
        self.structure = structure_of(wider)
        self._seeded.use(np.vstack([self.structure.compression.seeds, self._check]))
        return self.entries(theta, u)

    def trace_gradient(
        self, theta: np.ndarray, u: np.ndarray, structure: Structure, entries: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The gradients in θ and u of trace(A H), where A has these entries on `structure`."""
        compression = self.structure.compression
        if structure is not self.structure:
            entries = structure.compression.matrix(entries)[compression.rows, compression.columns]
        return self._seeded.pullback(theta, u, compression.weights(entries))
