"""SPoRC as a member of the zoo."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from inference import Fit, Problem
from zoo import declarations
from zoo.biology.population import Population
from zoo.declarations import Site
from zoo.family import FamilyWithFiles
from zoo.models.sporc import files, observations
from zoo.models.sporc.data import modelled
from zoo.models.sporc.defaults import resolve
from zoo.models.sporc.design import arrays, design, recruitment_arrays
from zoo.models.sporc.model import sporc
from zoo.models.sporc.notes import notes
from zoo.models.sporc.parameters import SERIES, declare, shared
from zoo.models.sporc.population import population
from zoo.models.sporc.settings import SporcSettings
from zoo.observations import Observation
from zoo.settings.layers import nested

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading


class Sporc(FamilyWithFiles[SporcSettings]):
    name = "sporc"
    title = "Age, sex and region-structured model with movement and tags"
    settings = SporcSettings
    files = files
    series: ClassVar[Mapping[str, str]] = SERIES

    def translate(self, values: Mapping[str, object]) -> dict[str, object]:
        """A fleet's parameters have a dot in their names, which TOML takes for a table."""
        ours = nested(values)
        if isinstance(table := ours.get("share"), Mapping):
            ours["share"] = _dotted(table)
        return ours

    def resolve(self, data: xr.Dataset, settings: SporcSettings) -> SporcSettings:
        return resolve(data, settings)

    def adapt(self, settings: SporcSettings, methods: Collection[str]) -> dict[str, object]:
        options = settings.recruitment
        if "profile" not in methods or (options.sigma == "estimate" and options.integrate is None):
            return {}
        return {"recruitment": {"sigma": "estimate", "integrate": True}}

    def notes(self, data: xr.Dataset, settings: SporcSettings) -> list[str]:
        return list(notes(modelled(data, settings), settings))

    def declare(self, data: xr.Dataset, settings: SporcSettings) -> list[Site]:
        return declare(modelled(data, settings), settings)

    def problem(self, data: xr.Dataset, settings: SporcSettings) -> Problem:
        sites, data = self.declare(data, settings), modelled(data, settings)
        args = arrays(data, settings, sites), design(data, settings, sites)
        return declarations.problem(sporc, args, sites).replace(share=shared(settings, sites))

    def observations(self, data: xr.Dataset, settings: SporcSettings) -> list[Observation]:
        return list(observations.sources(modelled(data, settings), settings))

    def with_observations(
        self, data: xr.Dataset, settings: SporcSettings, values: Mapping[str, np.ndarray]
    ) -> xr.Dataset:
        return observations.replaced(modelled(data, settings), settings, values)

    def peel(
        self, data: xr.Dataset, settings: SporcSettings, problem: Problem, last_year: int
    ) -> Problem:
        (numbers, form), years = problem.args, np.asarray(problem.coords["year"])
        moved = recruitment_arrays(years, settings, years[-1] - last_year)
        deviating = form.axes["recruitment_dev"].squeeze(moved["deviating"])
        held = np.where(deviating, problem.hold.get("recruitment_dev", np.nan), 0.0)
        hold = {**problem.hold, "recruitment_dev": held}
        return problem.replace(args=(numbers | moved, form), hold=hold)

    def selectivity(self, fit: Fit) -> xr.Dataset:
        ending = ".selectivity"
        fleets = [site.removesuffix(ending) for site in fit.problem.dims if site.endswith(ending)]
        curves = xr.broadcast(*(fit.labelled(fleet + ending) for fleet in fleets))
        joined = xr.concat(curves, "fleet").assign_coords(fleet=fleets)
        return joined.transpose("fleet", "year", "region", "sex", "age", missing_dims="ignore")

    def population(
        self, data: xr.Dataset, settings: SporcSettings, sites: Mapping[str, xr.DataArray]
    ) -> Population:
        return population(settings, sites)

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


def _dotted(table: Mapping[str, object]) -> dict[str, object]:
    flat: dict[str, object] = {}
    for name, value in table.items():
        inner = value if isinstance(value, Mapping) else None
        flat |= {name: value} if inner is None else {f"{name}.{k}": v for k, v in inner.items()}
    return flat
