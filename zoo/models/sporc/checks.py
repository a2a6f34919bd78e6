"""Checks and defaults that several tables of settings need."""

from typing import Any, TypeVar

import xarray as xr

from zoo.errors import InputError
from zoo.files.limits import MAX_YEAR
from zoo.models.sporc.options import Deviations, Section

D = TypeVar("D", bound=Deviations)


def refuse(condition: Any, cause: str, remedy: str) -> None:
    if condition:
        raise InputError(cause, remedy)


def check_blocks(name: str, data: xr.Dataset, options: Section, *, later: bool = True) -> None:
    """Refuse blocks outside the model's years or ages, unless `later` years are allowed."""
    for setting in ("year_blocks", "age_blocks", "age_pools"):
        dim = setting.partition("_")[0]
        first, last = data[dim].values[[0, -1]].tolist()
        for start in getattr(options, setting, None) or ():
            refuse(
                not first <= start <= (MAX_YEAR if later and dim == "year" else last),
                f"{name}.{setting} has the {dim} {start}.",
                f"Give the first {dim} of each, from {first} to {last}.",
            )


def with_sigma(options: D, usual: float) -> D:
    """By default deviations are integrated if their sigma is estimated, and the reverse."""
    sigma = options.sigma or ("estimate" if options.integrate else usual)
    integrate = sigma == "estimate" if options.integrate is None else options.integrate
    return options.model_copy(update={"sigma": sigma, "integrate": integrate})
