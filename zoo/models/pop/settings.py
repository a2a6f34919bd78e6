"""POP's settings, and whether they fit the data."""

from typing import Annotated, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from zoo.errors import InputError
from zoo.settings.base import Settings

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)]
SIGMA_R_START = 0.3


class PopSettings(Settings):
    """The choices in a POP model.

    Attributes
    ----------
    last_year
        Later data are left out. By default it is the last year of the catch.
    sigma_r
        The standard deviation of log recruitment, or ``estimate``. By default it is the data's.
    sigma_r_start
        Where the estimate of `sigma_r` starts.
    composition
        The distribution of the proportions at age.
    add_variance
        Add ``1 / (10 A)`` to ``p (1 - p)`` in the variance of normal proportions, for `A` ages.
    priors
        Include the report's priors.
    fixed_at_start
        Parameters to hold at their starting values.
    """

    last_year: int | None = None
    sigma_r: Positive | Literal["estimate"] | None = None
    sigma_r_start: Positive | None = None
    composition: Literal["normal", "binomial"] = "normal"
    add_variance: bool = True
    priors: bool = True
    fixed_at_start: tuple[str, ...] = ()


def resolve(data: xr.Dataset, settings: PopSettings) -> PopSettings:
    """`settings` with every None filled in, and checked against `data`."""
    first, last = data["year"].values[[0, -1]].tolist()
    last_year = last if settings.last_year is None else settings.last_year
    if not first < last_year <= last:
        raise InputError(f"last_year is {last_year}.", f"Choose one from {first + 1} to {last}.")
    data = data.sel(year=slice(None, last_year))
    if data["index"].isnull().all():
        raise InputError(f"No survey has an index by {last_year}.", "Choose a later last_year.")
    _check_proportions(data, settings)
    sigma_r = settings.sigma_r or data["sigma_r"].item()
    usual_start = SIGMA_R_START if sigma_r == "estimate" else sigma_r
    filled = {
        "last_year": last_year,
        "sigma_r": sigma_r,
        "sigma_r_start": settings.sigma_r_start or usual_start,
    }
    return settings.model_copy(update=filled)


def _check_proportions(data: xr.Dataset, settings: PopSettings) -> None:
    observed = data["proportions"].transpose("fleet", "year", "sex", "age")
    p = observed.values
    if settings.composition == "binomial":
        bad, problem = (p < 0) | (p > 1), "which a binomial cannot give"
        remedy = 'Set composition = "normal".'
    elif not settings.add_variance:
        bad, problem = (p <= 0) | (p >= 1), "so its variance p (1 - p) is not positive"
        remedy = 'Set add_variance = true, or composition = "binomial".'
    else:
        return
    if bad.any():
        cell = observed[tuple(np.argwhere(bad)[0])]
        fleet, year, sex, age = (cell[dim].item() for dim in observed.dims)
        cause = f"Fleet {fleet} has a proportion of {cell.item():g} ({year}, {sex}, age {age})"
        raise InputError(f"{cause}, {problem}.", remedy)
