"""Two hooks of `Family` that users' families may still define. `Family.fit` replaces them."""

from typing import TYPE_CHECKING, Generic, TypeVar

import xarray as xr

from zoo.settings.base import Settings

if TYPE_CHECKING:
    from inference import Fit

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

    def revise(self, data: xr.Dataset, settings: S, fit: "Fit") -> dict[str, object]:
        """Changes to the settings that a first fit calls for. With any, a second is made."""
        return {}
