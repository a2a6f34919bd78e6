"""A family's `Population` as plain arrays, with its recent means."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from zoo.advice.dynamics import Conditions, each, total
from zoo.biology.population import Population, Table
from zoo.errors import InputError

CELL = ("draw", "region", "sex", "age")
Span = int | Sequence[int]
"""Some of the model's years: how many of the last ones, or the years themselves."""


@dataclass(frozen=True, eq=False)
class Stock:
    """A population, with its spawning biomass and its measure of fishing as (year, draw)."""

    population: Population
    ssb: np.ndarray
    pressure: np.ndarray

    @property
    def years(self) -> np.ndarray:
        return self.population.numbers["year"].values

    @property
    def draws(self) -> int:
        return self.ssb.shape[1]

    @property
    def recruits(self) -> np.ndarray:
        return total(self.array(self.population.numbers, "year", *CELL)[..., :1])

    def array(self, table: Table, *axes: str) -> np.ndarray:
        """A table's values along `axes`, of which those that it lacks have length 1."""
        table = xr.DataArray(table)
        if "year" in table.indexes and not np.array_equal(table["year"], self.years):
            table = table.reindex(year=self.years)
        lacking = [axis for axis in axes if axis not in table.dims]
        return np.asarray(table.variable.set_dims([*lacking, *table.dims]).transpose(*axes), float)

    @property
    def fleets(self) -> list[str]:
        """The names of the fleets, if there are several."""
        f = self.population.fishing_mortality
        return [str(name) for name in f["fleet"].values] if f.sizes.get("fleet", 1) > 1 else []

    @property
    def pressure_ages(self) -> np.ndarray:
        """Whether each age counts in the measure of fishing. All do, unless the family says."""
        ages = self.population.numbers["age"].values
        first, last = self.population.pressure_ages or (ages[0], ages[-1])
        return np.asarray((ages >= first) & (ages <= last))

    def positions(self, span: Span) -> np.ndarray:
        """Where the years of a `span` are among the stock's."""
        if isinstance(span, Sequence):
            return np.flatnonzero(np.isin(self.years, span))
        return np.arange(len(self.years))[-span:]

    def catch(self) -> np.ndarray:
        """The catch in weight, as (year, draw)."""
        p = self.population
        numbers = self.array(p.numbers, "year", *CELL)
        f = self.array(p.fishing_mortality, "year", "fleet", *CELL)
        return np.array([self.conditions(1, at=at).catch(n, f[at]) for at, n in enumerate(numbers)])

    def biomass(self) -> np.ndarray:
        """The weight of the stock at the start of each year, as (year, draw). NaN if unknown."""
        numbers = self.array(self.population.numbers, "year", *CELL)
        return total(numbers * self.array(self._body_weight, "year", *CELL))

    @property
    def _body_weight(self) -> Table:
        p = self.population
        usual = p.stock_weight if isinstance(p.stock_weight, xr.DataArray) else np.nan
        return usual if p.body_weight is None else p.body_weight

    def selection(self, years: Span, until: int | None = None) -> np.ndarray:
        """F at age for each unit of fishing pressure, over those `years` that were fished.

        A number of years counts back from the position `until`, which is by default the end.
        """
        fished = np.flatnonzero((self.pressure[:until] > 0).any(axis=1))
        if isinstance(years, Sequence):
            fished = np.intersect1d(fished, self.positions(years))
        else:
            fished = fished[-years:]
        if not fished.size:
            when = "not fished in those years" if isinstance(years, Sequence) else "never fished"
            raise InputError(f"The stock was {when}, so its selectivity is unknown.")
        f = self.array(self.population.fishing_mortality, "year", "fleet", *CELL)
        return f[fished].sum(axis=0) / each(self.pressure[fished].sum(axis=0))

    def conditions(self, years: Span, *, at: int | None = None, zeros: bool = False) -> Conditions:
        """The mean life history of some `years`, or that of the year `at` a position.

        A position beyond the last year takes any tables that the model projects, and the means of
        the others. Weights of 0 count in a mean only if `zeros` says so.
        """
        p, rows = self.population, self.positions(years)
        ahead = 0 if at is None else max(at + 1 - len(self.years), 0)

        def values(table: Table, *axes: str) -> np.ndarray:
            return self.array(table, "year", *axes, *CELL)

        def held(table: np.ndarray, counted: np.ndarray | bool = True) -> np.ndarray:
            mean = _mean(_known(table, counted), rows)
            if at is None or ahead or len(table) == 1:
                return mean
            return np.where(np.isnan(table[at]), mean, table[at])

        def named(name: str, table: np.ndarray, counted: np.ndarray | bool = True) -> np.ndarray:
            if not ahead or name not in p.projected:
                return held(table, counted)
            row = p.projected[name].sel(year=self.years[-1] + ahead, method="pad", drop=True)
            return self.array(row, *["fleet"] * (table.ndim > 1 + len(CELL)), *CELL)

        # A year's own SSB keeps a stock weight of 0, as the model's does. Only means leave it out.
        weighed = zeros or values(p.stock_weight) != 0
        fecundity = named("fecundity", values(p.fecundity), weighed)
        fecundity = fecundity * named("maturity", values(p.maturity))
        if (at is None or ahead) and not fecundity.any():
            cause = "No fish spawn in the years that advice averages: maturity or weight is 0."
            raise InputError(cause, "Give the stock's maturity and weight at age.")
        weight = values(p.catch_weight, "fleet")
        caught = zeros or weight != 0
        landing_weight = catch_weight = named("catch_weight", _known(weight, caught))
        if p.landing_weight is not None:
            weight = values(p.landing_weight, "fleet")
            landing_weight = held(_known(weight, zeros or weight != 0))
        body_weight = weight = values(self._body_weight)
        if not np.isnan(weight).all():
            name = "stock_weight" if p.body_weight is None else "body_weight"
            body_weight = named(name, weight, zeros or weight != 0)[None]
        recruits = p.numbers.isel(age=[0])
        share = recruits / recruits.sum([axis for axis in CELL[1:] if axis in recruits.dims])
        return Conditions(
            natural_mortality=named("natural_mortality", values(p.natural_mortality)),
            fecundity=fecundity,
            catch_weight=catch_weight,
            landed_fraction=held(_known(values(p.landed_fraction, "fleet"), caught)),
            landing_weight=landing_weight,
            body_weight=body_weight[0],
            f_before_spawning=held(values(p.f_before_spawning, "fleet")),
            m_before_spawning=held(values(p.m_before_spawning)),
            recruit_share=held(values(share)),
            movement=None if p.movement is None else held(values(p.movement, "destination")),
            plus_group=p.plus_group,
            mid_year_catch=p.mid_year_catch,
        )


def _known(values: np.ndarray, known: np.ndarray | bool) -> np.ndarray:
    """`values` with NaN where they are not `known`, and no more axes than that needs."""
    return values if np.all(known) else np.where(known, values, np.nan)


def _mean(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The mean of what is known in the years at these `positions`, else in any year, else zero."""

    def mean(rows: np.ndarray) -> np.ndarray:
        count = (~np.isnan(rows)).sum(axis=0)
        return np.where(count > 0, np.nansum(rows, axis=0) / np.maximum(count, 1), np.nan)

    recent = mean(values if len(values) == 1 else values[positions])
    if np.isnan(recent).any():
        recent = np.where(np.isnan(recent), np.nan_to_num(mean(values)), recent)
    return recent
