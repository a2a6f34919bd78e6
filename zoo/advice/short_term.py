"""A short-term forecast under a given F or catch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from zoo.advice.outlook import Outlook, Recruitment, outlook
from zoo.advice.projection import SERIES, Target, project
from zoo.advice.result import Advice, amount
from zoo.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.assessment import AssessmentFit
    from zoo.plots.style import Heading

Targets = float | Sequence[float | None] | Mapping[int, float] | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Advice):
    """The result of `forecast`. Its years begin with the model's last.

    Attributes
    ----------
    table
        The median, standard deviation and 95% interval of each series in each year.
    draws
        ``ssb``, ``recruitment``, ``f`` and ``catch``, by year and draw.
    limit
        The SSB that `risk` is measured against.
    """

    name: ClassVar[str] = "forecast"
    table: pd.DataFrame
    draws: xr.Dataset
    limit: float

    @property
    def risk(self) -> pd.Series:
        """The probability that SSB is below the limit, by year."""
        rows = self.table[self.table["series"] == "ssb"]
        return rows.set_index("year")["probability_below_limit"]

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"forecast": self.table.assign(limit=self.limit)}

    def _plots(self, heading: "Heading") -> dict[str, "Figure"]:
        from zoo.plots import forecasts

        return {"forecast": forecasts.forecast(self, heading)}


def forecast(
    fit: "AssessmentFit",
    *,
    years: int = 3,
    f: Targets = None,
    catch: Targets = None,
    f_scale: Targets = None,
    limit: float | None = None,
    recruitment: Recruitment | None = None,
    recruitment_years: int = 10,
    average: int = 5,
    draws: int = 1000,
    seed: int = 0,
) -> Forecast:
    """Project the stock from joint draws of a fit by any method, with process noise.

    Parameters
    ----------
    years
        How many years follow the model's last.
    f, catch, f_scale
        Targets for F, for the catch in weight, or for F as a multiple of the last year's. Each is
        one number for all years, a list with a number or None for each, or a mapping from years,
        which may include the model's last. Every draw meets the target. In a year that has none, F
        carries on from the year before.
    limit
        The SSB that risk is measured against. By default, the lowest estimate.
    recruitment, recruitment_years
        ``curve`` for the model's stock-recruit curve, which is the default where there is one, or
        ``recent`` to resample the estimates of this many last years.
    average
        How many of the last years give the mean life history.
    draws, seed
        With 0 draws, there is one projection from the estimates, without noise.
    """
    ahead = outlook(
        fit,
        years=years,
        limit=limit,
        recruitment=recruitment,
        recruitment_years=recruitment_years,
        average=average,
        draws=draws,
        seed=seed,
    )
    targets = _targets(ahead.future.years.tolist(), f=f, catch=catch, f_scale=f_scale)
    with np.errstate(all="ignore"):
        paths = project(ahead.future, targets)
    series = {name: (("year", "draw"), paths[name]) for name in SERIES}
    return Forecast(
        fit=fit,
        pressure=ahead.future.stock.population.pressure,
        notes=(*ahead.notes, _in_words(ahead, targets), *ahead.warnings(paths, "The target")),
        table=ahead.table(paths),
        draws=xr.Dataset(series, {"year": ahead.future.years}),
        limit=ahead.limit,
    )


def describe(target: Target) -> str:
    """A target in a few words."""
    forms = {"f": "F = {:.4g}", "catch": "catch = {:.6g}", "f_scale": "{:g} \u00d7 last F"}
    return "last F" if target == ("f_scale", 1) else forms[target[0]].format(target[1])


def _in_words(ahead: Outlook, targets: Mapping[int, Target]) -> str:
    years = ahead.future.years
    if not targets:
        return f"F carries on from {years[0]}."
    if len(set(targets.values())) == 1 and sorted(targets) == years[1:].tolist():
        return f"From {years[1]} on, the target is {describe(targets[years[1]])}."
    listed = "; ".join(f"{year}, {describe(target)}" for year, target in sorted(targets.items()))
    rest = " In other years F carries on." * (not set(years[1:]) <= set(targets))
    return f"Targets: {listed}.{rest}"


def _targets(years: list[int], **given: Any) -> dict[int, Target]:
    targets: dict[int, Any] = {}
    for kind, values in given.items():
        for year, value in _by_year(kind, values, years[1:]).items():
            if value is None:
                continue
            if year not in years:
                cause = (
                    f"{kind} is given for {year!r}, but the years are {years[0]} to {years[-1]}."
                )
                raise InputError(cause, "Correct the year, or forecast more years.")
            if year in targets:
                cause = f"{year} has a target for both {targets[year][0]} and {kind}."
                raise InputError(cause, "Give each year only one.")
            targets[year] = kind, amount(f"{kind} in {year}", value)
    return targets


def _by_year(kind: str, values: Any, years: list[int]) -> Mapping[Any, Any]:
    if isinstance(values, Mapping | pd.Series):
        return dict(values)
    if np.ndim(values) == 0:
        return dict.fromkeys(years, values)
    if len(values) != len(years):
        cause = f"{kind} has {len(values)} values for the years {years[0]} to {years[-1]}."
        raise InputError(cause, "Give one for each year, or change the number of years.")
    return dict(zip(years, values, strict=True))
