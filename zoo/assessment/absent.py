"""What stands for the family of a changed model, when its saved fit is opened without it."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from inference import Fit, Problem
from inference.results import stored_problem
from zoo.assessment.changing import in_front
from zoo.biology.population import Population
from zoo.errors import InputError
from zoo.family import AnyFamily, Family
from zoo.settings.base import Settings

REMEDY = "Open it in Python with the family that was fitted: zoo.open_fit(path, model=family)."


class NeedsModel(InputError):
    """Something needs the changed model, which a saved fit does not hold."""


class AbsentModel(stored_problem.Absent):
    def __init__(self, name: str, family: str, difference: str) -> None:
        super().__init__(name)
        self.about = family, difference

    def __call__(self, *args: object, **kwargs: object) -> None:
        raise _refusal(*self.about)


def _refusal(family: str, difference: str) -> NeedsModel:
    cause = f"This saved fit is not of the usual {family} model: {difference}."
    return NeedsModel(f"{cause} Without its model it can only be shown.", REMEDY)


class Absent(Family[Any]):
    """Stands before a built-in family, which then shows a stored fit and computes nothing.

    Attributes
    ----------
    original, difference
        That family, and what is known of how the fitted model differs from it.
    stored, reported, record
        The stored problem, the names of the parameters, and what the file says of its model.
    """

    original: AnyFamily
    difference: str
    stored: Problem
    reported: list[str]
    record: Mapping[str, object]

    def __reduce__(self) -> tuple[object, ...]:
        return absent, (self.original, self.difference, self.stored, self.reported, self.record)

    def resolve(self, data: xr.Dataset, settings: Settings) -> Settings:
        return settings

    def problem(self, data: xr.Dataset, settings: Settings) -> Problem:
        return self.stored

    def parameters(self, data: xr.Dataset, settings: Settings) -> list[str]:
        return self.reported

    def notes(self, data: xr.Dataset, settings: Settings) -> list[str]:
        opened = f"The fit was opened without its model, so it can only be shown. {REMEDY}"
        return [opened, *self.original.notes(data, settings)]

    def tables(self, data: xr.Dataset, settings: Settings, fit: Fit) -> dict[str, pd.DataFrame]:
        try:
            return self.original.tables(data, settings, fit)
        except NeedsModel:
            usual = "numbers", "fishing_mortality"
            return {site: fit.table(site) for site in usual if site in fit.estimate}

    def population(
        self, data: xr.Dataset, settings: Settings, sites: Mapping[str, xr.DataArray]
    ) -> Population:
        raise _refusal(self.name, self.difference)


def absent(
    original: AnyFamily,
    difference: str,
    stored: Problem,
    reported: list[str],
    record: Mapping[str, object],
) -> Absent:
    family = in_front(Absent, original)  # type: ignore[type-abstract]
    family.original, family.difference, family.stored = original, difference, stored
    family.reported, family.record = reported, record
    return family
