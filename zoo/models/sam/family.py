"""SAM as a member of the zoo."""

from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
import xarray as xr

from inference import Fit, Problem
from inference.marginal.standard_errors import Z_95
from zoo import declarations
from zoo.biology.population import Population
from zoo.declarations import Site
from zoo.family import FamilyWithFiles, Files
from zoo.models.sam import defaults, files
from zoo.models.sam.design import arrays, design, modelled
from zoo.models.sam.model import sam
from zoo.models.sam.notes import left_out, notes
from zoo.models.sam.parameters import SERIES, declare
from zoo.models.sam.population import population
from zoo.models.sam.settings import SamSettings
from zoo.observations import Observation


class Sam(FamilyWithFiles[SamSettings]):
    name = "sam"
    title = "State-space assessment of catches and surveys at age"
    settings = SamSettings
    files: ClassVar[Files] = files
    series: ClassVar[Mapping[str, str]] = SERIES
    peels_each_fleet = True

    def find_config(self, folder: Path) -> Path | None:
        return files.find_config(folder)

    def read_config(self, path: Path) -> dict[str, object]:
        return files.read_config(path)

    def translate(self, values: Mapping[str, object]) -> dict[str, object]:
        return files.translate(values)

    def resolve(self, data: xr.Dataset, settings: SamSettings) -> SamSettings:
        return defaults.resolve(data, settings)

    def notes(self, data: xr.Dataset, settings: SamSettings) -> list[str]:
        said = ["Mean F is over ages {} to {}.".format(*settings.fbar_ages or ())]
        said += left_out(data, settings)
        data = modelled(data, settings)
        return [*said, *notes(data, design(data, settings))]

    def declare(self, data: xr.Dataset, settings: SamSettings) -> list[Site]:
        data = modelled(data, settings)
        form = design(data, settings)
        return declare(data, settings, form, arrays(data, form))

    def problem(self, data: xr.Dataset, settings: SamSettings) -> Problem:
        sites, data = self.declare(data, settings), modelled(data, settings)
        form = design(data, settings)
        numbers = arrays(data, form) | {"priors": declarations.priors(sites)}
        problem = declarations.problem(sam, (numbers, form), sites)
        # The first of these is what a variance profile takes if sigma_R is held.
        return problem.replace(hyper=sorted(problem.hyper, key=lambda name: name != "logSdLogN"))

    def observations(self, data: xr.Dataset, settings: SamSettings) -> list[Observation]:
        data = modelled(data, settings)
        found = []
        for index, fleet in enumerate(design(data, settings).fleets):
            years = slice(data["first_year"].values[index], data["last_year"].values[index])
            table = data["observed"].isel(fleet=index, age=fleet.columns, drop=True).sel(year=years)
            kind: Literal["index", "catch"] = "index" if index else "catch"
            found.append(
                Observation(fleet.site, fleet.name, kind, table, f"{fleet.site}_predicted")
            )
        return found

    def with_observations(
        self, data: xr.Dataset, settings: SamSettings, values: Mapping[str, np.ndarray]
    ) -> xr.Dataset:
        used = modelled(data, settings)
        old, new = used["observed"].values, np.full(data["observed"].shape, np.nan)
        younger = int(used["age"][0] - data["age"][0])
        for index, fleet in enumerate(design(used, settings).fleets):
            table = new[index, :, 0 if fleet.kind == "biomass" else younger :]
            gaps = np.isnan(old[index][:, fleet.columns])
            table[:, fleet.columns] = np.where(gaps, np.nan, np.exp(values[fleet.site]))
        return data.assign(observed=data["observed"].copy(data=new))

    def population(
        self, data: xr.Dataset, settings: SamSettings, sites: Mapping[str, xr.DataArray]
    ) -> Population:
        data = modelled(data, settings)
        return population(data, design(data, settings), sites)

    def tables(self, data: xr.Dataset, settings: SamSettings, fit: Fit) -> dict[str, pd.DataFrame]:
        tables = {
            "numbers": fit.table("numbers"),
            "fishing_mortality": fit.table("fishing_mortality"),
        }
        missing = [_missing(source, fit) for source in self.observations(data, settings)]
        missing = [table for table in missing if len(table)]
        return tables | ({"missing": pd.concat(missing, ignore_index=True)} if missing else {})


def _missing(source: Observation, fit: Fit) -> pd.DataFrame:
    """Predictions of one fleet's missing observations, with the observation error included."""
    filled, spread = (fit.labelled(f"{source.site}_{ending}") for ending in ("filled", "spread"))
    log, se = filled["estimate"], (filled["se"] ** 2 + spread["estimate"]) ** 0.5
    columns = {
        "observed": source.observed,
        "estimate": log.copy(data=np.exp(log)),
        "se_log": se,
        "lower": log.copy(data=np.exp(log - Z_95 * se)),
        "upper": log.copy(data=np.exp(log + Z_95 * se)),
    }
    aligned = dict(zip(columns, xr.align(*columns.values()), strict=True))
    table = xr.Dataset(aligned).to_dataframe(source.observed.dims).reset_index()
    table = table[table.pop("observed").isna()].assign(converged=fit.converged)
    table.insert(0, "fleet", source.fleet)
    return table
