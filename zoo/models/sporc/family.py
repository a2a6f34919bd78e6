"""SPoRC as a member of the zoo."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from inference import Fit, Problem
from zoo.biology.population import Population
from zoo.family import Family
from zoo.models.sporc import files, observations
from zoo.models.sporc.arrays import recruitment_arrays
from zoo.models.sporc.data import has, modelled
from zoo.models.sporc.population import population
from zoo.models.sporc.problem import SERIES, build, modelled_fleets, parameters, unused_blocks
from zoo.models.sporc.resolve import resolve
from zoo.models.sporc.settings import SporcSettings
from zoo.observations import Observation
from zoo.settings.layers import nested

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading


class Sporc(Family[SporcSettings]):
    name = "sporc"
    title = "Age, sex and region-structured model with movement and tags"
    settings = SporcSettings
    series: ClassVar[Mapping[str, str]] = {
        "ssb": "Spawning biomass (units of catch)",
        "recruitment": "Recruitment (units of catch / weight)",
        "fishing_mortality": "Fishing mortality (per year)",
        "total_biomass": "Total biomass (units of catch)",
    }

    def recognises(self, folder: Path) -> bool:
        return files.recognises(folder)

    def read(self, folder: Path, *, simulated: bool = False) -> xr.Dataset:
        return files.read(folder)

    def write(self, data: xr.Dataset, folder: Path) -> None:
        files.write(data, folder)

    def translate(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """A fleet's parameters have a dot in their names, which TOML takes for a table."""
        ours = nested(values)
        for option in ("start", "hold", "share"):
            if isinstance(ours.get(option), Mapping):
                ours[option] = _dotted(ours[option])
        return ours

    def resolve(self, data: xr.Dataset, settings: SporcSettings) -> SporcSettings:
        return resolve(data, settings)

    def adapt(self, settings: SporcSettings, methods: Collection[str]) -> dict[str, Any]:
        options = settings.recruitment
        if "profile" not in methods or (options.sigma == "estimate" and options.integrate is None):
            return {}
        return {"recruitment": {"sigma": "estimate", "integrate": True}}

    def notes(self, data: xr.Dataset, settings: SporcSettings) -> list[str]:
        table = parameters(data := modelled(data, settings), settings)
        roles = {"penalised": "Penalised", "integrated": "Integrated out"}
        fleets = modelled_fleets(data, settings)
        kinds = (
            f"{name} ({'fishery' if has(data, 'catch', name) else 'survey'})" for name in fleets
        )
        notes = [f"Fleets: {', '.join(kinds)}."]
        for role, word in roles.items():
            if names := [n for n, p in table.items() if p.role == role and p.prior is None]:
                notes.append(f"{word} in maximum likelihood: {', '.join(names)}.")
        if unused := unused_blocks(data, table):
            notes.append(f"Blocks that start after the last year are held: {', '.join(unused)}.")
        if settings.as_original:
            notes.append(f"As in the original program: {', '.join(settings.as_original)}.")
        return notes

    def problem(self, data: xr.Dataset, settings: SporcSettings) -> Problem:
        return build(modelled(data, settings), settings)

    def parameters(self, data: xr.Dataset, settings: SporcSettings) -> list[str]:
        names = []
        for name, parameter in parameters(modelled(data, settings), settings).items():
            if parameter.role != "integrated":
                natural = name.endswith(("log_R0", "log_M", ".log_q"))
                names += [name, name.replace("log_", "")] if natural else [name]
        return names

    def observations(self, data: xr.Dataset, settings: SporcSettings) -> list[Observation]:
        return list(observations.sources(modelled(data, settings), settings))

    def with_observations(
        self, data: xr.Dataset, settings: SporcSettings, values: Mapping[str, np.ndarray]
    ) -> xr.Dataset:
        return observations.replaced(modelled(data, settings), settings, values)

    def peel(
        self, data: xr.Dataset, settings: SporcSettings, problem: Problem, last_year: int
    ) -> Problem:
        (numbers, design), years = problem.args, np.asarray(problem.coords["year"])
        moved = recruitment_arrays(years, settings, years[-1] - last_year)
        deviating = design.parameters["recruitment_dev"].axes.squeeze(moved["deviating"])
        held = np.where(deviating, problem.hold.get("recruitment_dev", np.nan), 0.0)
        hold = {**problem.hold, "recruitment_dev": held}
        return problem.replace(args=(numbers | moved, design), hold=hold)

    def selectivity(self, fit: Fit) -> xr.Dataset:
        ending = ".selectivity"
        fleets = [site.removesuffix(ending) for site in fit.estimate if site.endswith(ending)]
        curves = xr.broadcast(*(fit.labelled(fleet + ending) for fleet in fleets))
        joined = xr.concat(curves, "fleet").assign_coords(fleet=fleets)
        return joined.transpose("fleet", "year", "region", "sex", "age", missing_dims="ignore")

    def population(
        self, data: xr.Dataset, settings: SporcSettings, sites: Mapping[str, xr.DataArray]
    ) -> Population:
        return population(modelled(data, settings), settings, sites)

    def tables(
        self, data: xr.Dataset, settings: SporcSettings, fit: Fit
    ) -> dict[str, pd.DataFrame]:
        wanted = {
            "numbers": ["numbers"],
            "fishing_mortality": [site for site in fit.estimate if site.endswith(".F")],
            "regions": [f"{name}_by_region" for name in SERIES if data.sizes["region"] > 1],
            "movement": [site for site in fit.estimate if site == "movement_rate"],
            "deviations": list(fit.problem.random),
        }
        return {name: fit.table(sites) for name, sites in wanted.items() if sites}

    def plots(
        self, data: xr.Dataset, settings: SporcSettings, fit: Fit, heading: "Heading"
    ) -> dict[str, "Figure"]:
        from zoo.models.sporc.plots import figures

        return figures(modelled(data, settings), settings, fit, heading, self.series)


def _dotted(table: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in table.items():
        inner = value if isinstance(value, Mapping) else None
        flat |= {name: value} if inner is None else {f"{name}.{k}": v for k, v in inner.items()}
    return flat
