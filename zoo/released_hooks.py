"""Two hooks of `Family` that users' families may still define.

`Problem.easier` serves in place of `routes`, and `Family.fit` in place of `revise`.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Generic, TypeVar

import xarray as xr

from inference import Fit, Problem
from inference.marginal.continuation import approach
from inference.progress import Progress
from zoo.settings.base import Settings

S = TypeVar("S", bound=Settings)
Route = list[dict[str, object]]


class ReleasedHooks(Generic[S]):
    def routes(self, data: xr.Dataset, settings: S) -> list[list[Route]]:
        """For a rough objective, rounds of routes to a good start.

        A route lists changes to the settings that give easier models, to be searched in turn before
        the model itself. The lowest end of a round is fitted, and the next round is for when none
        of them converges.
        """
        return []

    def revise(self, data: xr.Dataset, settings: S, fit: Fit) -> dict[str, object]:
        """Changes to the settings that a first fit calls for. With any, a second is made."""
        return {}


def by_routes(
    rounds: list[list[Route]],
    problem: Problem,
    changed: Callable[[Mapping[str, object]], Problem],
    progress: Progress,
) -> Iterator[Problem]:
    """`problem` from each start that these `rounds` of routes give, or as it is with none."""

    def stages(route: Route) -> list[Problem]:
        return [*map(changed, route), problem]

    return approach(problem, (map(stages, routes) for routes in rounds), progress)
