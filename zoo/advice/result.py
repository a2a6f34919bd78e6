"""What every piece of advice has: notes, tables and figures that carry the fit's verdict."""

import math
import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from inference.results import display
from zoo.advice.agreement import doubts
from zoo.advice.stock import Span, Stock
from zoo.assessment import origin
from zoo.assessment.core import AssessmentFit
from zoo.errors import InputError
from zoo.files.staging import publish
from zoo.files.succession import FileSet
from zoo.files.writing import write_all
from zoo.wording import listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

MOST_DRAWS = 100_000
WEIGHTS = {
    "catch": "Catch",
    "landings": "Landings",
    "discards": "Discards",
    "biomass": "Total biomass",
}
OTHERS = {
    "f_landings": "F of landings",
    "f_discards": "F of discards",
    "weighted_f": "Weighted F",
    "second_age": "Numbers at the second age",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Advice(ABC):
    """Something worked out from `fit`, with `notes` on how. `pressure` names what F is."""

    name: ClassVar[str]
    title: ClassVar[str]
    captions: ClassVar[Mapping[str, str]]
    fit: AssessmentFit
    pressure: str
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        said = " ".join([str(self.fit.verdict), *doubts(self.fit)])
        return f"<{type(self).__name__} of {self.fit.assessment.title}. {said}>"

    def _repr_html_(self) -> str:
        title = f"{self.title}: {self.fit.assessment.title}, fitted by {self.fit.fit.method}"
        mark = display.convergence(self.fit.converged)
        if self.fit.converged and doubts(self.fit):
            mark = "DOES NOT FOLLOW THE MODEL.", False
        return display.card(title, mark, self.digest(), self.notes)

    @abstractmethod
    def digest(self) -> pd.DataFrame:
        """The main table, rounded and in words, for reading."""

    def digests(self) -> dict[str, pd.DataFrame]:
        """Every table that is for reading, by its caption. The first is `digest`."""
        return {f"{self.title}.": self.digest()}

    @abstractmethod
    def _tables(self) -> dict[str, pd.DataFrame]: ...

    @abstractmethod
    def _plots(self, heading: "Heading") -> dict[str, "Figure"]: ...

    def label(self, series: str) -> str:
        """The family's words and units for one of the series of a forecast."""
        labels = self.fit.assessment.family.series
        if series in WEIGHTS and (series != "catch" or series not in labels):
            return "".join([WEIGHTS[series], *labels["ssb"].partition(" (")[1:]])
        if series in OTHERS:
            return OTHERS[series]
        return labels.get(self.pressure if series == "f" else series, "F")

    def tables(self) -> dict[str, pd.DataFrame]:
        """Tidy tables by name. Each row says if the fit converged and if its data are simulated."""
        marks = {"converged": self.fit.converged, "simulated": self.fit.assessment.simulated}
        marks |= {"follows_model": False} if doubts(self.fit) else {}
        return {name: table.assign(**marks) for name, table in self._tables().items()}

    def plots(self) -> dict[str, "Figure"]:
        """Figures by name."""
        from zoo.plots.style import Heading, style

        subject = f"{self.fit.assessment.title}, fitted by {self.fit.fit.method}"
        subject = "DOES NOT FOLLOW THE MODEL: " * bool(doubts(self.fit)) + subject
        marks = self.fit.assessment.settings.advice.marks({"ssb": "ssb", "f": "f"})
        with style():
            return self._plots(Heading(subject, self.fit.converged, marks))

    def write(self, folder: str | os.PathLike[str], *, plots: bool = True) -> list[Path]:
        """Write the notes, tables and figures: all of them, or none if anything fails."""
        key, lines = f"{self.name}.txt", (self.title, repr(self.fit).strip("<>"), *self.notes)
        texts, figures = (
            {key: "".join(f"{line}\n" for line in lines)},
            self.plots() if plots else {},
        )
        files = FileSet(
            kind=self.name,
            key=key,
            write=lambda stage: write_all(stage, texts, self.tables(), figures),
            origins=[origin.of_fit(self.fit.assessment, self.fit.fit)],
        )
        return publish(folder, files)


def first_notes(fit: AssessmentFit) -> list[str]:
    """The warnings that are due."""
    for doubt in (found := doubts(fit)):
        warnings.warn(doubt, stacklevel=3)
    failed = ["The fit has NOT CONVERGED. Do not use this advice."] * (not fit.converged)
    return [*failed, *found]


def with_advice(fit: AssessmentFit, **settings: object) -> AssessmentFit:
    """The same fit with other terms of advice, which need no new fit.

    Parameters
    ----------
    fit
        A fit by any method.
    **settings
        Entries of the setting ``advice``, such as ``blim=100000``, to lay over the fit's own.
    """
    assessment = fit.assessment.with_settings(advice=settings)
    _ = assessment.problem  # only one that is in use knows whether its model is a changed one
    return AssessmentFit(assessment, fit.fit)


def span(name: str, value: object, stock: Stock) -> Span:
    """`value`, which must be a number of last years, or some of the model's years."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return whole(name, value, 1)
    first, last = stock.years[[0, -1]]
    if not (years := sorted({whole(f"A year of {name}", year, first, last) for year in value})):
        raise InputError(f"{name} has no years.", "Give some, or how many of the last.")
    return years


def recent_years(stock: Stock, years: Span) -> str:
    """Some of a stock's `years`, in words."""
    chosen = stock.years[stock.positions(years)]
    if len(chosen) > 1 and np.all(np.diff(chosen) == 1):
        return f"{chosen[0]} to {chosen[-1]}"
    return listed(chosen, 30)


def batch_error(values: np.ndarray) -> np.ndarray:
    """The Monte Carlo error of a figure that has these `values` in each batch, on the last axis."""
    return spread(values)["se"] / np.sqrt(np.maximum(np.isfinite(values).sum(axis=-1), 1))


def spread(draws: np.ndarray) -> dict[str, np.ndarray]:
    """The median, standard deviation and central 95% along the last axis, leaving out NaN."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN|Degrees of freedom|overflow|invalid value")
        lower, median, upper = np.nanquantile(draws, (0.025, 0.5, 0.975), axis=-1)
        se = np.nanstd(draws, axis=-1, ddof=1)
    if draws.shape[-1] == 1:
        lower = upper = se
    return {"estimate": median, "se": se, "lower": lower, "upper": upper}


def whole(name: str, value: object, least: int, most: float = math.inf) -> int:
    """`value`, which must be a whole number in this range."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        allowed = f"of at least {least}" if math.isinf(most) else f"from {least} to {most}"
        raise InputError(f"{name} is {value!r}.", f"Give a whole number {allowed}.")
    return int(value)


def amount(name: str, value: object) -> float:
    """`value`, which must be a finite number and not negative."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name} is {value!r}.", "Give a finite number that is not negative.")
    return float(value)
