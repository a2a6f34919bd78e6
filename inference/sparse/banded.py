"""Cholesky factors of a band matrix with a dense border, either of which may be empty."""

from functools import cached_property

import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg import lapack


class BandedPlan:
    """Where each entry goes in ``[[band, edge], [edge.T, corner]]``, once put in `order`."""

    def __init__(
        self, rows: np.ndarray, columns: np.ndarray, order: np.ndarray, border: int
    ) -> None:
        self.order, self.place = order, np.argsort(order)
        self.inside, self.border = len(order) - border, border
        ends = self.place[rows], self.place[columns]
        row, column = np.maximum(*ends), np.minimum(*ends)
        self.band = np.flatnonzero(row < self.inside)
        self.corner = np.flatnonzero(column >= self.inside)
        self.edge = np.flatnonzero((row >= self.inside) & (column < self.inside))
        self.band_at = row[self.band], column[self.band]
        self.edge_at = column[self.edge], row[self.edge] - self.inside
        self.corner_at = row[self.corner] - self.inside, column[self.corner] - self.inside
        offset = self.band_at[0] - self.band_at[1]
        self.width = int(offset.max(initial=0)) + 1
        self.band_cells = self.band_at[1] * self.width + offset
        # Square blocks at least as wide as the band make it block tridiagonal.
        self.block = max(self.width - 1, 12)
        self.blocks = -(-self.inside // self.block)

    def __call__(self, entries: np.ndarray) -> "BandedFactor":
        return BandedFactor(self, entries)

    def block_cells(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """Flat positions in an array that stacks each diagonal block on the one below it."""
        first = column // self.block * self.block
        return (row + first) * self.block + column - first

    @cached_property
    def factor_cells(self) -> np.ndarray:
        column, offset = np.divmod(np.arange(self.inside * self.width), self.width)
        return self.block_cells(column + offset, column)

    @cached_property
    def entry_cells(self) -> np.ndarray:
        return self.block_cells(*self.band_at)


class BandedFactor:
    """LAPACK's factor of the band, and a dense factor of the border's Schur complement."""

    def __init__(self, plan: BandedPlan, entries: np.ndarray) -> None:
        self.plan, self.log_det = plan, 0.0
        if plan.inside:
            band = np.zeros(plan.inside * plan.width)
            band[plan.band_cells] = entries[plan.band]
            self.band, failed = lapack.dpbtrf(band.reshape(-1, plan.width).T, 1, overwrite_ab=1)
            self._count(self.band[0], failed)
        if plan.border:
            edge, corner = np.zeros((plan.inside, plan.border)), np.zeros((plan.border,) * 2)
            edge[plan.edge_at], corner[plan.corner_at] = entries[plan.edge], entries[plan.corner]
            self.reach = self._solve_band(edge)
            self.corner, failed = lapack.dpotrf(corner - edge.T @ self.reach, 1)
            self._count(np.diag(self.corner), failed)

    def _count(self, pivots: np.ndarray, failed: int) -> None:
        if failed or not np.isfinite(pivots).all():
            raise LinAlgError("The matrix is not positive definite.")
        self.log_det += 2 * float(np.log(pivots).sum())

    def _solve_band(self, vector: np.ndarray) -> np.ndarray:
        return lapack.dpbtrs(self.band, vector, 1)[0] if self.plan.inside else vector

    def _join(self, head: np.ndarray, tail: np.ndarray) -> np.ndarray:
        return np.concatenate([head - self.reach @ tail, tail])[self.plan.place]

    def solve(self, vector: np.ndarray) -> np.ndarray:
        plan, ordered = self.plan, vector[self.plan.order]
        if not plan.border:
            return self._solve_band(ordered)[plan.place]
        head, tail = ordered[: plan.inside], ordered[plan.inside :]
        tail = lapack.dpotrs(self.corner, tail - self.reach.T @ head, 1)[0]
        return self._join(self._solve_band(head), tail)

    def correlate(self, noise: np.ndarray) -> np.ndarray:
        plan = self.plan
        head, tail = noise[: plan.inside], noise[plan.inside :]
        if plan.inside:
            columns = head.reshape(plan.inside, -1)
            head = lapack.dtbtrs(self.band, columns, "L", "T")[0].reshape(head.shape)
        if not plan.border:
            return head[plan.place]
        return self._join(head, lapack.dtrtrs(self.corner, tail, lower=1, trans=1)[0])

    def inverse_entries(self) -> np.ndarray:
        plan = self.plan
        inverse = np.empty(len(plan.band) + len(plan.edge) + len(plan.corner))
        if plan.inside:
            inverse[plan.band] = self._band_inverse()
        if plan.border:
            corner = lapack.dpotrs(self.corner, np.eye(plan.border), 1)[0]
            edge = -self.reach @ corner
            inverse[plan.corner], inverse[plan.edge] = corner[plan.corner_at], edge[plan.edge_at]
            row, column = plan.band_at
            inverse[plan.band] -= np.einsum("ek,ek->e", edge[row], self.reach[column])
        return inverse

    def _band_inverse(self) -> np.ndarray:
        """Takahashi's recursion, a block at a time from the last."""
        plan, size = self.plan, self.plan.block
        stack = np.zeros((plan.blocks, 2 * size, size))
        stack[-1, :size] = np.eye(size)
        stack.ravel()[plan.factor_cells] = self.band.T.ravel()
        root = np.array([lapack.dtrtri(block[:size], lower=1)[0] for block in stack])
        pull = -stack[:, size:] @ root
        stack[:, :size] = root.transpose(0, 2, 1) @ root
        for k in range(plan.blocks - 2, -1, -1):
            stack[k, size:] = below = stack[k + 1, :size] @ pull[k]
            stack[k, :size] += pull[k].T @ below
        return stack.ravel()[plan.entry_cells]
