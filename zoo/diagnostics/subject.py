"""The fit that a diagnostic examines, with the labels and the reporting that all of them share."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from numbers import Integral
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from inference import Fit, Laplace, sites
from inference.batch import Outcome
from inference.comparison.kinds import is_laplace
from inference.diagnostics.refits import warm_start
from zoo import wording
from zoo.assessment import origin
from zoo.assessment.core import AssessmentFit
from zoo.diagnostics.result import Diagnosis
from zoo.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

AXES = ("year", "age", "length", "sex", "region")
Key = TypeVar("Key", bound=Hashable)
"""What names a refit: a peel, a fleet or a run."""


class Subject:
    """A Laplace fit of an assessment, in which every observed site that can be is labelled.

    With `as_fitted` it is the fit that was given, whatever its method.

    Attributes
    ----------
    series
        The labels of spawning biomass, recruitment and fishing pressure, by site.
    last_year
        The last year that has all of them.
    """

    def __init__(self, result: AssessmentFit, *, as_fitted: bool = False) -> None:
        if not isinstance(result, AssessmentFit):
            remedy = "Give what Assessment.fit or zoo.open_fit returns."
            raise InputError(f"A diagnostic needs a fit, not {type(result).__name__}.", remedy)
        self.assessment, self._given = result.assessment, result.fit
        self.fit, self.shapes = _labelled(result, result.fit) if as_fitted else _prepared(result)
        self._refitted = not as_fitted and not is_laplace(result.fit)
        self.series = dict(list(self.assessment.family.series.items())[:3])
        known = self.fit.table(self.series).dropna(subset="estimate")
        if not _has_estimates(self.fit):
            raise InputError(
                f"This fit could not start, so there is nothing to check. {self.fit.verdict}"
            )
        self.last_year = int(known.groupby("site")["year"].max().min())

    def labels(self, site: str, shape: tuple[int, ...]) -> pd.DataFrame:
        """A row for each element of a site, with its year, age and so on."""
        problem, columns = self.fit.problem, {}
        dims = problem.dims.get(site, [f"axis_{axis}" for axis in range(len(shape))])
        for dim, positions in zip(dims, np.indices(shape), strict=True):
            ending = dim.rpartition("_")[2]
            name = ending if ending in AXES else dim.removeprefix(site).lstrip("_.")
            labels = np.asarray(problem.coords.get(dim, range(positions.max() + 1)))
            columns[dim if name in columns else name] = pd.array(labels[positions.ravel()])
            if name in ("age", "length") and (sexes := self._stacked_sexes(site, labels)):
                columns.setdefault("sex", pd.array(np.array(sexes)[positions.ravel()]))
        return pd.DataFrame(columns, index=range(int(np.prod(shape))))

    def _stacked_sexes(self, site: str, bins: np.ndarray) -> list[str]:
        """The sex of each bin, if a joint composition lists the bins once for each."""
        repeats = len(bins) // len(set(bins.tolist()))
        for source in self.assessment.observations:
            if source.site == site and source.observed.sizes.get("sex") == repeats > 1:
                return np.repeat(source.observed["sex"].values, len(bins) // repeats).tolist()
        return []

    def trajectories(self, key: str, fits: Mapping[Key, Fit]) -> pd.DataFrame:
        """The series of each refit, beside the full fit's estimate and their relative `change`."""
        full = self.fit.table(self.series)
        frames = [
            fit.table(self.series).assign(**{key: name}, full=full["estimate"])
            for name, fit in fits.items()
        ]
        table = pd.concat(
            frames or [full.assign(**{key: None}, full=np.nan)[:0]], ignore_index=True
        )
        table["change"] = table["estimate"] / table["full"] - 1
        return table[
            [key, *(name for name in table if name not in (key, "converged")), "converged"]
        ]

    def conclude(
        self,
        name: str,
        title: str,
        notes: Iterable[str],
        tables: Mapping[str, pd.DataFrame],
        draw: "Callable[[Heading], dict[str, Figure]]",
        captions: Mapping[str, str],
        *,
        flagged: bool,
        outcomes: Mapping[Key, Outcome] | None = None,
    ) -> Diagnosis:
        """The result, marked wherever the fit or a refit failed."""
        notes, fit, stock = list(notes), self.fit, self.assessment
        if failed := [str(key) for key, outcome in (outcomes or {}).items() if not sound(outcome)]:
            notes.append(
                f"Refits that FAILED or did NOT CONVERGE, and do not count: {listed(failed)}."
            )
        if self._refitted:
            start = self._given.method
            notes.append(f"This is of the model's Laplace fit, started from the {start} one.")
        if not fit.converged:
            notes.append(f"The fit itself is marked {fit.verdict}")
        marked = {
            key: table.assign(
                converged=table.get("converged", True) & fit.converged, simulated=stock.simulated
            )
            for key, table in tables.items()
        }

        def figures() -> "dict[str, Figure]":
            from zoo.plots.style import Heading

            marks = stock.settings.advice.marks(stock.family.series)
            return draw(Heading(f"{stock.title}, fitted by {fit.method}", fit.converged, marks))

        converged = fit.converged and not (outcomes and len(failed) == len(outcomes))
        parts = name, f"{title}: {stock.title}", tuple(notes), converged, marked, figures
        refits: dict[Hashable, Fit] = {key: one for key, one in finished(outcomes or {}).items()}
        origins = [origin.of_fit(stock, self._given)]
        return Diagnosis(*parts, bool(flagged), dict(captions), refits, _origins=origins)


@lru_cache(maxsize=1)
def _prepared(result: AssessmentFit) -> tuple[Fit, dict[str, tuple[int, ...]]]:
    fit, stock = result.fit, result.assessment
    if not is_laplace(fit):
        fit = Laplace(retries=0).fit(stock.problem.replace(start=warm_start(fit)), seed=fit.seed)
    return _labelled(result, fit)


def _labelled(result: AssessmentFit, fit: Fit) -> tuple[Fit, dict[str, tuple[int, ...]]]:
    stock = result.assessment
    shapes, dims, coords = sites(fit.problem).observed, {}, dict[str, np.ndarray]()
    for source in stock.observations:
        if source.site not in fit.problem.dims and shapes[source.site] == source.observed.shape:
            own = {f"{source.site}_{d}": source.observed[d].values for d in source.observed.dims}
            dims[source.site] = tuple(own)
            coords |= own
    problem = fit.problem.replace(
        dims={**fit.problem.dims, **dims}, coords={**fit.problem.coords, **coords}
    )
    return replace(fit, problem=problem), shapes


def sound(outcome: Outcome) -> bool:
    return outcome.error is None and outcome.value.converged


def finished(outcomes: Mapping[Key, Outcome]) -> dict[Key, Fit]:
    """The refits that have estimates. One that could not start has only its starting values."""
    fits = {key: outcome.value for key, outcome in outcomes.items() if outcome.error is None}
    return {key: fit for key, fit in fits.items() if _has_estimates(fit)}


def _has_estimates(fit: Fit) -> bool:
    return bool(np.isfinite(fit.objective)) or fit.uncertainty is not None


def status(key: str, outcomes: Mapping[Key, Outcome]) -> pd.DataFrame:
    """How each refit ended."""
    rows = [
        (name, np.nan, f"FAILED. {outcome.error}", False)
        if outcome.error
        else (name, outcome.value.objective, str(outcome.value.verdict), outcome.value.converged)
        for name, outcome in outcomes.items()
    ]
    return pd.DataFrame(rows, columns=[key, "objective", "verdict", "converged"])


def listed(words: Iterable[str]) -> str:
    return wording.listed(words, most=6)


def require_whole(least: int, **values: object) -> None:
    for name, value in values.items():
        if not isinstance(value, Integral) or int(value) < least:
            raise InputError(
                f"{name} cannot be {value!r}.", f"Give a whole number from {least} up."
            )
