"""The hake model as a member of the zoo."""

from collections.abc import Collection, Mapping
from typing import ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from inference import Fit, Problem
from zoo import declarations
from zoo.biology.population import Population
from zoo.declarations import Site
from zoo.family import COLLAPSE, FamilyWithFiles, Run
from zoo.models.hake import files
from zoo.models.hake.design import arrays, bias, design, years_with
from zoo.models.hake.notes import on_data, on_deviations
from zoo.models.hake.objective import components, hake
from zoo.models.hake.parameters import SERIES, declare
from zoo.models.hake.population import population
from zoo.models.hake.ramp import fit_ramp
from zoo.models.hake.settings import HakeSettings, adapt, resolve
from zoo.observations import Observation


class Hake(FamilyWithFiles[HakeSettings]):
    name = "hake"
    title = "Age-structured model of Pacific hake, from Stock Synthesis files"
    settings = HakeSettings
    files = files
    series: ClassVar[Mapping[str, str]] = SERIES

    def resolve(self, data: xr.Dataset, settings: HakeSettings) -> HakeSettings:
        return resolve(data, settings)

    def adapt(self, settings: HakeSettings, methods: Collection[str]) -> dict[str, object]:
        return adapt(settings, methods)

    def fit(self, data: xr.Dataset, settings: HakeSettings, run: Run) -> Fit:
        fit = super().fit(data, settings, run)
        if settings.bias_correction != "update" or not fit.converged:
            return fit
        years, se = np.array(design(data).deviation_years), fit.se["recruitment_deviation"]
        return run({"ramp": fit_ramp(years, se, float(fit.estimate["sigma_R"]))})

    def unusable(self, drawn: Mapping[str, np.ndarray]) -> str:
        if drawn["catch_shortfall"] > COLLAPSE:
            return "the stock was too small to give its catch"
        return super().unusable(drawn)

    def notes(self, data: xr.Dataset, settings: HakeSettings) -> list[str]:
        return [*on_deviations(settings), *on_data(data)]

    def declare(self, data: xr.Dataset, settings: HakeSettings) -> list[Site]:
        return declare(data, settings, design(data))

    def problem(self, data: xr.Dataset, settings: HakeSettings) -> Problem:
        sites, form = self.declare(data, settings), design(data)
        numbers = arrays(data, form, settings, declarations.priors(sites))
        return declarations.problem(hake, (numbers, form), sites)

    def observations(self, data: xr.Dataset, settings: HakeSettings) -> list[Observation]:
        indices, compositions = [], []
        for i, fleet in enumerate(data["fleet"].values.tolist()):
            own = data.isel(fleet=i, drop=True)
            if len(years := years_with(data, "index", i)):
                site, predicted = f"log_index_{fleet}", f"index_{fleet}_predicted"
                indices.append(Observation(site, fleet, "index", own["index"][years], predicted))
            if len(years := years_with(data, "ages", i)):
                site, predicted = f"ages_{fleet}", f"ages_{fleet}_predicted"
                table = own["ages"][years].rename(bin="age")
                compositions.append(Observation(site, fleet, "composition", table, predicted))
        return indices + compositions

    def with_observations(
        self, data: xr.Dataset, settings: HakeSettings, values: Mapping[str, np.ndarray]
    ) -> xr.Dataset:
        index, ages = data["index"].copy(), data["ages"].copy()
        for i, fleet in enumerate(data["fleet"].values.tolist()):
            if len(years := years_with(data, "index", i)):
                index.values[i, years] = np.exp(values[f"log_index_{fleet}"])
            if len(years := years_with(data, "ages", i)):
                ages.values[i, years] = values[f"ages_{fleet}"]
        return data.assign(index=index, ages=ages)

    def peel(
        self, data: xr.Dataset, settings: HakeSettings, problem: Problem, last_year: int
    ) -> Problem:
        numbers, form = problem.args
        peeled = form.years[-2] - last_year
        ramp = np.array(settings.ramp) - [0, 0, peeled, peeled, 0]
        moved = settings.model_copy(update={"ramp": tuple(ramp)})
        main = np.array(form.deviation_years) <= data["main_years"].values[1] - peeled
        assessed = np.array(form.years)[:, None] <= last_year
        changes = {
            "bias": bias(moved, form.deviation_years),
            "centred": numbers["centred"] * main,
            "catch_precision": numbers["catch_precision"] * assessed,
        }
        return problem.replace(args=(numbers | changes, form))

    def selectivity(self, fit: Fit) -> xr.Dataset:
        return fit.labelled("selectivity").isel(year=slice(-1))

    def population(
        self, data: xr.Dataset, settings: HakeSettings, sites: Mapping[str, xr.DataArray]
    ) -> Population:
        return population(sites)

    def tables(self, data: xr.Dataset, settings: HakeSettings, fit: Fit) -> dict[str, pd.DataFrame]:
        tables = {site: fit.table(site) for site in ("numbers", "fishing_mortality")}
        if settings.deviations == "penalised" and np.isfinite(fit.objective):
            tables["components"] = components(fit, data["main_years"].values[1])
        return tables
