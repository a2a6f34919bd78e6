"""SAM as a member of the zoo."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from inference import Fit, Problem
from zoo import declarations
from zoo.biology.population import Population
from zoo.declarations import Site
from zoo.family import FamilyWithFiles, Files
from zoo.models.sam import defaults, files, results
from zoo.models.sam.data import arrays, modelled
from zoo.models.sam.design import Design, design
from zoo.models.sam.model import sam
from zoo.models.sam.notes import left_out, mean_f, notes
from zoo.models.sam.parameters import SERIES, declare
from zoo.models.sam.population import population
from zoo.models.sam.settings import SamSettings
from zoo.models.sam.sources import sources, with_values
from zoo.observations import Observation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading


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
        said = [mean_f(data, settings), *left_out(data, settings)]
        return [*said, *notes(*_designed(data, settings))]

    def declare(self, data: xr.Dataset, settings: SamSettings) -> list[Site]:
        data, form = _designed(data, settings)
        return declare(data, settings, form)

    def problem(self, data: xr.Dataset, settings: SamSettings) -> Problem:
        sites, (data, form) = self.declare(data, settings), _designed(data, settings)
        numbers = arrays(data, form) | {"priors": declarations.priors(sites)}
        problem = declarations.problem(sam, (numbers, form), sites)
        # The first of these is what a variance profile takes if sigma_R is held.
        return problem.replace(hyper=sorted(problem.hyper, key=lambda name: name != "logSdLogN"))

    def observations(self, data: xr.Dataset, settings: SamSettings) -> list[Observation]:
        return list(sources(*_designed(data, settings)))

    def with_observations(
        self, data: xr.Dataset, settings: SamSettings, values: Mapping[str, np.ndarray]
    ) -> xr.Dataset:
        return with_values(data, *_designed(data, settings), values)

    def population(
        self, data: xr.Dataset, settings: SamSettings, sites: Mapping[str, xr.DataArray]
    ) -> Population:
        return population(*_designed(data, settings), sites)

    def tables(self, data: xr.Dataset, settings: SamSettings, fit: Fit) -> dict[str, pd.DataFrame]:
        return results.tables(_designed(data, settings)[1], self.observations(data, settings), fit)

    def plots(
        self, data: xr.Dataset, settings: SamSettings, fit: Fit, heading: "Heading"
    ) -> dict[str, "Figure"]:
        return results.figures(fit, heading)


def _designed(data: xr.Dataset, settings: SamSettings) -> tuple[xr.Dataset, Design]:
    """The part of the data that is modelled, and the structure of its model."""
    data = modelled(data, settings)
    return data, design(data, settings)
