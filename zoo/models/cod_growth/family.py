"""The cod growth model as a member of the zoo."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from numpyro.distributions import constraints

from inference import Fit, Problem
from zoo.biology.population import Population
from zoo.family import Family
from zoo.files.lowestoft import folder as files
from zoo.files.lowestoft import native as lowestoft
from zoo.files.lowestoft import tidy
from zoo.models.cod_growth.design import Form, arrays, design, table_of
from zoo.models.cod_growth.model import cod_growth
from zoo.models.cod_growth.settings import CodGrowthSettings, resolve
from zoo.observations import Observation

STATES = ("log_F", "log_N_first")
FIXED = ("sigma_g", "sigma_R", "K", "log_weight", "log_youngest_excess", "log_R")
FIXED_BY_FLEET = ("log_selectivity", "log_q", "sigma_obs")


class CodGrowth(Family[CodGrowthSettings]):
    name = "cod-growth"
    title = "Catch-at-age model with weights as data and growth that varies by cohort"
    settings = CodGrowthSettings
    series: ClassVar[Mapping[str, str]] = {
        "ssb": "Spawning biomass",
        "recruitment": "Recruitment",
        "fbar": "Mean F (per year)",
        "catch": "Catch weight",
    }
    peels_each_fleet = True

    def recognises(self, folder: Path) -> bool:
        """Never: its files are SAM's, so it has to be asked for by name."""
        return False

    def read(self, folder: Path, *, simulated: bool = False) -> xr.Dataset:
        return files.read(folder)

    def write(self, data: xr.Dataset, folder: Path) -> None:
        lowestoft.write(data, folder)

    def write_tables(self, data: xr.Dataset, folder: Path) -> None:
        tidy.write(data, folder)

    def resolve(self, data: xr.Dataset, settings: CodGrowthSettings) -> CodGrowthSettings:
        return resolve(data, settings)

    def notes(self, data: xr.Dataset, settings: CodGrowthSettings) -> list[str]:
        return [
            "Mean F is over ages {} to {}.".format(*settings.fbar_ages or ()),
            "Biomass is in modelled weights, fitted to cw.dat. The stock weights are not used.",
        ]

    def problem(self, data: xr.Dataset, settings: CodGrowthSettings) -> Problem:
        form = design(data, settings)
        numbers = arrays(data, form)
        spreads = {"sigma_g": settings.sigma_g, "sigma_R": settings.sigma_r}
        hold: dict[str, Any] = {name: sd for name, sd in spreads.items() if sd != "estimate"}
        # A column with no data says nothing about its catchability, or its own error.
        counts = [numbers["present"][fleet.site].sum(axis=0) for fleet in form.fleets]
        places = [place for fleet in form.fleets for place in fleet.errors]
        hold["sigma_obs"] = np.where(np.bincount(places, np.concatenate(counts)), np.nan, 1.0)
        if len(form.fleets) > 2:
            hold["log_q"] = np.where(np.concatenate(counts[1:-1]), np.nan, 0.0)
        tables = "numbers", "fishing_mortality", "weight", "catch_weight"
        positive = [*self.series, *tables, "selectivity"]
        positive += [f"{fleet.site}_predicted" for fleet in form.fleets]
        dims, coords = _labels(data, form)
        return Problem(
            cod_growth,
            (numbers, form),
            random=("growth_deviation", "recruitment_deviation", *STATES),
            flat=(*STATES, *_fixed(form)),
            hyper=("sigma_g", "sigma_R"),
            hold=hold,
            supports=dict.fromkeys(positive, constraints.positive),
            dims=dict.fromkeys(self.series, ("year",))
            | dict.fromkeys(tables, ("year", "age"))
            | dims,
            coords=coords,
        )

    def parameters(self, data: xr.Dataset, settings: CodGrowthSettings) -> list[str]:
        return [*_fixed(design(data, settings)), "growth_deviation"]

    def observations(self, data: xr.Dataset, settings: CodGrowthSettings) -> list[Observation]:
        form, found = design(data, settings), []
        for fleet in form.fleets:
            table = table_of(data, form, fleet)
            years = table["year"].values[table.notnull().any("age").values]
            table = table.sel(year=slice(years[0], years[-1])) if len(years) else table
            table = table.isel(age=0, drop=True) if fleet.kind == "biomass" else table
            kind: Any = fleet.kind if fleet.kind in ("catch", "weight") else "index"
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
        fished = data["observed"].isel(fleet=0, drop=True).notnull().any("age")
        return Population(
            numbers=sites["numbers"],
            fishing_mortality=sites["fishing_mortality"],
            pressure="fbar",
            natural_mortality=data["natural_mortality"],
            fecundity=sites["weight"] * data["maturity"],
            catch_weight=sites["catch_weight"].where(fished),
            f_before_spawning=data["f_before_spawning"],
            m_before_spawning=data["m_before_spawning"],
            recruitment_lag=int(data["age"].values[0]),
            recruitment_sd=sites["sigma_R"],
        )

    def tables(
        self, data: xr.Dataset, settings: CodGrowthSettings, fit: Fit
    ) -> dict[str, pd.DataFrame]:
        return {site: fit.table(site) for site in ("numbers", "fishing_mortality", "weight")}


def _fixed(form: Form) -> list[str]:
    return [site for site in (*FIXED, *FIXED_BY_FLEET) if site != "log_q" or len(form.fleets) > 2]


def _labels(data: xr.Dataset, form: Form) -> tuple[dict[str, Any], dict[str, Any]]:
    years, ages = data["year"].values, data["age"].values
    coords: dict[str, Any] = {
        "year": years,
        "age": ages,
        "cohort": np.arange(years[0] - ages[-1], years[-1] - ages[0] + 1),
        "catch_year": np.array(form.f_years),
        "older_age": ages[1:],
        "selected_age": ages[form.caught][:-2],
        "end_age": ages[[0, -1]],
        "surveyed": [],
        "error": [],
    }
    dims: dict[str, Any] = {
        "growth_deviation": ("cohort",),
        "recruitment_deviation": ("year",),
        "log_F": ("catch_year",),
        "log_N_first": ("older_age",),
        "log_selectivity": ("selected_age",),
        "log_weight": ("end_age",),
        "selectivity": ("age",),
        "sigma_obs": ("error",),
    }
    for fleet in form.fleets:
        own, whole = ages[fleet.ages], fleet.kind == "biomass"
        names = [fleet.name] if whole else [f"{fleet.name}, age {age}" for age in own]
        coords["surveyed"] += names[: fleet.q.stop - fleet.q.start]
        coords["error"] += [names[0], f"{fleet.name}, older ages"][: len(names)]
        axis = f"{fleet.site}_{'column' if whole else 'age'}"
        coords[axis], dims[fleet.site] = own, ("year", axis)
        dims[f"{fleet.site}_predicted"] = ("year",) if whole else ("year", "age")
    return dims | ({"log_q": ("surveyed",)} if coords["surveyed"] else {}), coords
