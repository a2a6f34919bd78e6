"""From a Lowestoft data set to what the model function takes."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import xarray as xr

from zoo.arrays import ByYearAge
from zoo.declarations import Priors
from zoo.models.cod_growth.settings import CodGrowthSettings


class CodGrowthData(TypedDict):
    """The model's numbers. Observations are logged, by site, with zero where not `present`."""

    m: ByYearAge
    maturity: ByYearAge
    f_before_spawning: ByYearAge
    m_before_spawning: ByYearAge
    observed: dict[str, ByYearAge]
    present: dict[str, ByYearAge]
    priors: Priors


@dataclass(frozen=True)
class Fleet:
    """One source of data: the catch, a survey, a biomass index or the catch's weights.

    Attributes
    ----------
    ages, q, errors
        Its columns of the tables, its part of the catchabilities, and which sd each column has.
    """

    site: str
    name: str
    kind: str
    time: float
    ages: slice
    q: slice
    errors: tuple[int, ...]


@dataclass(frozen=True)
class Design:
    """What shapes the model, as opposed to the numbers that pass through it.

    Attributes
    ----------
    caught, fbar
        The columns that are in the catch, and in mean F.
    f_years, f_of_year
        The years that have a catch and so a level of F, and which level each year takes.
    """

    fleets: tuple[Fleet, ...]
    ages: range
    caught: slice
    fbar: slice
    f_years: tuple[int, ...]
    f_of_year: tuple[int, ...]


def design(data: xr.Dataset, settings: CodGrowthSettings) -> Design:
    ages = range(data["age"].values[0], data["age"].values[-1] + 1)

    def columns(first: int, last: int) -> slice:
        return slice(int(first) - ages.start, int(last) + 1 - ages.start)

    caught = columns(data["first_age"].values[0], ages[-1])
    sources = []
    for i, (name, kind) in enumerate(zip(data["fleet"].values, data["kind"].values, strict=True)):
        own = columns(data["first_age"].values[i], data["last_age"].values[i])
        site, time = f"log_survey_{i}" if i else "log_catch", data["time"].values[i].item()
        sources.append(
            (site, str(name), str(kind), time, slice(0, 1) if kind == "biomass" else own)
        )
    sources.append(("log_catch_weight", "Catch weights", "weight", 0.0, slice(caught.start, -1)))
    fleets, q, errors = [], 0, 0
    for site, name, kind, time, own in sources:
        width = len(ages[own])
        places = tuple(errors + min(column, 1) for column in range(width))
        end = q + width * (kind in ("survey", "biomass"))
        fleets.append(Fleet(site, name, kind, time, own, slice(q, end), places))
        q, errors = end, places[-1] + 1
    fished = np.isfinite(data["observed"].values[0]).any(axis=1)
    return Design(
        fleets=tuple(fleets),
        ages=ages,
        caught=caught,
        fbar=columns(*settings.fbar_ages or (ages[0], ages[-1])),
        f_years=tuple(data["year"].values[fished].tolist()),
        f_of_year=tuple(np.maximum(np.cumsum(fished) - 1, 0).tolist()),
    )


def table_of(data: xr.Dataset, design: Design, fleet: Fleet) -> xr.DataArray:
    """A source's data by year and age, with NaN where missing."""
    if fleet.kind == "weight":
        return data["catch_weight"].where(data["catch_weight"] > 0).isel(age=fleet.ages)
    return data["observed"].isel(fleet=design.fleets.index(fleet), age=fleet.ages, drop=True)


def arrays(data: xr.Dataset, design: Design) -> CodGrowthData:
    """The model's numbers, as yet without its priors."""
    logs = {fleet.site: np.log(table_of(data, design, fleet).values) for fleet in design.fleets}
    return CodGrowthData(
        m=data["natural_mortality"].values,
        maturity=data["maturity"].values,
        f_before_spawning=data["f_before_spawning"].values,
        m_before_spawning=data["m_before_spawning"].values,
        observed={site: np.nan_to_num(values) for site, values in logs.items()},
        present={site: np.isfinite(values) for site, values in logs.items()},
        priors={},
    )
