"""The cod growth model as a member of the zoo."""

from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
import xarray as xr

from inference import Fit, Problem
from zoo import declarations
from zoo.biology.population import Population
from zoo.declarations import Site
from zoo.family import FamilyWithFiles, Files
from zoo.models import gaps
from zoo.models.cod_growth import files
from zoo.models.cod_growth.design import arrays, design, table_of
from zoo.models.cod_growth.model import cod_growth
from zoo.models.cod_growth.parameters import SERIES, declare
from zoo.models.cod_growth.population import population
from zoo.models.cod_growth.settings import CodGrowthSettings, resolve
from zoo.observations import Observation

KINDS: dict[str, Literal["catch", "index", "weight"]] = {"catch": "catch", "weight": "weight"}


class CodGrowth(FamilyWithFiles[CodGrowthSettings]):
    name = "cod-growth"
    title = "Catch-at-age model with weights as data and growth that varies by cohort"
    settings = CodGrowthSettings
    files: ClassVar[Files] = files
    series: ClassVar[Mapping[str, str]] = SERIES
    peels_each_fleet = True

    def resolve(self, data: xr.Dataset, settings: CodGrowthSettings) -> CodGrowthSettings:
        return resolve(data, settings)

    def notes(self, data: xr.Dataset, settings: CodGrowthSettings) -> list[str]:
        present = data["observed"].notnull().values
        seen = present[data["kind"].values != "biomass"].any(axis=0)
        notes = [
            "Mean F is over ages {} to {}.".format(*settings.fbar_ages or ()),
            "Biomass is in modelled weights, fitted to cw.dat. The stock weights are not used.",
            *gaps.unseen_cohorts(data, seen, from_age=1),
            *gaps.spawners(data, np.ones(seen.shape)),
        ]
        if (unknown := ~present[0].any(axis=1)).any():
            notes.append(
                f"The catch is unknown in {gaps.years(data, unknown)}. F there is carried over "
                "from a year with a catch, and the catch shown is what that F would take."
            )
        return notes

    def declare(self, data: xr.Dataset, settings: CodGrowthSettings) -> list[Site]:
        form = design(data, settings)
        return declare(data, settings, form, arrays(data, form))

    def problem(self, data: xr.Dataset, settings: CodGrowthSettings) -> Problem:
        sites, form = self.declare(data, settings), design(data, settings)
        numbers = arrays(data, form) | {"priors": declarations.priors(sites)}
        return declarations.problem(cod_growth, (numbers, form), sites)

    def observations(self, data: xr.Dataset, settings: CodGrowthSettings) -> list[Observation]:
        form, found = design(data, settings), []
        for fleet in form.fleets:
            table = table_of(data, form, fleet)
            years = table["year"].values[table.notnull().any("age").values]
            table = table.sel(year=slice(years[0], years[-1])) if len(years) else table
            table = table.isel(age=0, drop=True) if fleet.kind == "biomass" else table
            kind = KINDS.get(fleet.kind, "index")
            found.append(
                Observation(fleet.site, fleet.name, kind, table, f"{fleet.site}_predicted")
            )
        return found

    def with_observations(
        self, data: xr.Dataset, settings: CodGrowthSettings, values: Mapping[str, np.ndarray]
    ) -> xr.Dataset:
        observed, weight = data["observed"].copy(), data["catch_weight"].copy()
        for i, fleet in enumerate(design(data, settings).fleets):
            table = (weight.values if fleet.kind == "weight" else observed.values[i])[:, fleet.ages]
            table[:] = np.where(table > 0, np.exp(values[fleet.site]), table)
        return data.assign(observed=observed, catch_weight=weight)

    def population(
        self, data: xr.Dataset, settings: CodGrowthSettings, sites: Mapping[str, xr.DataArray]
    ) -> Population:
        return population(data, settings, sites)

    def tables(
        self, data: xr.Dataset, settings: CodGrowthSettings, fit: Fit
    ) -> dict[str, pd.DataFrame]:
        return {site: fit.table(site) for site in ("numbers", "fishing_mortality", "weight")}
