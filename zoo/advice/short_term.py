"""A short-term forecast under targets for F, the catch or SSB."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from zoo.advice.assumptions import Estimate, Meet, Recruitment, assume
from zoo.advice.draws import estimated
from zoo.advice.outlook import Outlook, outlook
from zoo.advice.projection import MORE_SERIES, SERIES, project
from zoo.advice.result import Advice
from zoo.advice.stock import Span, Stock
from zoo.advice.targets import Kind, Target, Targets, by_year
from zoo.assessment.core import AssessmentFit
from zoo.errors import InputError
from zoo.wording import interval, probability, rounded, suggestion

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Advice):
    """The result of `forecast`. Its years begin with the base year, by default the model's last.

    Attributes
    ----------
    table
        The median, standard deviation and 95% interval of each series in each year.
    draws
        ``ssb``, ``recruitment``, ``f``, ``catch`` and any other series, by year and draw.
    fleets
        As `table`, for each fleet's catch, landings, discards and F. It is empty for one fleet.
    limit
        The SSB that `risk` is measured against.
    """

    name: ClassVar[str] = "forecast"
    title: ClassVar[str] = "Forecast"
    captions: ClassVar[Mapping[str, str]] = {
        "forecast": "The last years of the fit, and the forecast, with 95% "
        "intervals. The forecast begins with draws of a year that was fitted.",
    }
    table: pd.DataFrame
    draws: xr.Dataset
    fleets: pd.DataFrame
    limit: float
    _past: Stock

    @property
    def risk(self) -> pd.Series:
        """The probability that SSB is below the limit, by year."""
        rows = self.table[self.table["series"] == "ssb"]
        return rows.set_index("year")["probability_below_limit"]

    def digest(self) -> pd.DataFrame:
        columns = {"Year": [str(year) for year in self.risk.index]}
        more = [name for name in self.table["series"].unique() if name not in SERIES]
        for name in ("f", "catch", *more, "recruitment", "ssb"):
            rows = self.table[self.table["series"] == name]
            columns[self.label(name)] = [rounded(value) for value in rows["estimate"]]
        columns["95% interval of SSB"] = [interval(row) for _, row in rows.iterrows()]
        return pd.DataFrame(columns | {"Risk": [probability(risk) for risk in self.risk]})

    def digests(self) -> dict[str, pd.DataFrame]:
        return super().digests() | fleet_digest(self.fleets, "year")

    def _tables(self) -> dict[str, pd.DataFrame]:
        fleets = {"forecast_by_fleet": self.fleets} if len(self.fleets) else {}
        return {"forecast": self.table.assign(limit=self.limit)} | fleets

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
    f_step: Targets = None,
    weighted_f: Targets = None,
    exact_catch: Targets = None,
    landings: Targets = None,
    next_ssb: Targets = None,
    limit: float | None = None,
    recruitment: Recruitment | None = None,
    recruitment_years: Span | None = None,
    average: Span | None = None,
    base_year: int | None = None,
    selectivity: Sequence[float] | None = None,
    selectivity_years: Span | None = None,
    f_weights: Sequence[float] | None = None,
    f_noise: bool = True,
    observed: Sequence[str] = (),
    meet: Meet | None = None,
    estimate: Estimate = "median",
    like_sam: bool | None = None,
    series: Sequence[str] = (),
    draws: int = 1000,
    seed: int = 0,
) -> Forecast:
    """Project the stock from joint draws of a fit by any method, with process noise.

    A target is a mapping from years, which may include the base year; a list with a value or None
    for each later year; or one value for all that have no other. Without one, F carries on. Years
    to average are a list of them, or how many of the last. The setting ``advice`` may change the
    defaults.

    Parameters
    ----------
    fit
        A fit by any method.
    years, base_year
        How many years follow the one whose states are drawn, which is by default the model's last.
    f
        A target for F: a number, the name of a reference point, or ``rule`` for Fmsy lowered in
        proportion to SSB below MSY Btrigger.
    f_scale, f_step
        A target for F as a multiple of the base year's, or of the year before's.
    weighted_f, f_weights
        A target for the sum of F at age times these weights.
    catch, landings, exact_catch
        A target in weight. Each draw takes an `exact_catch`, whatever `meet` is.
    next_ssb
        A target for the SSB of the year after: a number, ``Blim``, ``Bpa`` or ``Btrigger``.
    limit
        The SSB that risk is measured against. By default Blim, or else the lowest estimate.
    recruitment, recruitment_years
        ``curve`` for the model's stock-recruit curve, which is the default where there is one, or
        ``recent`` to resample the estimates of these years, by default the last 10.
    average
        The years that give the mean life history, by default the last 5.
    selectivity, selectivity_years
        A selectivity to impose: by age, or the mean of these years.
    f_noise
        Whether F walks on at random, if it does in the model and no selectivity is imposed.
    observed
        Tables that the model treats as a process, but that are to be means of their observations.
    meet, estimate
        Whether ``each`` draw meets a target, or one factor on F makes their ``centre`` meet it, and
        whether that centre, which tables give, is the ``median`` or the ``mean``.
    like_sam
        Follow SAM's forecast: parameters stay at their estimates, recruits are ``recent``, and the
        ``centre`` meets a target. The manual lists the smaller differences.
    series
        More results: ``biomass``, ``landings``, ``discards``, ``f_landings``, ``f_discards`` and
        ``second_age``.
    draws, seed
        With 0 draws, there is one projection from the estimates, without noise.
    """
    assumed = assume(
        estimated(fit),
        fit.assessment.settings.advice,
        years=years,
        base_year=base_year,
        recruitment=recruitment,
        recruitment_years=recruitment_years,
        average=average,
        selectivity=selectivity,
        selectivity_years=selectivity_years,
        f_weights=f_weights,
        f_noise=f_noise,
        observed=observed,
        meet=meet,
        estimate=estimate,
        like_sam=like_sam,
        draws=draws,
        seed=seed,
    )
    given: dict[Kind, Targets] = {
        "f": f,
        "catch": catch,
        "f_scale": f_scale,
        "f_step": f_step,
        "weighted_f": weighted_f,
        "exact_catch": exact_catch,
        "landings": landings,
        "next_ssb": next_ssb,
    }
    targets = by_year(fit, assumed.all_years, given)
    names = _series(estimated(fit), series, targets, f_weights is not None)
    ahead = outlook(fit, assumed, limit)
    with np.errstate(all="ignore"):
        path = project(ahead.future, targets)
        paths = {name: (("year", "draw"), ahead.draws(path, name)) for name in names}
        return Forecast(
            fit=fit,
            pressure=ahead.future.stock.population.pressure,
            notes=(*ahead.notes, _in_words(ahead, targets), *ahead.warnings(path, "The target")),
            table=ahead.table(path, names),
            draws=xr.Dataset(paths, {"year": ahead.future.years}),
            fleets=ahead.fleets(path),
            limit=ahead.limit,
            _past=ahead.estimates,
        )


def fleet_digest(fleets: pd.DataFrame, row: str) -> dict[str, pd.DataFrame]:
    """A table by fleet for reading, under its caption, if there are several fleets."""
    if fleets.empty:
        return {}
    wide = fleets.pivot_table("estimate", [row, "fleet"], "series", sort=False).reset_index()
    columns = {row.capitalize(): wide[row].astype(str), "Fleet": wide["fleet"]}
    for name in ("catch", "landings", "discards") if discarding(wide) else ("catch",):
        columns[name.capitalize()] = wide[name].map(rounded)
    caption = "By fleet. Medians need not add up to exactly that of the total."
    return {caption: pd.DataFrame(columns | {"F": [rounded(f, 3) for f in wide["f"]]})}


def discarding(table: pd.DataFrame) -> bool:
    """Whether the landings in a table differ from its catch."""
    return bool((table["discards"].abs() > 1e-9 * table["catch"]).any())


def _series(
    best: Stock, asked: Sequence[str], targets: Mapping[int, Target], weighted: bool
) -> list[str]:
    """The usual series, those that were asked for, and any that a target is set for."""
    asked = [asked] if isinstance(asked, str) else list(asked)
    if unknown := [name for name in asked if name not in SERIES + MORE_SERIES]:
        cause = f"A forecast has no series called {unknown[0]!r}."
        raise InputError(cause, suggestion(str(unknown[0]), MORE_SERIES))
    asked += [target.kind for target in targets.values()] + ["weighted_f"] * weighted
    if "weighted_f" in asked and not weighted:
        raise InputError("weighted_f has no weights.", "Give f_weights, one for each age.")
    if "biomass" in asked and np.isnan(best.biomass()).all():
        raise InputError("This model has no weights for total biomass.", "Leave biomass out.")
    return [*SERIES, *(name for name in MORE_SERIES if name in asked)]


def _in_words(ahead: Outlook, targets: Mapping[int, Target]) -> str:
    years = ahead.future.years
    if not targets:
        return f"F carries on from {years[0]}."
    if len(set(targets.values())) == 1 and sorted(targets) == years[1:].tolist():
        return f"From {years[1]} on, the target is {targets[years[1]]}."
    listed = "; ".join(f"{year}, {target}" for year, target in sorted(targets.items()))
    rest = " In other years F carries on." * (not set(years[1:]) <= set(targets))
    return f"Targets: {listed}.{rest}"
