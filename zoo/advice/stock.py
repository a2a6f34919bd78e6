"""A family's `Population` as plain arrays, with its recent means."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from zoo.advice.dynamics import Conditions, each, total
from zoo.biology.population import Population, Table
from zoo.errors import InputError

CELL = ("draw", "region", "sex", "age")
BY_FLEET = ("catch_weight", "landed_fraction")
BY_CELL = ("natural_mortality", "f_before_spawning", "m_before_spawning")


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

    def catch(self) -> np.ndarray:
        """The catch in weight, as (year, draw)."""
        p = self.population
        numbers = self.array(p.numbers, "year", *CELL)
        f = self.array(p.fishing_mortality, "year", "fleet", *CELL)
        return np.array([self.conditions(1, at=at).catch(n, f[at]) for at, n in enumerate(numbers)])

    def selection(self, years: int) -> np.ndarray:
        """F at age for each unit of fishing pressure, over the last `years` that were fished."""
        fished = np.flatnonzero((self.pressure > 0).any(axis=1))[-years:]
        if not fished.size:
            raise InputError("The stock was never fished, so its selectivity is unknown.")
        f = self.array(self.population.fishing_mortality, "year", "fleet", *CELL)
        return f[fished].sum(axis=0) / each(self.pressure[fished].sum(axis=0))

    def conditions(self, years: int, *, at: int | None = None) -> Conditions:
        """The mean life history of the last `years`, or that of the year `at` a position."""
        p = self.population

        def table(name: str, *axes: str) -> np.ndarray:
            return self.array(getattr(p, name), "year", *axes, *CELL)

        def recent(values: np.ndarray, counted: np.ndarray | bool = True) -> np.ndarray:
            mean = _recent_mean(_known(values, counted), years)
            if at is None or len(values) == 1:
                return mean
            return np.where(np.isnan(values[at]), mean, values[at])

        # A year's own SSB keeps a stock weight of 0, as the model's does. Only means leave it out.
        fecundity = recent(table("fecundity"), table("stock_weight") != 0)
        fecundity = fecundity * recent(table("maturity"))
        if at is None and not fecundity.any():
            cause = "No fish spawn in the years that advice averages: maturity or weight is 0."
            raise InputError(cause, "Give the stock's maturity and weight at age.")
        caught = table("catch_weight", "fleet") != 0
        recruits = p.numbers.isel(age=[0])
        share = recruits / recruits.sum([axis for axis in CELL[1:] if axis in recruits.dims])
        return Conditions(
            **{name: recent(table(name)) for name in BY_CELL},
            **{name: recent(_known(table(name, "fleet"), caught)) for name in BY_FLEET},
            fecundity=fecundity,
            recruit_share=recent(self.array(share, "year", *CELL)),
            movement=None if p.movement is None else recent(table("movement", "destination")),
            plus_group=p.plus_group,
            mid_year_catch=p.mid_year_catch,
        )


def _known(values: np.ndarray, known: np.ndarray | bool) -> np.ndarray:
    """`values` with NaN where they are not `known`, and no more axes than that needs."""
    return values if np.all(known) else np.where(known, values, np.nan)


def _recent_mean(values: np.ndarray, years: int) -> np.ndarray:
    """The mean of what is known in the last `years`, else in any year, else zero."""

    def mean(rows: np.ndarray) -> np.ndarray:
        count = (~np.isnan(rows)).sum(axis=0)
        return np.where(count > 0, np.nansum(rows, axis=0) / np.maximum(count, 1), np.nan)

    recent = mean(values[-years:])
    if np.isnan(recent).any():
        recent = np.where(np.isnan(recent), np.nan_to_num(mean(values)), recent)
    return recent
