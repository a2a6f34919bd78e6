"""Recover a sparse matrix from far fewer matrix-vector products than it has columns."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import sparse

from inference.sparse.colouring import colour_columns

Product = Callable[[np.ndarray], np.ndarray]
FEW_COLUMNS = 200


def find_pattern(times: Product, size: int) -> sparse.csr_array:
    """Where the symmetric matrix behind `times` may differ from zero, with the whole diagonal."""
    if size <= FEW_COLUMNS:
        pattern = find_matrix(times, size).astype(bool)
    else:
        pattern = _candidates(times, size, symmetric=True)
    return (pattern + pattern.T + sparse.eye_array(size, dtype=bool)).tocsr()


def find_matrix(times: Product, size: int) -> sparse.csr_array:
    """The matrix behind `times`, which has `size` columns."""
    if size <= FEW_COLUMNS:
        return _stack(times(unit) for unit in np.eye(size))
    return _read(times, _candidates(times, size, symmetric=False))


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


def _read(times: Product, pattern: sparse.csr_array) -> sparse.csr_array:
    """The values on a pattern, from one product for each colour."""
    found = pattern.tocoo()
    crowded = np.diff(pattern.indptr).max() > pattern.shape[1] / 2
    colours = np.arange(pattern.shape[1]) if crowded else colour_columns(pattern)
    products = _stack(times((colours == colour) * 1.0) for colour in range(colours.max() + 1))
    values = products[found.row, colours[found.col]] if found.nnz else np.zeros(0)
    matrix = sparse.csr_array((values, (found.row, found.col)), shape=found.shape)
    matrix.eliminate_zeros()
    return matrix
