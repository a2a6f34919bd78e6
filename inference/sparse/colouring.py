"""Group a sparse matrix's columns so that one product per group reveals every entry."""

import numpy as np
from scipy import sparse

from inference.sparse.ordering import band_order


def colour_columns(pattern: sparse.sparray, *, symmetric: bool = False) -> np.ndarray:
    """A colour for each column, such that columns of one colour share no row.

    For a symmetric matrix, the rows of columns that are already coloured are known, so they do not
    count (Powell and Toint, "On the estimation of sparse Hessian matrices"). An effect that touches
    all others then costs one colour, not one for each of them.
    """
    columns = sparse.csc_array(pattern)
    rows = [part.tolist() for part in np.split(columns.indices, columns.indptr[1:-1])]
    counts = np.diff(columns.indptr)
    crowded_first = np.argsort(-counts, kind="stable")
    orders = [crowded_first]
    if symmetric:
        crowded = counts > 2 * np.median(counts)
        rest = np.flatnonzero(~crowded)
        along = band_order(columns[rest][:, rest].tocsr())
        orders += [np.append(np.flatnonzero(crowded), order) for order in (rest, rest[along])]
    return min((_greedy(rows, order.tolist(), symmetric) for order in orders), key=np.max)


def _greedy(rows: list[list[int]], waiting: list[int], symmetric: bool) -> np.ndarray:
    colours = np.zeros(len(rows), dtype=int)
    known: set[int] = set()
    colour = 0
    while waiting:
        taken: set[int] = set()
        chosen, left = [], []
        for column in waiting:
            if taken.isdisjoint(rows[column]):
                taken.update(set(rows[column]) - known)
                chosen.append(column)
            else:
                left.append(column)
        colours[chosen] = colour
        if symmetric:
            known.update(chosen)
        waiting, colour = left, colour + 1
    return colours


class Compression:
    """How to read a symmetric matrix's lower triangle from its products with a few seed vectors.

    Attributes
    ----------
    rows, columns
        The entries of the lower triangle, with the whole diagonal.
    seeds
        One row for each colour.
    """

    def __init__(self, pattern: sparse.sparray) -> None:
        size = pattern.shape[0]
        lower = sparse.tril(pattern).tocoo()
        self.rows, self.columns = lower.row.astype(np.intp), lower.col.astype(np.intp)
        dense = pattern.nnz > 0.7 * size**2
        colours = np.arange(size) if dense else colour_columns(pattern, symmetric=True)
        self.seeds = (colours == np.arange(colours.max() + 1)[:, None]).astype(float)
        # An entry is read from the product of whichever of its two ends was coloured first.
        by_column = colours[self.columns] <= colours[self.rows]
        first = np.where(by_column, self.columns, self.rows)
        other = np.where(by_column, self.rows, self.columns)
        self._cells = colours[first] * size + other
        self.diagonal = self.rows == self.columns
        self._copies = np.where(self.diagonal, 1.0, 2.0)

    def entries(self, products: np.ndarray) -> np.ndarray:
        """The lower triangle, given the matrix times each seed."""
        return products.ravel()[self._cells]

    def weights(self, entries: np.ndarray) -> np.ndarray:
        """Weights w with sum(w * products) = trace(A H), for the symmetric A with these entries."""
        weights = np.zeros(self.seeds.size)
        weights[self._cells] = self._copies * entries
        return weights.reshape(self.seeds.shape)

    def matrix(self, entries: np.ndarray) -> sparse.csr_array:
        """The whole symmetric matrix with this lower triangle."""
        size = self.seeds.shape[1]
        half = sparse.csr_array(
            (entries * self._copies / 2, (self.rows, self.columns)), (size,) * 2
        )
        return half + half.T

    def times(self, entries: np.ndarray, vector: np.ndarray) -> np.ndarray:
        """The product of that matrix and `vector`."""
        half = entries * self._copies / 2
        below = np.bincount(self.rows, half * vector[self.columns], len(vector))
        return below + np.bincount(self.columns, half * vector[self.rows], len(vector))
