"""Tell a true boundary from the end of a ridge.

At either, the objective rises when one parameter alone is brought in from its edge. At the end of
a ridge the others can make up for that, so the objective is level once they are fitted again.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from inference.marginal.objective import Marginal, Pinned, Point
from inference.marginal.optimise import Descent, Optimum

LEVEL, RISE = 1e-5, 1e-3  # changes in the objective that count as none, and as some
CLEAR, STEEP = 0.01, 0.1  # the rises between which an edge is tested
STRIDE, MOST_STRIDES, MOST_STEPS = 1.5, 14, 25


class Edge(NamedTuple):
    """A seeming boundary: its parameters, a step in from it, and how many of those are level."""

    parameters: np.ndarray
    inward: np.ndarray
    level: float = 0.0


class Ridge(NamedTuple):
    """A point away from a seeming boundary that is no higher, and the parameters that moved."""

    point: Point
    parameters: np.ndarray


def find_ridges(
    marginal: Marginal, optimum: Optimum, covariance: np.ndarray, edges: Sequence[Edge]
) -> list[Ridge]:
    """Those of `edges` that are not true boundaries. `covariance` takes them all as known."""
    point, ridges = optimum.point, []
    probes = [(edge, probe) for edge in edges if (probe := _step_in(marginal, point, edge))]
    for edge, probe in probes:
        rise, start, moved = probe.value - point.value, probe, [edge]
        for other, theirs in probes:  # two that seem to be at an edge may make up for each other
            slopes = probe.gradient @ other.inward, point.gradient @ other.inward
            if other is not edge and slopes[0] < min(0.0, 2 * slopes[1]):
                both = marginal.at(start.theta + theirs.theta - point.theta, start)
                if both and both.value < max(start.value, theirs.value):
                    start, moved = both, [*moved, other]
        if start is probe and probe.gradient @ covariance @ probe.gradient / 2 < rise / 4:
            continue
        pinned = np.zeros(len(point.theta), dtype=bool)
        for held in edges:
            if not any(held is partner for partner in moved[1:]):
                pinned[np.abs(held.inward / optimum.units).argmax()] = True
        end = _refit(Pinned(marginal, pinned), start, point.value)
        if end.value - point.value < LEVEL + 1e-3 * rise:
            shift = np.abs(end.theta - point.theta) * np.sqrt(np.abs(np.diag(optimum.hessian)))
            shift *= np.diag(covariance) > 0
            others = np.flatnonzero(shift > max(0.1 * shift.max(), 0.01))
            involved = np.concatenate([others, *(one.parameters for one in moved)])
            ridges.append(Ridge(end, np.unique(involved)))
    return ridges


def _step_in(marginal: Marginal, point: Point, edge: Edge) -> Point | None:
    """A point in from the edge where the objective has clearly changed, though not by much."""
    low, high, found = edge.level, np.inf, None
    for _ in range(MOST_STRIDES):
        distance = min(low + STRIDE, (low + high) / 2)
        trial = marginal.at(point.theta + distance * edge.inward, found or point, gradient=False)
        if trial is None or trial.value > point.value + STEEP:
            high = distance
            continue
        low, found = distance, trial
        if not -RISE < found.value - point.value < CLEAR:
            break
    changed = found is not None and abs(found.value - point.value) > RISE
    return marginal.at(found.theta, found) if found and changed else None


def _refit(others: Pinned, start: Point, level: float) -> Point:
    """Descend from `start`, until it is plain that the objective will not come down to `level`."""
    descent = Descent(others, others.at(start.theta, start) or start, MOST_STEPS)
    descent.descend(
        lambda: descent.iterations > 3 and 20 * descent.decrement() < descent.point.value - level
    )
    return descent.point
