"""Starts for a rough objective, which first go downhill on the problem's `easier` ones.

A smoother objective has fewer and wider minima, and a search of it is quicker. So the hops are made
there, and only those of its minima that are new and low need be taken on to the problem itself.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import cycle, pairwise

import numpy as np

from inference.marginal.objective import Marginal, Point
from inference.marginal.optimise import scout
from inference.marginal.places import looks_like
from inference.marginal.starts import HOPS, Start, Starts, latent
from inference.problem import Problem
from inference.progress import Progress

WIDER = 2.0  # hops are this much longer than on the problem itself
PASSING, LAST = 40, 80  # the most steps on a route's earlier problems, and on its last
WORTH = 10.0  # a valley that is this far above the lowest is not worth following
SPAN, STALL = 10, 0.01  # a descent is over when so many steps bring less than this


@dataclass(eq=False)
class Valley:
    """A minimum of a route's last problem, and the latent sites of the last search to reach it."""

    point: Point
    start: Start


class Detours:
    """Follows `routes`. `like` makes the objective of a problem, as the method in use has it."""

    def __init__(
        self,
        routes: Sequence[Sequence[Problem]],
        like: Callable[[Problem], Marginal],
        rng: np.random.Generator,
        progress: Progress,
    ) -> None:
        self._route, self._untried = routes[0], list(routes)
        self._marginal, self._rng, self._progress = cache(like), rng, progress
        self._hops = cycle((*HOPS, None))
        self._valleys: list[Valley] = []

    def another(self, lost: bool) -> Valley | None:
        """The valley to which the next start leads, which may be one that was given before.

        The first start is the problem's own, as it is for each other route while the search is
        `lost`. Then two hops from the lowest valley and a jitter take turns.
        """
        route = self._route
        if self._untried and (lost or self._untried[0] is route):
            route = self._untried.pop(0)
            return self._down(route, self._starts(route[0]).at({}))
        if (size := next(self._hops)) and self._valleys:
            lowest = min(self._valleys, key=lambda valley: valley.point.value)
            return self._down(route[-1:], self._starts(route[-1]).hop(lowest.point, WIDER * size))
        return self._down(route, self._starts(route[0]).jittered())

    def is_low(self, valley: Valley) -> bool:
        """Whether it might lead to the lowest minimum of the problem itself."""
        return valley not in self._valleys or valley.point.value < self._bar()

    def _bar(self) -> float:
        return min((valley.point.value for valley in self._valleys), default=np.inf) + WORTH

    def _starts(self, problem: Problem) -> Starts:
        return Starts(self._marginal(problem), self._rng)

    def _down(self, route: Sequence[Problem], point: Point | None) -> Valley | None:
        for stage, following in pairwise(route):
            if not (point := self._descend(stage, point, PASSING)):
                return None
            point = self._starts(following).at(latent(self._marginal(stage).joint, point))
        # Heights can be compared only on one problem, which is the last of the first route.
        usual = route[-1] is self._route[-1]
        valleys, bar = (self._valleys, self._bar()) if usual else ([], np.inf)
        if not (point := self._descend(route[-1], point, LAST, valleys, bar)):
            return None
        start = latent(self._marginal(route[-1]).joint, point)
        if not (valley := _among(valleys, point)):
            valleys.append(valley := Valley(point, start))
        valley.start = start
        return valley

    def _descend(
        self,
        problem: Problem,
        point: Point | None,
        steps: int,
        known: Collection[Valley] = (),
        bar: float = np.inf,
    ) -> Point | None:
        """Go down to a `known` valley, or until the fall stalls or is too slow to pass `bar`."""
        heights: list[float] = []

        def over(point: Point) -> bool:
            heights.append(point.value)
            fall = heights[-SPAN - 1] - point.value if len(heights) > SPAN else np.inf
            return fall < max(STALL, (point.value - bar) / SPAN) or bool(_among(known, point))

        descent = point and scout(self._marginal(problem), point, steps, self._progress, over)
        return descent.point if descent else None


def _among(valleys: Collection[Valley], point: Point) -> Valley | None:
    return next((valley for valley in valleys if looks_like(point, valley.point)), None)
