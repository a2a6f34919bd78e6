"""What a model family gives the zoo, so that everything else is written once."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from inference import Fit, Problem
from zoo.biology.population import Population
from zoo.declarations import Site, reported
from zoo.errors import InputError
from zoo.files.stock_folder import Folder
from zoo.files.vocabulary import write_tables
from zoo.observations import Observation
from zoo.released_hooks import ReleasedHooks
from zoo.settings.base import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

S = TypeVar("S", bound=Settings)
Run = Callable[[Mapping[str, object]], Fit]
COLLAPSE = 1e-3
"""A stock has collapsed when its spawning biomass is below this share of the first year's."""


class Family(ABC, ReleasedHooks[S]):
    """A kind of assessment model: its files, its settings and its model function.

    Data are one `xarray.Dataset` of numbers and text, with NaN for a missing value.

    Attributes
    ----------
    name, title
        What ``--model`` calls it, and a line that describes it.
    settings
        The class of its settings.
    series
        The yearly deterministic sites to report, each with an axis label. ``ssb`` and
        ``recruitment`` come first, then the measure of fishing pressure.
    peels_each_fleet
        Whether a retrospective peel takes the last years of each source's own span. If not, it
        takes all data after one year.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    settings: type[S]
    series: ClassVar[Mapping[str, str]]
    peels_each_fleet: ClassVar[bool] = False

    @abstractmethod
    def recognises(self, folder: Path) -> bool:
        """Whether `folder` looks like this family's native files."""

    @abstractmethod
    def read(self, folder: Path, *, simulated: bool = False) -> xr.Dataset:
        """Read and check the native files. Simulated ones may hold values that real ones cannot."""

    @abstractmethod
    def write(self, data: xr.Dataset, folder: Path) -> None:
        """Write files that `read` turns back into `data`."""

    def write_tables(self, data: xr.Dataset, folder: Path) -> None:
        """Write `data` as CSV files that `read` also takes, if the native files are not such."""
        self.write(data, folder)

    def find_config(self, folder: Path) -> Path | None:
        """The native configuration file in `folder`, if the family has such files."""
        return None

    def read_config(self, path: Path) -> dict[str, object]:
        """The settings in a native configuration file."""
        raise InputError(f"The {self.name} model has no such settings file.", "Use TOML.", path)

    def translate(self, values: Mapping[str, object]) -> dict[str, object]:
        """One layer of settings, with any of the original program's names turned into ours."""
        return dict(values)

    def resolve(self, data: xr.Dataset, settings: S) -> S:
        """Check `settings` against `data`, and fill in those whose default depends on the data."""
        return settings

    def adapt(self, settings: S, methods: Collection[str]) -> dict[str, object]:
        """Changes to the settings that the named methods need, so that all fit the same model.

        `settings.model_fields_set` tells what the user chose. Leave those alone where possible.
        """
        return {}

    def fit(self, data: xr.Dataset, settings: S, run: Run) -> Fit:
        """Fit in as many passes as the model needs, and return the one that stands.

        ``run(changes)`` fits by the user's method, with those changes to the settings.
        """
        fit = run({})
        changes = self.revise(data, settings, fit) if fit.converged else {}
        return run(changes) if changes else fit

    def notes(self, data: xr.Dataset, settings: S) -> list[str]:
        """Sentences for the summary, on choices that a reader of the results should know."""
        return []

    @abstractmethod
    def problem(self, data: xr.Dataset, settings: S) -> Problem:
        """The model function with its arguments, roles, starts and labels."""

    def declare(self, data: xr.Dataset, settings: S) -> Sequence[Site]:
        """A record of each site, from which `problem` is best made: see `zoo.declarations`."""
        return ()

    def parameters(self, data: xr.Dataset, settings: S) -> list[str]:
        """The sites, latent or deterministic, to report as parameters."""
        return reported(self.declare(data, settings))

    @abstractmethod
    def observations(self, data: xr.Dataset, settings: S) -> list[Observation]:
        """Each source of data, with the site that predicts it."""

    @abstractmethod
    def with_observations(
        self, data: xr.Dataset, settings: S, values: Mapping[str, np.ndarray]
    ) -> xr.Dataset:
        """A copy of `data` that holds these values of the observed sites. Gaps stay gaps."""

    def unusable(self, drawn: Mapping[str, np.ndarray]) -> str:
        """Why a simulated stock with these sites should be drawn again. Empty if it is sound."""
        # A model may leave out the recruits of the year after its last catch.
        for name, values in {"ssb": drawn["ssb"], "recruitment": drawn["recruitment"][:-1]}.items():
            if not np.isfinite(values).all():
                return f"{name} was not finite"
        collapsed = drawn["ssb"].min() <= COLLAPSE * max(drawn["ssb"][0], 0.0)
        return "the spawning biomass collapsed" if collapsed else ""

    def peel(self, data: xr.Dataset, settings: S, problem: Problem, last_year: int) -> Problem:
        """`problem` with whatever is tied to the last year, such as a bias ramp, moved to this one.

        Later observations are masked for you, and parameters that lose all their data are held.
        Keep every shape, so that nothing compiles again, and keep any known catches, from which
        the later years are hindcast. Change only array arguments, `hold` and `share`.
        """
        return problem

    def selectivity(self, fit: Fit) -> xr.Dataset:
        """Selectivity with its interval, by age (or length) and any of fleet, sex and year."""
        return fit.labelled("selectivity")

    def population(
        self, data: xr.Dataset, settings: S, sites: Mapping[str, xr.DataArray]
    ) -> Population:
        """The stock's life history and state, for reference points and forecasts.

        `sites` has every latent and deterministic site, labelled, with ``draw`` as its first axis.
        The estimates come as a single draw.
        """
        raise InputError(
            f"The {self.name} model does not describe its population, so it can give no advice.",
            "Give its family a population method.",
        )

    def tables(self, data: xr.Dataset, settings: S, fit: Fit) -> dict[str, pd.DataFrame]:
        """Tidy tables that only this family has, by file name without its ending."""
        return {}

    def plots(
        self, data: xr.Dataset, settings: S, fit: Fit, heading: "Heading"
    ) -> dict[str, "Figure"]:
        """Figures that only this family has, by file name without its ending."""
        return {}


AnyFamily = Family[Any]
"""A family, whatever the class of its settings."""


class Files(Protocol):
    """What the module `files` of a family gives. It alone knows the family's layouts."""

    def recognises(self, folder: Folder, /) -> bool:
        """Whether `folder` looks like one of the layouts, even if some of it is missing."""

    def read(self, folder: Folder, simulated: bool, /) -> xr.Dataset:
        """Read and check whichever layout `folder` holds."""

    def write(self, data: xr.Dataset, folder: Path, /) -> None:
        """Write the native files."""

    def tables(self, data: xr.Dataset, /) -> dict[str, pd.DataFrame]:
        """The tidy tables by name, in the words of `zoo.files.vocabulary`."""

    def frames(self, data: xr.Dataset, /) -> dict[str, pd.DataFrame]:
        """The same as `Assessment.frames` gives them, whose spellings programs rely on."""


class FamilyWithFiles(Family[S]):
    """A family that reads through `zoo.files`, so that it takes workbooks and frames as they are.

    Whatever it leaves unread is named in the notes of the assessment.
    """

    @property
    @abstractmethod
    def files(self) -> Files:
        """The family's module of that name, which a subclass gives as ``files = files``."""

    def recognises(self, folder: Path) -> bool:
        return self.files.recognises(Folder.at(folder))

    def read(self, folder: Path, *, simulated: bool = False) -> xr.Dataset:
        return self.read_from(Folder.at(folder), simulated)

    def read_from(self, folder: Folder, simulated: bool) -> xr.Dataset:
        """As `read`, from files or from frames."""
        data = self.files.read(folder, simulated)
        folder.name_unread()
        return data

    def write(self, data: xr.Dataset, folder: Path) -> None:
        self.files.write(data, folder)

    def write_tables(self, data: xr.Dataset, folder: Path) -> None:
        write_tables(self.files.tables(data), folder)
