"""POP as a member of the zoo."""

from collections.abc import Collection, Mapping
from typing import ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from inference import Fit, Problem
from zoo import declarations
from zoo.biology.population import Population
from zoo.declarations import Site
from zoo.family import FamilyWithFiles
from zoo.models.pop import files
from zoo.models.pop.design import arrays, modelled, years_with
from zoo.models.pop.model import pop
from zoo.models.pop.notes import on_zeros
from zoo.models.pop.parameters import SERIES, declare, fixed_at_start
from zoo.models.pop.population import population
from zoo.models.pop.settings import PopSettings, resolve
from zoo.observations import Observation


class Pop(FamilyWithFiles[PopSettings]):
    name = "pop"
    title = "Two-sex age-structured model with a known catch and random recruitment"
    settings = PopSettings
    files = files
    series: ClassVar[Mapping[str, str]] = SERIES

    def resolve(self, data: xr.Dataset, settings: PopSettings) -> PopSettings:
        settings = resolve(data, settings)
        held = fixed_at_start(modelled(data, settings), settings)
        return settings.model_copy(update={"fixed_at_start": held})

    def adapt(self, settings: PopSettings, methods: Collection[str]) -> dict[str, object]:
        fixed = settings.sigma_r != "estimate"
        return {"sigma_r": "estimate"} if fixed and "profile" in methods else {}

    def notes(self, data: xr.Dataset, settings: PopSettings) -> list[str]:
        return list(on_zeros(data))

    def declare(self, data: xr.Dataset, settings: PopSettings) -> list[Site]:
        return declare(modelled(data, settings), settings)

    def problem(self, data: xr.Dataset, settings: PopSettings) -> Problem:
        sites, fleets = self.declare(data, settings), tuple(data["fleet"].values.tolist())
        numbers = arrays(modelled(data, settings), declarations.priors(sites))
        return declarations.problem(pop, (numbers, fleets, settings), sites)

    def observations(self, data: xr.Dataset, settings: PopSettings) -> list[Observation]:
        data, found = modelled(data, settings), []
        for fleet, years in years_with(data, "index").items():
            site, table = f"index_{fleet}", data["index"].sel(fleet=fleet, drop=True)[years]
            found.append(Observation(f"log_{site}", fleet, "index", table, f"{site}_predicted"))
        for fleet, years in years_with(data, "proportions").items():
            site, table = f"proportions_{fleet}", data["proportions"].sel(fleet=fleet, drop=True)
            found.append(Observation(site, fleet, "composition", table[years], f"{site}_predicted"))
        return found

    def with_observations(
        self, data: xr.Dataset, settings: PopSettings, values: Mapping[str, np.ndarray]
    ) -> xr.Dataset:
        data = modelled(data, settings).copy(deep=True)
        for fleet, years in years_with(data, "index").items():
            data["index"].loc[fleet].values[years] = np.exp(values[f"log_index_{fleet}"])
        for fleet, years in years_with(data, "proportions").items():
            data["proportions"].loc[fleet].values[years] = values[f"proportions_{fleet}"]
        return data

    def peel(
        self, data: xr.Dataset, settings: PopSettings, problem: Problem, last_year: int
    ) -> Problem:
        numbers, *rest = problem.args
        assessed = np.asarray(problem.coords["year"]) <= last_year
        return problem.replace(args=(numbers | {"assessed": assessed}, *rest))

    def population(
        self, data: xr.Dataset, settings: PopSettings, sites: Mapping[str, xr.DataArray]
    ) -> Population:
        return population(sites)

    def tables(self, data: xr.Dataset, settings: PopSettings, fit: Fit) -> dict[str, pd.DataFrame]:
        return {site: fit.table(site) for site in ("numbers", "exploitation_at_age")}
