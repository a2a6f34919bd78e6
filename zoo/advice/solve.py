"""Roots and maxima of a function that must be given a value for every draw at once."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.optimize import elementwise

Function = Callable[[np.ndarray], np.ndarray]


def root(function: Function, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Where `function` is zero between `low` and `high`. NaN if it keeps its sign."""
    return _solve(elementwise.find_root, function, (low, high), {"xrtol": 1e-12, "xatol": 1e-14})


def rise(function: Function, high: np.ndarray) -> np.ndarray:
    """Where a rising `function` is zero between 0 and `high`.

    It is minus infinity if the function is above zero already, and infinity if it never gets there.
    """
    low = np.zeros(high.shape)
    first, last = function(low), function(high)
    found = root(function, low, high) if np.any((first < 0) & (last >= 0)) else low * np.nan
    return np.select([first > 0, first == 0, last < 0], [-np.inf, 0.0, np.inf], found)


def first_fall(function: Function, grid: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Where `function`, which has these `values` on a (point, draw) `grid`, first falls to zero."""
    after = np.maximum(np.argmax(values <= 0, axis=0), 1)
    return root(function, *_rows(grid, after, -1, 0))


def peak(function: Function, grid: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Where such a function is greatest. NaN if that is at either end of the grid."""
    best = np.argmax(np.nan_to_num(values, nan=-np.inf), axis=0)
    inside = np.clip(best, 1, len(grid) - 2)
    bracket = _rows(grid, inside, -1, 0, 1)
    found = _solve(elementwise.find_minimum, lambda x: -function(x), bracket, {"xrtol": 1e-7})
    return np.where(best == inside, found, np.nan)


def _rows(grid: np.ndarray, at: np.ndarray, *offsets: int) -> tuple[np.ndarray, ...]:
    return tuple(grid[at + offset, np.arange(grid.shape[1])] for offset in offsets)


def _solve(
    solver: Callable[..., Any],
    function: Function,
    bracket: Sequence[np.ndarray],
    tolerances: Mapping[str, float],
) -> np.ndarray:
    """SciPy passes on only the elements that are unsolved, so the others are filled in."""
    bracket = np.broadcast_arrays(*bracket)
    whole = bracket[0].astype(float).ravel()

    def unsolved(x: np.ndarray, at: np.ndarray) -> np.ndarray:
        whole[at.astype(int)] = x
        return function(whole.reshape(bracket[0].shape)).ravel()[at.astype(int)]

    ends = tuple(end.ravel() for end in bracket)
    found = solver(unsolved, ends, args=(np.arange(whole.size),), tolerances=tolerances)
    return np.where(found.success, found.x, np.nan).reshape(bracket[0].shape)
