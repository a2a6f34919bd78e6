"""An assessment, which is a model with its data and settings, and the result of fitting one."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from inference import Fit, Method, Problem, Verdict
from inference.method import fit_by, traits_of
from inference.model.replay import prior_draws
from inference.model.simulation import Simulator
from inference.model.standalone import StandaloneModel, numpyro_model
from inference.progress import Progress, silent
from inference.results.arviz import Labels, to_arviz
from zoo.assessment import display, output, simulation, tables
from zoo.assessment.configure import combine
from zoo.assessment.specification import Specification, as_input_error
from zoo.assessment.summary import summarise
from zoo.assessment.user_values import on_sites
from zoo.files.staging import publish
from zoo.released_hooks import by_routes
from zoo.settings import methods
from zoo.settings.layers import Layer

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def standard_name(method: Method | str) -> str:
    """The built-in method that this one amounts to, by which `Family.adapt` knows it."""
    if isinstance(method, str):
        return method
    traits = traits_of(method)
    if traits.profiles:
        return "profile"
    if traits.samples:
        return "nuts-laplace" if traits.integrates else "nuts"
    return "laplace" if traits.maximises else method.name


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Specification):
    """A model family with the data and settings of one stock. `zoo.load` makes one from files.

    Attributes
    ----------
    family, name, data
        The kind of model, the stock's name, and its data.
    settings
        The settings, checked against the data and with every default filled in.
    chosen
        The settings as they were given, before that.
    simulated
        Whether the data are simulated. Every table and figure says so if they are.
    truth
        For the result of `simulate`, the true value of every latent and deterministic site.
    notes
        Sentences on where the data and settings came from.
    """

    def _repr_html_(self) -> str:
        return display.of_assessment(self)

    def with_settings(self, **changes: object) -> "Assessment":
        """A copy with some settings changed. Defaults that depend on them are worked out again."""
        layers = [Layer(self.chosen.model_dump(exclude_unset=True)), Layer(changes)]
        notes = list(self.notes)
        settings = combine(self.family, self.data, layers, notes)
        return replace(self, settings=settings, notes=tuple(notes))

    def fit(
        self, method: Method | str = "laplace", *, seed: int = 0, progress: Progress = silent
    ) -> "AssessmentFit":
        """Fit by a method or its name. Failing to converge is reported in the verdict."""
        method = methods.find(method, self.settings)
        adapted = self.adapted([method])
        fitted: dict[Fit, Assessment] = {}

        def run(changes: Mapping[str, object]) -> Fit:
            stock = adapted.with_settings(**changes) if changes else adapted
            for problem in stock._starts(progress):
                fit = fit_by(method, problem, seed, progress)
                if fit.converged or not fit.traits.maximises:
                    break
            fitted[fit] = stock
            return fit

        with as_input_error():
            fit = self.family.fit(self.data, adapted.settings, run)
        return AssessmentFit(fitted[fit], fit)

    def _starts(self, progress: Progress) -> Iterator[Problem]:
        rounds = self.family.routes(self.data, self.settings)
        return by_routes(rounds, self.problem, lambda c: self.with_settings(**c).problem, progress)

    def adapted(self, methods: Collection[Method | str]) -> "Assessment":
        """This assessment, with any settings changed that these methods, or names, need changed."""
        changes = self.family.adapt(self.chosen, [standard_name(method) for method in methods])
        return self.with_settings(**changes) if changes else self

    def simulate(
        self, parameters: Mapping[str, ArrayLike] | None = None, *, seed: int = 0
    ) -> "Assessment":
        """A simulated stock with the same years, ages, fleets and gaps, and with its `truth`.

        Parameters that are not given stay where the settings hold or start them. Random effects
        that are not given are drawn. A draw in which the stock collapses or overflows is drawn
        again, and the notes say so.
        """
        return self._simulate({}, parameters or {}, seed, "given parameters")

    def prior_draws(self, count: int = 1000, *, seed: int = 0) -> dict[str, np.ndarray]:
        """Prior predictive draws of every site, the observations included, along a first axis."""
        with as_input_error():
            return prior_draws(self.problem, count, seed)

    def numpyro_model(self, observed: bool = True, *, centred: bool = True) -> StandaloneModel:
        """The model as fitted, with its data, held values and priors, for NumPyro's own tools.

        Parameters
        ----------
        observed
            If False the model draws its observations, as ``Predictive`` needs.
        centred
            If False each process, say ``logF``, follows from standard noise, ``logF_base``.

        Returns
        -------
        model
            A function of no arguments, whose log density is the posterior's. Its method ``start()``
            gives values for NumPyro's ``init_to_value``.
        """
        with as_input_error():
            return numpyro_model(self.problem, observed, centred=centred)

    @cached_property
    def _simulator(self) -> Simulator:
        return Simulator(self.problem)

    def _simulate(
        self, known: Mapping[str, ArrayLike], given: Mapping[str, ArrayLike], seed: int, basis: str
    ) -> "Assessment":
        with as_input_error():
            values = on_sites("parameters", given, self.problem, under=known)
            data, truth, rejected = simulation.draw(self, self._simulator, values, seed)
        notes = [f"Simulated with seed {seed}, in the design of {self.name}, from {basis}."]
        if rejected:
            notes.append(f"Draws set aside because the stock collapsed or overflowed: {rejected}.")
        name = f"{self.name.removesuffix('-simulated')}-simulated"
        # A default that the new numbers would change is pinned, so that the model stays the same.
        moved = self.family.resolve(data, self.chosen)
        pinned = {key: value for key, value in self.settings if value != getattr(moved, key)}
        settings = self.chosen.model_copy(update=pinned)
        return Assessment(self.family, name, data, settings, True, truth=truth, notes=tuple(notes))

    def frames(self) -> dict[str, pd.DataFrame]:
        """The data as tidy tables by name, which `zoo.from_frames` takes."""
        return tables.frames_of(self)

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write a folder that `zoo.load` reads, with ``truth.csv`` if the truth is known."""
        chosen = self.chosen.model_dump(exclude_unset=True, exclude_none=True)
        return output.write_assessment(self, chosen, Path(folder).expanduser())


@dataclass(frozen=True, eq=False, repr=False)
class AssessmentFit:
    """A fitted assessment.

    Attributes
    ----------
    assessment
        What was fitted.
    fit
        The method's result, with every site, its intervals and joint draws.
    """

    assessment: Assessment
    fit: Fit

    def __repr__(self) -> str:
        return f"<Fit of {self.assessment.title} {self.fit._outcome}>"

    def _repr_html_(self) -> str:
        return display.of_fit(self.assessment, self.fit)

    @property
    def objective(self) -> float:
        return self.fit.objective

    @property
    def converged(self) -> bool:
        return self.fit.converged

    @property
    def verdict(self) -> Verdict:
        return self.fit.verdict

    @property
    def estimate(self) -> Mapping[str, np.ndarray]:
        return self.fit.estimate

    @property
    def se(self) -> Mapping[str, np.ndarray]:
        return self.fit.se

    def summary(self) -> dict[str, Any]:
        """The contents of ``summary.json``, with None for any number that is not finite."""
        return summarise(self.assessment, self.fit)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Tidy tables by name: parameters, series, selectivity, observations, and the family's."""
        return tables.of_fit(self.assessment, self.fit)

    def plots(self) -> dict[str, "Figure"]:
        """Figures by name: series, selectivity, and the fit to each source of data."""
        from zoo.assessment import figures  # Matplotlib is slow to import

        return figures.of_fit(self.assessment, self.fit)

    def write(self, folder: str | os.PathLike[str], *, plots: bool = True) -> list[Path]:
        """Write the summary, tables, figures and ``fit.nc``: all, or none if anything fails."""
        figures = self.plots() if plots else {}
        return publish(folder, output.results_of(self.assessment, self.fit, figures))

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write one netCDF file, whole or not at all, that `zoo.open_fit` opens."""
        return output.save_alone(self.assessment, self.fit, path)

    def to_arviz(
        self,
        *,
        sites: Sequence[str] | None = None,
        group_by: str | Sequence[str] | None = None,
        draws: int = 2000,
        seed: int = 0,
    ) -> Any:
        """As `inference.Fit.to_arviz`, with each observation labelled by fleet, year and so on.

        By default the `sites` are the parameters, the yearly series and the random effects.
        """
        stock = self.assessment
        usual = dict.fromkeys([*stock.parameters, *stock.family.series, *self.fit.problem.random])
        fleets = {source.site: {"fleet": source.fleet} for source in stock.observations}
        labels = Labels(fleets, ("year", "age", "length", "sex", "region"))
        with as_input_error():
            return to_arviz(
                self.fit,
                sites=sites or list(usual),
                labels=labels,
                group_by=group_by,
                draws=draws,
                seed=seed,
            )

    def simulate(
        self,
        seed: int = 0,
        *,
        keep_process: bool = False,
        parameters: Mapping[str, ArrayLike] | None = None,
    ) -> Assessment:
        """A simulated stock whose parameters and first year are the estimates.

        The random effects are drawn afresh, unless `keep_process` keeps their estimates so that
        only the observations are new. `parameters` replace some of the estimates.
        """
        kept = simulation.estimates(self.fit, keep_process)
        basis = f"a {self.fit.method} fit{' that had NOT CONVERGED' * (not self.converged)}"
        basis += ", with its random effects kept" * keep_process
        basis += f", with {', '.join(parameters)} changed" if parameters else ""
        return self.assessment._simulate(kept, parameters or {}, seed, basis)
