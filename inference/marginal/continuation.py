"""A start near an optimum of a rough objective, found by way of easier problems.

A search can run into a θ at which H is singular and the objective falls without limit, so there
may be several routes to try.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from inference.compiler.runtime import numerics
from inference.marginal.objective import Marginal
from inference.marginal.optimise import scout
from inference.marginal.starts import HOPS, Start, Starts, latent
from inference.model.joint import Joint
from inference.problem import Problem
from inference.progress import Progress, silent

SHORT, LONG = 40, 400  # steps, in the earlier problems of a route and in its last
LEVEL = 0.5  # a gradient that means that an optimum is close
LOWER = 1e-3  # the least fall that counts as another minimum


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
    if (point := marginal.at(joint.start[0], gradient=False)) is None:
        return problem.start
    return latent(joint, Starts(marginal, rng).hop(point, size) or point)


@numerics()
def _follow(route: Sequence[Problem], progress: Progress) -> tuple[float, Start] | None:
    """The objective and the latent sites at the end of a route, if that is near an optimum."""
    start = route[0].start
    for stage in route:
        joint = Joint(stage.replace(start=start))
        marginal, steps = Marginal(joint), LONG if stage is route[-1] else SHORT
        first = marginal.at(joint.start[0])
        if first is None or (descent := scout(marginal, first, steps, progress)) is None:
            return None
        start, value, slope = latent(joint, descent.point), descent.point.value, descent.steepness()
    return (value, start) if slope < LEVEL else None
