"""A short-term forecast under a given F or catch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from zoo.advice.outlook import Outlook, Recruitment, outlook
from zoo.advice.points import f_points
from zoo.advice.projection import SERIES, Kind, Target, project
from zoo.advice.result import Advice, amount
from zoo.advice.stock import Stock
from zoo.assessment.core import AssessmentFit
from zoo.errors import InputError
from zoo.wording import interval, probability, rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

Value = float | str | None
Targets = Value | Sequence[Value] | Mapping[int, Value]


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
    title: ClassVar[str] = "Forecast"
    captions: ClassVar[Mapping[str, str]] = {
        "forecast": "The last years of the fit, and the medians of the forecast, with 95% "
        "intervals. The forecast begins with draws of the model's last year.",
    }
    table: pd.DataFrame
    draws: xr.Dataset
    limit: float
    _past: Stock

    @property
    def risk(self) -> pd.Series:
        """The probability that SSB is below the limit, by year."""
        rows = self.table[self.table["series"] == "ssb"]
        return rows.set_index("year")["probability_below_limit"]

    def digest(self) -> pd.DataFrame:
        columns = {"Year": [str(year) for year in self.risk.index]}
        for name in ("f", "catch", "recruitment", "ssb"):
            rows = self.table[self.table["series"] == name]
            columns[self.label(name)] = [rounded(value) for value in rows["estimate"]]
        columns["95% interval of SSB"] = [interval(row) for _, row in rows.iterrows()]
        return pd.DataFrame(columns | {"Risk": [probability(risk) for risk in self.risk]})

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"forecast": self.table.assign(limit=self.limit)}

    def _plots(self, heading: "Heading") -> dict[str, "Figure"]:
        from zoo.plots import forecasts

        caught = pd.Series(self._past.catch()[:, 0], self._past.years)
        fit = self.fit.fit
        sites = {name: self.pressure if name == "f" else name for name in self.table["series"]}
        fitted = {
            name: fit.labelled(site)
            for name, site in sites.items()
            if site in fit.estimate and fit.dims(site) == ("year",)
        }
        figure = forecasts.forecast(self.table, fitted, caught, self.limit, self.label, heading)
        return {"forecast": figure}


def forecast(
    fit: AssessmentFit,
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
        a mapping from years, which may include the model's last; a list with a value or None for
        each later year; or one value for all that have no other. An F may be the name of a
        reference point. Every draw meets the target. Without one, F carries on.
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
    targets = _targets(
        fit, ahead.future.years.tolist(), {"f": f, "catch": catch, "f_scale": f_scale}
    )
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
        _past=ahead.estimates,
    )


def describe(target: Target) -> str:
    """A target in a few words."""
    forms = {"f": "F = {:.4g}", "catch": "catch = {:.10g}", "f_scale": "{:g} \u00d7 last F"}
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


def _targets(
    fit: AssessmentFit, years: list[int], given: Mapping[Kind, Targets]
) -> dict[int, Target]:
    dated = {kind: _by_year(kind, values, years[1:]) for kind, values in given.items()}
    targets: dict[int | None, Target] = {}
    for kind, values in dated.items():
        named = kind == "f" and any(isinstance(value, str) for value in values.values())
        points = f_points(fit, list(values.values())) if named else {}
        for year, value in values.items():
            if year is not None and year not in years:
                cause = (
                    f"{kind} is given for {year!r}, but the years are {years[0]} to {years[-1]}."
                )
                raise InputError(cause, "Correct the year, or forecast more years.")
            if year in targets:
                cause = f"{targets[year][0]} and {kind} are both given for {year or 'all years'}."
                raise InputError(cause, "Give each year only one target.")
            targets[year] = kind, amount(kind, points.get(str(value), value))
    otherwise = targets.pop(None, None)
    usual = dict.fromkeys(years[1:], otherwise) if otherwise else {}
    return usual | {year: target for year, target in targets.items() if year is not None}


def _by_year(kind: str, values: Targets, years: list[int]) -> dict[int | None, float | str]:
    """The values that were given, by year, or under None if one is for all years."""
    if isinstance(values, Mapping | pd.Series):
        return {year: value for year, value in values.items() if value is not None}
    given = np.array(values, object)
    if given.ndim and len(given) != len(years):
        cause = f"{kind} has {len(given)} values for the years {years[0]} to {years[-1]}."
        raise InputError(cause, "Give one for each year, or change the number of years.")
    pairs = zip(years, given, strict=True) if given.ndim else [(None, given.item())]
    return {year: value for year, value in pairs if value is not None}
