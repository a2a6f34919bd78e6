"""General sparse Cholesky factors, by SuperLU, with the inverse on the matrix's own pattern."""

from collections import defaultdict
from functools import cached_property

import numpy as np
from numpy.linalg import LinAlgError
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu, spsolve_triangular


def _eliminate(matrix: sparse.csc_array, ordering: str) -> SuperLU:
    """LU without pivoting, which for a positive-definite matrix is L D Lᵀ."""
    return splu(matrix, ordering, diag_pivot_thresh=0.0, options={"SymmetricMode": True})


class SupernodalPlan:
    """A minimum-degree order, and the pattern of the factor in that order."""

    def __init__(self, rows: np.ndarray, columns: np.ndarray, size: int) -> None:
        self.size = size
        half = sparse.csc_array((np.arange(1.0, len(rows) + 1), (rows, columns)), (size, size))
        numbered = half + sparse.tril(half, -1).T
        dominant = numbered + sparse.diags_array(numbered.sum(axis=0))
        self.place = _eliminate(dominant.tocsc(), "MMD_AT_PLUS_A").perm_c.astype(np.intp)
        self.order = np.argsort(self.place)
        self.numbered = numbered[self.order][:, self.order].tocsc()
        self.numbered.sort_indices()
        self.entry_at = self.place[rows], self.place[columns]
        self.fill = self._fill()
        self.cost = float(sum(len(column) ** 2 + 300 for column in self.fill))

    def __call__(self, entries: np.ndarray) -> "SupernodalFactor":
        return SupernodalFactor(self, entries)

    def _fill(self) -> list[np.ndarray]:
        """The rows of each column of the factor, the diagonal first."""
        lower = sparse.tril(self.numbered, format="csc")
        parts = [[rows] for rows in np.split(lower.indices.astype(np.intp), lower.indptr[1:-1])]
        fill = []
        for part in parts:
            fill.append(rows := np.unique(np.concatenate(part)))
            if len(rows) > 1:
                parts[rows[1]].append(rows[1:])
        return fill

    @cached_property
    def keys(self) -> np.ndarray:
        return np.concatenate([column * self.size + rows for column, rows in enumerate(self.fill)])

    def cells(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """Positions in the flat storage of a symmetric matrix with the factor's pattern."""
        key = np.minimum(row, column) * self.size + np.maximum(row, column)
        return np.searchsorted(self.keys, key)

    @cached_property
    def entry_cells(self) -> np.ndarray:
        return self.cells(*self.entry_at)

    @cached_property
    def batches(self) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Runs of columns with the same rows, grouped by depth from the root and by shape."""
        depth = np.zeros(self.size, dtype=int)
        groups = defaultdict(list)
        last = self.size - 1
        while last >= 0:
            first = last
            while first and np.array_equal(self.fill[first - 1][1:], self.fill[first]):
                first -= 1
            below = self.fill[last][1:]
            depth[first : last + 1] = depth[below[0]] + 1 if len(below) else 0
            groups[depth[last], last + 1 - first, len(below)].append(self.fill[first])
            last = first - 1
        batches = []
        for (_, width, _), members in sorted(groups.items()):
            rows = np.array(members)
            cells = self.cells(rows[:, :, None], rows[:, None, :])
            own, rest = slice(width), slice(width, None)
            batches.append((cells[:, own, own], cells[:, rest, own], cells[:, rest, rest]))
        return batches


class SupernodalFactor:
    """SuperLU's factor in a plan's order."""

    def __init__(self, plan: SupernodalPlan, entries: np.ndarray) -> None:
        self.plan = plan
        matrix = plan.numbered.copy()
        matrix.data = entries[matrix.data.astype(np.intp) - 1]
        try:
            self.lu = _eliminate(matrix, "NATURAL")
        except RuntimeError as error:
            raise LinAlgError("The matrix is singular.") from error
        self.pivots = self.lu.U.diagonal()
        if not (np.all(self.pivots > 0) and np.array_equal(self.lu.perm_r, self.lu.perm_c)):
            raise LinAlgError("The matrix is not positive definite.")
        self.log_det = float(np.log(self.pivots).sum())

    def solve(self, vector: np.ndarray) -> np.ndarray:
        return self.lu.solve(vector[self.plan.order])[self.plan.place]

    def correlate(self, noise: np.ndarray) -> np.ndarray:
        scaled = (noise.T / np.sqrt(self.pivots)).T
        draw = spsolve_triangular(self.lu.L.T, scaled, lower=False, unit_diagonal=True)
        return draw[self.lu.perm_c][self.plan.place]

    def inverse_entries(self) -> np.ndarray:
        """Takahashi's recursion, from the root of the elimination tree to its leaves."""
        plan, unit, original = self.plan, self.lu.L.tocoo(), np.argsort(self.lu.perm_c)
        unit.eliminate_zeros()
        factor, inverse = np.zeros((2, len(plan.keys)))
        cells = plan.cells(original[unit.row], original[unit.col])
        factor[cells] = unit.data * np.sqrt(self.pivots)[unit.col]
        for own, below, rest in plan.batches:
            root = np.linalg.inv(np.tril(factor[own]))
            pull = -factor[below] @ root
            inverse[below] = across = inverse[rest] @ pull
            inverse[own] = root.transpose(0, 2, 1) @ root + pull.transpose(0, 2, 1) @ across
        return inverse[plan.entry_cells]
