"""Find random effects that only seem to have a mode.

Newton's method stops where the slope is negligible, and so also far along a tail that never turns
up, or on a ridge where rounding error keeps H positive. Laplace's method then takes a standard
deviation from a curvature that means nothing. The test is whether f rises as that curvature says.
"""

import numpy as np

from inference.marginal.objective import Marginal, Point
from inference.model.layout import Effects

VAGUE = 10.0  # an effect is tested if its standard deviation is this many times its size
MOST_TESTED = 32
STEPS = (0.1, 0.01)  # in standard deviations; the shorter is for when f has no value at the longer
WRONG = 100.0  # the factor by which the rise must differ from that of a normal density


def loose_effects(marginal: Marginal, point: Point) -> list[int]:
    """The random effects that lie on a ridge, or whose mode is at infinity."""
    if point.mode is None:
        return []
    factor, compression = point.mode.factor, point.mode.structure.compression
    sd = np.zeros(len(point.u))
    variances = factor.inverse_entries()[compression.diagonal]
    sd[compression.rows[compression.diagonal]] = np.sqrt(np.abs(variances))
    vague = np.flatnonzero(sd > VAGUE * _sizes(marginal.joint.random, point.u))
    loose, passed = np.zeros(len(sd), dtype=bool), 0
    for i in vague[np.argsort(-sd[vague])]:
        if loose[i]:
            continue
        direction = factor.solve(1.0 * (np.arange(len(sd)) == i)) / sd[i]
        if not _is_normal(marginal, point, direction):
            loose |= np.abs(direction) > 0.9 * sd
        elif (passed := passed + 1) == MOST_TESTED:
            break
    return np.flatnonzero(loose).tolist()


def _sizes(effects: Effects, u: np.ndarray) -> np.ndarray:
    """Each effect's size, or its site's median if greater, since one may chance to be near 0."""
    sizes = np.abs(u)
    for part in effects.packing.slices.values():
        if (own := (effects.first >= part.start) & (effects.first < part.stop)).any():
            sizes[own] = np.maximum(sizes[own], np.median(sizes[own]))
    return sizes


def _is_normal(marginal: Marginal, point: Point, direction: np.ndarray) -> bool:
    """Not if f stays level to one side, nor if it has walls on both, as on a curved ridge."""
    for step in STEPS:
        with np.errstate(all="ignore"):
            ends = [
                marginal.derivatives.slope(point.theta, point.u + side * direction)[0]
                for side in (step, -step)
            ]
            least = np.fmin.reduce(ends)
        if np.isfinite(least):
            return bool(1 / WRONG < (least - point.joint) / (step**2 / 2) < WRONG)
    return False
