"""A second search, for one that ran so far towards a boundary that rounding error took over.

As a variance nears 0 or a correlation 1, H becomes almost singular, and the noise in log det H
hides the optimum of the other parameters. The objective hardly changes out there, so such a
parameter is brought back to where H is better conditioned, and pinned while the others settle.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from inference.marginal.objective import Marginal, Pinned, Point
from inference.marginal.optimise import FAR, Optimum, minimise
from inference.progress import Progress

# What a further unit step back may add to the objective, which bounds what was given up to get
# there. Each is tried when the one before leaves too much noise.
ALLOWANCES = (1e-4, 3e-3, 2e-2)
CLEAR, LONGEST = 0.2, 60  # a rise that is no noise, and the most steps to look for it


def retreats(
    marginal: Marginal, optimum: Optimum, budget: int, progress: Progress
) -> Iterator[Optimum]:
    """Optima with the parameters that are at a boundary pinned, nearest to it first."""
    for allowance in ALLOWANCES:
        point, pinned = optimum.point, np.zeros(len(optimum.hessian), dtype=bool)
        for i in np.argsort(-np.abs(point.theta)):
            far = abs(point.theta[i]) > FAR and optimum.units[i] == 1
            if far and (back := _step_back(marginal, point, i, allowance)):
                point, pinned[i] = back, True
        others, left = Pinned(marginal, pinned), budget - optimum.iterations
        if left < 1 or not pinned.any() or not (first := others.at(point.theta, point)):
            continue
        found = minimise(others, first, left, progress)
        steps = optimum.iterations + found.iterations
        if not (end := marginal.at(found.point.theta, found.point)):
            continue
        if all(_presses(marginal, end, int(i), allowance) for i in np.flatnonzero(pinned)):
            hessian = found.hessian * np.outer(~pinned, ~pinned)
            optimum = Optimum(end, hessian, steps, found.units, pinned)
        else:  # the optimum lies further in
            found = minimise(marginal, end, budget - steps, progress)
            optimum = replace(found, iterations=steps + found.iterations)
        yield optimum


def _walk(marginal: Marginal, point: Point, i: int) -> list[Point]:
    """Steps of one parameter towards 0 until the objective clearly rises, if it ever does."""
    step, path = -np.sign(point.theta[i]) * np.eye(len(point.theta))[i], [point]
    while len(path) < LONGEST:
        length = max(1.0, abs(path[-1].theta[i]) / 2 - 15)
        trial = marginal.at(path[-1].theta + length * step, path[-1], gradient=False)
        if trial is None:
            break
        path.append(trial)
        if trial.value > point.value + CLEAR:
            return path
    return []


def _step_back(marginal: Marginal, point: Point, i: int, allowance: float) -> Point | None:
    """The last point of the walk from which a step still costs less than `allowance`."""
    path = _walk(marginal, point, i)
    level = np.flatnonzero(np.diff([stop.value for stop in path]) < allowance)
    return path[level[-1]] if len(level) else None


def _presses(marginal: Marginal, point: Point, i: int, allowance: float) -> bool:
    """Whether the objective is still level in a parameter, and only rises away from its edge."""
    path = _walk(marginal, point, i)
    rises = np.diff([stop.value for stop in path])
    if not len(rises) or rises[0] > 3 * allowance or rises.min() < -allowance / 10:
        return False
    beyond = marginal.at(2 * point.theta - path[1].theta, point, gradient=False)
    return beyond is not None and abs(beyond.value - point.value) < 3 * allowance
