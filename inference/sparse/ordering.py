"""Order the rows of a symmetric pattern so that its entries lie near the diagonal."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

SWEEPS = 4


def bandwidth(graph: sparse.sparray, order: np.ndarray) -> int:
    """The diagonals on one side that hold entries in this order, the main one included."""
    place, entries = np.argsort(order), graph.tocoo()
    return int(np.max(place[entries.row] - place[entries.col], initial=0)) + 1


def band_order(graph: sparse.csr_array) -> np.ndarray:
    """The narrowest of several breadth-first orders, each from where the one before ended.

    SciPy's reverse Cuthill-McKee starts at a row with few entries. In the middle of a time series,
    that spreads both ways and doubles the band.
    """
    orders = [csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True).astype(np.intp)]
    parts = csgraph.connected_components(graph, directed=False)[1]
    for _ in range(SWEEPS):
        order = orders[-1]
        orders.append(order[_sweep(graph[order][:, order], parts[order])][::-1])
    return min(orders, key=lambda order: bandwidth(graph, order))


def _sweep(graph: sparse.csr_array, parts: np.ndarray) -> np.ndarray:
    """Breadth first through each connected part in turn, from its first row."""
    size, firsts = len(parts), np.unique(parts, return_index=True)[1]
    graph.sort_indices()
    columns = np.append(graph.indices, firsts).astype(np.int32)
    starts = np.append(graph.indptr, len(columns)).astype(np.int32)
    rooted = sparse.csr_array((np.ones(len(columns)), columns, starts), (size + 1, size + 1))
    found = csgraph.breadth_first_order(rooted, size, return_predecessors=False)[1:]
    return found[np.argsort(parts[found], kind="stable")]
