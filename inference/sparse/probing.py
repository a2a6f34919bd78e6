"""Recover a sparse matrix from far fewer matrix-vector products than it has columns."""

from collections.abc import Callable, Hashable, Iterable
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from inference.sparse.colouring import colour_columns

Product = Callable[[np.ndarray], np.ndarray]
T = TypeVar("T")
FEW_COLUMNS = 200


@lru_cache(maxsize=64)
def _slot(key: Hashable) -> list[Any]:
    return []


def remembered(key: Hashable, find: Callable[[], T]) -> T:
    """What `find` gave for a recent problem of the same design. The caller must check it."""
    slot = _slot(key)
    if not slot:
        slot.append(find())
    return slot[0]


def find_pattern(times: Product, size: int) -> sparse.csr_array:
    """Where the symmetric matrix behind `times` may differ from zero, with the whole diagonal."""
    if size <= FEW_COLUMNS:
        pattern = find_matrix(times, size).astype(bool)
    else:
        pattern = _candidates(times, size, symmetric=True)
    return (pattern + pattern.T + sparse.eye_array(size, dtype=bool)).tocsr()


def find_matrix(times: Product, size: int, design: Hashable = None) -> sparse.csr_array:
    """The matrix behind `times`, which has `size` columns.

    Matrices of the same `design` are expected to have the same pattern, which is tried first.
    """
    if size <= FEW_COLUMNS:
        return _stack(times(unit) for unit in np.eye(size))
    if design is not None:
        matrix = _read(times, *remembered(("matrix", design), lambda: _coloured(times, size)))
        check = np.random.default_rng(1).uniform(1, 2, size)
        if not np.any(np.abs(matrix @ check - times(check)) > 1e-9 * (abs(matrix) @ check)):
            return matrix
    return _read(times, *_coloured(times, size))


def _stack(columns: Iterable[np.ndarray]) -> sparse.csr_array:
    rows, values, length = [], [], 0
    for column in columns:
        rows.append(np.flatnonzero(column))
        values.append(column[rows[-1]])
        length = len(column)
    starts = np.cumsum([0, *map(len, rows)])
    parts = np.concatenate(values), np.concatenate(rows), starts
    return sparse.csc_array(parts, shape=(length, len(rows))).tocsr()


def _candidates(times: Product, size: int, symmetric: bool) -> sparse.csr_array:
    """Every entry that is not zero, and perhaps a few that are.

    Each round splits the columns into about sqrt(size) groups and probes a group at a time. An
    entry survives only if its row responds to its column's group in every round. The first round
    takes runs of neighbours, and the others take groups at random until hardly an entry falls.
    """
    rng = np.random.default_rng(0)
    count = int(np.ceil(np.sqrt(size)))
    weights = rng.uniform(1, 2, size)

    def responses(groups: np.ndarray) -> sparse.csr_array:
        probes = (np.where(groups == group, weights, 0.0) for group in range(groups.max() + 1))
        return _stack(map(times, probes)).astype(bool)

    runs = np.arange(size) // count
    members = sparse.csr_array((np.ones(size, dtype=bool), (runs, np.arange(size))))
    pattern = responses(runs) @ members
    for attempt in range(12):
        before = pattern.nnz
        groups = np.arange(size) % count if attempt == 0 else rng.permutation(size) % (2 * count)
        found = pattern.tocoo()
        keep = responses(groups).toarray()[found.row, groups[found.col]]
        pattern = sparse.csr_array((keep[keep], (found.row[keep], found.col[keep])), found.shape)
        if symmetric:
            pattern = pattern.multiply(pattern.T).tocsr()
        if attempt and pattern.nnz > (0.995 if symmetric else 0.5) * before:
            break
    return pattern


def _coloured(times: Product, size: int) -> tuple[sparse.coo_array, np.ndarray]:
    pattern = _candidates(times, size, symmetric=False)
    crowded = np.diff(pattern.indptr).max() > size / 2
    return pattern.tocoo(), np.arange(size) if crowded else colour_columns(pattern)


def _read(times: Product, found: sparse.coo_array, colours: np.ndarray) -> sparse.csr_array:
    """The values on a pattern, from one product for each colour."""
    products = _stack(times((colours == colour) * 1.0) for colour in range(colours.max() + 1))
    values = products[found.row, colours[found.col]] if found.nnz else np.zeros(0)
    matrix = sparse.csr_array((values, (found.row, found.col)), shape=found.shape)
    matrix.eliminate_zeros()
    return matrix
