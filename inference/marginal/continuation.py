"""A start near an optimum of a rough objective, found by way of easier problems.

Where log det H changes sharply with θ, the exact curvature of f misleads a search, and one that
learns all the curvature from its steps does better. Either can run into a θ at which H is singular
and the objective falls without limit, so there may be several routes to try.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import linalg

from inference.compiler.runtime import numerics
from inference.marginal.objective import Marginal, Point
from inference.marginal.optimise import _positive, _Search
from inference.model.joint import Joint
from inference.problem import Problem
from inference.progress import Progress, silent

SHORT, LONG = 40, 400  # steps, in the earlier problems of a route and in its last
LEVEL, CLIFF = 0.5, 1e4  # gradients that mean an optimum is close, and that a singular H is
HOPS = (1.5, 3.0)  # in turn, the standard errors by which a hop moves each direction
LOWER = 1e-3  # the least fall that counts as another minimum

Start = Mapping[str, Any]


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


def explore(
    problem: Problem, known: Start | None, others: Iterable[Start], hops: int, seed: int = 0
) -> list[Start]:
    """Starts at minima below the `known` one, lowest first.

    They are searched for from `others`, and then by random hops from the lowest point so far.
    """

    def end_of(start: Start) -> list[tuple[float, Start]]:
        end = _follow([problem.replace(start={**problem.start, **start})], silent)
        return [end] if end else []

    ends = end_of(known) if known else []
    bar, rng = ends[0][0] - LOWER if ends else np.inf, np.random.default_rng(seed)
    for start in others:
        ends += end_of(start)
    for hop in range(hops):
        lowest = min(ends, key=lambda end: end[0])[1] if ends else problem.start
        ends += end_of(_hop(problem.replace(start=lowest), HOPS[hop % len(HOPS)], rng))
    ends.sort(key=lambda end: end[0])
    gaps = np.diff([value for value, _ in ends], prepend=-np.inf)
    return [end[1] for end, gap in zip(ends, gaps, strict=True) if end[0] < bar and gap > LOWER]


@numerics()
def _hop(problem: Problem, size: float, rng: np.random.Generator) -> Start:
    """The problem's start, moved at random in proportion to its uncertainty."""
    joint = Joint(problem)
    marginal = Marginal(joint)
    point = marginal.at(joint.start[0], gradient=False)
    if point is None or not len(point.theta):
        return problem.start
    root = linalg.cholesky(_positive(marginal.sensitivity(point)[1], floor=1.0))
    theta = point.theta + size * linalg.solve_triangular(root, rng.normal(size=len(root)))
    return _latent(joint, marginal.at(theta, point, gradient=False) or point)


def _latent(joint: Joint, point: Point) -> Start:
    found = joint.describe(point.theta, point.u)
    return {name: found["value", name] for name in joint.sites.latent}


@numerics()
def _follow(route: Sequence[Problem], progress: Progress) -> tuple[float, Any] | None:
    """The objective and the latent sites at the end of a route, if that is near an optimum."""
    start = route[0].start
    for stage in route:
        joint = Joint(stage.replace(start=start))
        point = _descend(Marginal(joint), LONG if stage is route[-1] else SHORT, progress)
        if point is None:
            return None
        start = _latent(joint, point)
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
