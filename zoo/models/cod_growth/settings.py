"""The cod growth model's settings, and whether the data suit it."""

from typing import Annotated, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from zoo.errors import InputError
from zoo.settings.base import Settings

Spread = Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)] | Literal["estimate"]
FEWEST_AGES = 5


class CodGrowthSettings(Settings):
    """The choices in a cod growth model.

    Attributes
    ----------
    sigma_g, sigma_r
        The standard deviations of the cohorts' growth and of log recruitment, or ``estimate``.
    fbar_ages
        The first and last age of mean F. By default, all that are caught but the two at the ends.
    """

    sigma_g: Spread = "estimate"
    sigma_r: Spread = 0.7
    fbar_ages: tuple[int, int] | None = None


def resolve(data: xr.Dataset, settings: CodGrowthSettings) -> CodGrowthSettings:
    """`settings` with every None filled in, and checked against `data`."""
    first, last = data["first_age"].values[0].item(), data["last_age"].values[0].item()
    if last < data["age"].values[-1]:
        cause = f"The catch ends at age {last}, and a survey has older fish."
        raise InputError(cause, "The cod-growth model needs one plus group: sum those ages.")
    weighed = np.count_nonzero((data["catch_weight"].values[:, :-1] > 0).any(axis=0))
    if weighed < FEWEST_AGES - 1:
        cause = f"The catch has weights at {weighed} ages below the plus group."
        raise InputError(cause, f"A growth curve needs {FEWEST_AGES - 1}. Use another model.")
    low, high = settings.fbar_ages or (first + 1, last - 1)
    if not first <= low <= high <= last:
        remedy = f"Give two ages in order, from {first} to {last}."
        cause = f"The setting fbar_ages cannot be {[low, high]}."
        raise InputError(cause, remedy, setting="fbar_ages")
    return settings.model_copy(update={"fbar_ages": (low, high)})
