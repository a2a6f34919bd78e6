"""Choose the cheapest Cholesky factorisation for a symmetric pattern."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import sparse

from inference.sparse.banded import BandedPlan
from inference.sparse.ordering import band_order, bandwidth
from inference.sparse.supernodal import SupernodalPlan

# LAPACK's band routines do about this many operations in the time that the general path does one.
BAND_ADVANTAGE = 6
CHEAP = 3e7
# And this many in each turn of its loop in Python, of which a long chain of effects needs many.
TURN = 2e5


class Factor(Protocol):
    """A factor of a positive-definite matrix H. Vectors may be the columns of a matrix."""

    log_det: float

    def solve(self, vector: np.ndarray) -> np.ndarray:
        """H⁻¹ times `vector`."""

    def correlate(self, noise: np.ndarray) -> np.ndarray:
        """Turn independent standard normal `noise` into a draw with covariance H⁻¹."""

    def inverse_entries(self) -> np.ndarray:
        """H⁻¹ at the entries of H's lower triangle."""


Factorise = Callable[[np.ndarray], Factor]
"""Factors a lower triangle's entries. Raises `LinAlgError` unless they are positive definite."""


def plan_cholesky(rows: np.ndarray, columns: np.ndarray, size: int) -> Factorise:
    """Plan the factorisation of matrices whose lower triangle has these entries.

    The most connected effects may form a dense border, and the rest are ordered into a band. No
    border gives a band matrix, and no band a dense one. Where the best of these wastes too much,
    as for a two-dimensional field, a general sparse factor is used.
    """
    cost, band = plan_band(rows, columns, size)
    if cost > CHEAP and 2 * len(rows) - size < 0.2 * size**2:
        general = SupernodalPlan(rows, columns, size)
        if BAND_ADVANTAGE * general.cost < cost and TURN * len(general.batches) < cost:
            return general
    return band


def plan_band(rows: np.ndarray, columns: np.ndarray, size: int) -> tuple[float, BandedPlan]:
    """The cheapest split into a band and a border, after its cost in operations."""
    half = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
    graph = (half + half.T).tocsr()
    degree = np.diff(graph.indptr)
    levels = np.unique(degree)
    widest_gaps = levels[np.argsort(levels[:-1] / levels[1:])[:8]]
    best = (size**3 / 3, np.arange(size), size)
    for level in (levels[-1], *widest_gaps):
        inside, border = np.flatnonzero(degree <= level), np.flatnonzero(degree > level)
        part = graph[inside][:, inside]
        order = band_order(part)
        width = bandwidth(part, order)
        cost = 3 * len(inside) * float(width + len(border)) ** 2 + len(border) ** 3 / 3
        if cost < best[0]:
            best = (cost, np.concatenate([inside[order], border]), len(border))
    return best[0], BandedPlan(rows, columns, *best[1:])
