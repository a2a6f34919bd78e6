"""POP as a member of the zoo."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from numpyro.distributions import constraints

from inference import Fit, Problem
from zoo.biology.population import Population
from zoo.biology.recruitment import beverton_holt
from zoo.family import Family
from zoo.files.folder import is_tidy
from zoo.models.pop import files, tidy
from zoo.models.pop.model import pop
from zoo.models.pop.parameters import SELECTIVITY_STARTS, STARTS
from zoo.models.pop.settings import PopSettings, resolve
from zoo.observations import Observation


class Pop(Family[PopSettings]):
    name = "pop"
    title = "Two-sex age-structured model with a known catch and random recruitment"
    settings = PopSettings
    series: ClassVar[Mapping[str, str]] = {
        "ssb": "Spawning biomass (t)",
        "recruitment": "Recruitment (thousands)",
        "exploitation_rate": "Exploitation rate",
        "vulnerable_biomass": "Vulnerable biomass (t)",
    }

    def recognises(self, folder: Path) -> bool:
        return files.recognises(folder) or tidy.recognises(folder)

    def read(self, folder: Path, *, simulated: bool = False) -> xr.Dataset:
        layout = tidy if is_tidy(folder, tidy.BIOLOGY, "Ct.txt") else files
        return layout.read(folder, simulated=simulated)

    def write(self, data: xr.Dataset, folder: Path) -> None:
        files.write(data, folder)

    def write_tables(self, data: xr.Dataset, folder: Path) -> None:
        tidy.write(data, folder)

    def resolve(self, data: xr.Dataset, settings: PopSettings) -> PopSettings:
        return resolve(data, settings)

    def adapt(self, settings: PopSettings, methods: Collection[str]) -> dict[str, Any]:
        fixed = settings.sigma_r != "estimate"
        return {"sigma_r": "estimate"} if fixed and "profile" in methods else {}

    def problem(self, data: xr.Dataset, settings: PopSettings) -> Problem:
        data = _modelled(data, settings)
        numbers, start = _arrays(data), _starts(data, settings)
        coords = {dim: data[dim].values for dim in ("year", "age", "sex", "fleet")}
        by_age = ("year", "sex", "age")
        dims: dict[str, Any] = dict.fromkeys((*self.series, "recruitment_deviation"), ("year",)) | {
            "numbers": by_age,
            "exploitation_at_age": by_age,
            "selectivity": ("fleet", "sex", "age"),
        }
        shares = ["exploitation_rate", "exploitation_at_age", "selectivity"]
        amounts = [*self.series, "numbers", "sigmaR"]
        for kind, prefix, axes in (("index", "log_", ()), ("proportions", "", ("sex", "age"))):
            for fleet, seen in numbers[kind].items():
                site, predicted = f"{prefix}{kind}_{fleet}", f"{kind}_{fleet}_predicted"
                coords[f"{site}_year"] = coords["year"][seen["years"]]
                dims[site], dims[predicted] = (f"{site}_year", *axes), ("year", *axes)
                (shares if axes else amounts).append(predicted)
        held = [name if name in start else f"log_{name}" for name in settings.fixed_at_start]
        held += [] if settings.sigma_r == "estimate" else ["sigma_R"]
        return Problem(
            pop,
            (numbers, tuple(coords["fleet"].tolist()), settings),
            random=["recruitment_deviation"],
            flat=["sigma_R"] if settings.priors else list(start),
            start=start,
            hold={name: start[name] for name in held},
            supports=dict.fromkeys(amounts, constraints.positive)
            | dict.fromkeys(shares, constraints.unit_interval),
            dims=dims,
            coords=coords,
        )

    def parameters(self, data: xr.Dataset, settings: PopSettings) -> list[str]:
        names = [name.removeprefix("log_") for name in _starts(_modelled(data, settings), settings)]
        return [name.replace("sigma_R", "sigmaR") for name in names]

    def observations(self, data: xr.Dataset, settings: PopSettings) -> list[Observation]:
        data, found = _modelled(data, settings), []
        kinds: Any = ("index", "log_", "index"), ("proportions", "", "composition")
        for variable, prefix, kind in kinds:
            for fleet, years in _years(data, variable).items():
                table = data[variable].sel(fleet=fleet, drop=True).isel(year=years)
                site = f"{variable}_{fleet}"
                found.append(Observation(prefix + site, fleet, kind, table, f"{site}_predicted"))
        return found

    def with_observations(
        self, data: xr.Dataset, settings: PopSettings, values: Mapping[str, np.ndarray]
    ) -> xr.Dataset:
        data = _modelled(data, settings).copy(deep=True)
        for fleet, years in _years(data, "index").items():
            data["index"].loc[fleet].values[years] = np.exp(values[f"log_index_{fleet}"])
        for fleet, years in _years(data, "proportions").items():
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
        female = xr.DataArray([1.0, 0.0], dims="sex")
        # The stock starts unfished. A normal draw of log h may pass 1, where the curve has a pole.
        r0, ssb0 = sites["R0"].values, sites["ssb"].values[:, 0]
        steepness = np.minimum(sites["h"].values, 1.0)
        return Population(
            numbers=sites["numbers"],
            fishing_mortality=sites["exploitation_at_age"],
            pressure="exploitation_rate",
            natural_mortality=sites["M1"] * female + sites["M2"] * (1 - female),
            fecundity=data["weight"] * data["maturity"] * female,
            catch_weight=data["weight"],
            mid_year_catch=True,
            recruitment_curve=lambda ssb: beverton_holt(ssb, r0, ssb0, steepness),
            recruitment_sd=sites["sigma_R"],
            bias_corrected=True,
        )

    def tables(self, data: xr.Dataset, settings: PopSettings, fit: Fit) -> dict[str, pd.DataFrame]:
        return {site: fit.table(site) for site in ("numbers", "exploitation_at_age")}


def _modelled(data: xr.Dataset, settings: PopSettings) -> xr.Dataset:
    return data.sel(year=slice(None, settings.last_year))


def _years(data: xr.Dataset, variable: str) -> dict[str, np.ndarray]:
    """For each fleet that has such observations, the positions of the years that do."""
    values = data[variable].values
    seen = np.isfinite(values).reshape(*values.shape[:2], -1).any(axis=2)
    rows = zip(data["fleet"].values.tolist(), seen, strict=True)
    return {fleet: np.flatnonzero(row) for fleet, row in rows if row.any()}


def _arrays(data: xr.Dataset) -> dict[str, Any]:
    numbers: dict[str, Any] = {name: data[name].values for name in ("catch", "weight", "maturity")}
    numbers["assessed"] = np.ones(data.sizes["year"], dtype=bool)
    known = np.column_stack([data[f"fixed_{name}"] for name in ("mu", "delta", "upsilon")])
    # A survey that loses its proportions to `last_year` takes the report's usual curve.
    numbers["known_selectivity"] = np.where(np.isnan(known), (13.3, 0.22, 10.0), known)
    numbers["index"], numbers["proportions"] = {}, {}
    row = data["fleet"].values.tolist().index
    for fleet, years in _years(data, "index").items():
        numbers["index"][fleet] = {
            "years": years,
            "log": np.log(data["index"].values[row(fleet), years]),
            "sd": data["index_sd"].values[row(fleet), years],
            "present": np.ones(len(years), dtype=bool),
        }
    for fleet, years in _years(data, "proportions").items():
        observed = data["proportions"].values[row(fleet), years]
        numbers["proportions"][fleet] = {
            "years": years,
            "observed": np.nan_to_num(observed, nan=0.5),
            "trips": data["trips"].values[row(fleet), years],
            "present": np.isfinite(observed),
        }
    return numbers


def _starts(data: xr.Dataset, settings: PopSettings) -> dict[str, Any]:
    """Every fixed effect's start: the report's, unless the user gave another."""
    start: dict[str, Any] = dict(STARTS)
    commercial = str(data["fleet"].values[0])
    for fleet in dict.fromkeys([commercial, *_years(data, "proportions")]):
        names = f"mu{fleet}", f"delta{fleet}", f"log_upsilon{fleet}"
        start |= zip(names, SELECTIVITY_STARTS[fleet == commercial], strict=True)
    start |= {f"log_q{fleet}": 0.0 for fleet in _years(data, "index")}
    estimated = settings.sigma_r == "estimate"
    start["sigma_R"] = settings.sigma_r_start if estimated else settings.sigma_r
    for name, value in settings.start.items():
        if name in start:
            start[name] = value
        elif f"log_{name}" in start:
            start[f"log_{name}"] = np.log(value)
    return start
