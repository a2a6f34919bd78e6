"""A start near an optimum of a rough objective, found by way of easier problems.

Where log det H changes sharply with θ, the exact curvature of f misleads a search, and one that
learns all the curvature from its steps does better. Either can run into a θ at which H is singular
and the objective falls without limit, so there may be several routes to try.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from inference.joint import Joint
from inference.marginal import Marginal, Point
from inference.method import Progress, silent
from inference.optimise import _Search
from inference.problem import Problem
from inference.runtime import numerics

SHORT, LONG = 40, 400  # steps, in the earlier problems of a route and in its last
LEVEL, CLIFF = 0.5, 1e4  # gradients that mean an optimum is close, and that a singular H is


def approach(
    problem: Problem, rounds: Iterable[Iterable[Sequence[Problem]]], progress: Progress = silent
) -> Iterator[Problem]:
    """`problem`, starting at each optimum that a route reaches, or as it is if none does.

    A route is problems with the same latent sites, each searched from where the one before ended.
    All routes of a round are followed, and their ends come lowest first. A later round is begun
    only if more starts are asked for.
    """
    reached = False
    for routes in rounds:
        ends = filter(None, (_follow(route, progress) for route in routes))
        for _, start in sorted(ends, key=lambda end: end[0]):
            reached = True
            yield problem.replace(start=start)
    if not reached:
        yield problem


@numerics()
def _follow(route: Sequence[Problem], progress: Progress) -> tuple[float, Any] | None:
    """The objective and the latent sites at the end of a route, if that is near an optimum."""
    start = route[0].start
    for stage in route:
        joint = Joint(stage.replace(start=start))
        point = _descend(Marginal(joint), LONG if stage is route[-1] else SHORT, progress)
        if point is None:
            return None
        found = joint.describe(point.theta, point.u)
        start = {name: found["value", name] for name in joint.sites.latent}
    return (point.value, start) if point and _steepness(point) < LEVEL else None


def _steepness(point: Point) -> float:
    return float(np.abs(point.gradient).max(initial=0.0))


def _descend(marginal: Marginal, steps: int, progress: Progress) -> Point | None:
    """Where BFGS steps lead, or None if the objective has no value or runs over a cliff."""
    first = marginal.at(marginal.joint.start[0])
    if first is None or not len(first.theta):
        return first
    cliff = max(CLIFF, 10 * _steepness(first))

    def watch(message: str) -> None:
        progress(message)
        if _steepness(search.point) > cliff:
            search.budget = 0

    search = _Search(marginal, first, steps, watch)
    search._renewal = steps + 1
    search.descend()
    return search.point if search.budget else None
