"""Which of the model's years and ages each fleet covers, and the settings spread over them."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from zoo.files.lowestoft import dataset
from zoo.models.sam.settings import TOTALS, SamSettings

AT_AGE = ("catch", "survey", "summed")
"""The kinds of fleet that have ages."""


@dataclass(frozen=True, eq=False)
class Coverage:
    """Where the observations are. A yearly index or a larval component has the first age alone.

    Attributes
    ----------
    present
        By fleet, year and age: there is an observation. Tags do not count.
    spanned
        By fleet and age: the age is within the fleet's range.
    members
        By fleet and fleet: the first is a sum that includes the second.
    """

    fleets: list[str]
    kinds: np.ndarray
    years: np.ndarray
    ages: np.ndarray
    present: np.ndarray
    spanned: np.ndarray
    members: np.ndarray

    @property
    def catch_fleets(self) -> int:
        return int(np.sum(self.kinds == "catch"))

    @property
    def seen(self) -> np.ndarray:
        """By fleet and age: there is an observation in some year."""
        return np.asarray(self.present.any(axis=1))

    @property
    def informed(self) -> np.ndarray:
        """By fleet and age: it is `seen`, alone or within a sum."""
        return self.seen | (self.spanned & (self.members.T @ self.seen))

    def fished_at(self, fished: np.ndarray) -> "Coverage":
        """The same without the catches at ages that are not `fished`, by catch fleet and age."""
        present, spanned, count = self.present.copy(), self.spanned.copy(), len(fished)
        rows = self.members[:, :count] @ fished | (self.kinds != "summed")[:, None]
        rows[:count] = fished
        present &= rows[:, None]
        spanned &= (np.cumsum(rows, axis=1) > 0) & (np.cumsum(rows[:, ::-1], axis=1)[:, ::-1] > 0)
        return replace(self, present=present, spanned=spanned)

    def indices(self, settings: SamSettings) -> np.ndarray:
        """By fleet: what a yearly index measures, and ``none`` for any other fleet."""
        given = np.array(settings.index_of or ["none"] * len(self.fleets))
        return np.where(self.kinds == "biomass", np.where(given == "none", "ssb", given), "none")

    def proportions(self, settings: SamSettings) -> np.ndarray:
        """By fleet: it sees proportions and a total."""
        return np.array(settings.obs_likelihood or [""] * len(self.fleets)) == "proportions"

    def varied(self, settings: SamSettings) -> np.ndarray:
        """By fleet and age: it takes a standard deviation. The last of proportions does not."""
        own = ~np.isin(self.kinds, ("summed", "tags")) & ~np.isin(self.indices(settings), TOTALS)
        last = np.cumsum(self.spanned, axis=1) == self.spanned.sum(axis=1, keepdims=True)
        return self.spanned & own[:, None] & ~(last & self.proportions(settings)[:, None])

    def steps(self, settings: SamSettings) -> np.ndarray:
        """By fleet and pair of adjacent ages: the pair is within an ``ar`` fleet's range."""
        varied, is_ar = self.varied(settings), np.array(settings.obs_correlation) == "ar"
        return varied[:, :-1] & varied[:, 1:] & is_ar[:, None]

    def extra_keys(self, settings: SamSettings) -> np.ndarray:
        """By fleet, year and age: the key of the first row of `extra_sd` that names it."""
        keys = np.full(self.present.shape, -1)
        for fleet, year, age, key in reversed(settings.extra_sd):
            index = self.fleets.index(fleet) if isinstance(fleet, str) else fleet - 1
            keys[index, np.equal.outer(self.years, year)[:, None] & (self.ages == age)] = key
        return keys


def coverage(data: xr.Dataset, min_age: int, max_age: int) -> Coverage:
    """The coverage of `data` in a model with these ages."""
    ages, kinds = np.arange(min_age, max_age + 1), data["kind"].values.astype(str)
    present = data["observed"].sel(age=ages).notnull().values
    first, last = (data[end].values[:, None] for end in ("first_age", "last_age"))
    spanned = (ages >= first) & (ages <= last) & np.isin(kinds, AT_AGE)[:, None]
    biomass, larvae = kinds == "biomass", kinds == "larvae"
    present[biomass, :, 0] = np.isfinite(data["observed"].values[biomass, :, 0])
    if larvae.any():
        present[larvae, :, 0] = np.isfinite(data["larvae"].values[larvae]).any(axis=2)
    spanned[biomass | larvae, 0] = True
    members = np.zeros((len(kinds), len(kinds)), dtype=bool)
    for index in np.flatnonzero(kinds == "summed").tolist():
        members[index, dataset.members(data, index)] = True
    names = data["fleet"].values.tolist()
    return Coverage(names, kinds, data["year"].values, ages, present, spanned, members)


def covered(data: xr.Dataset, settings: SamSettings) -> Coverage:
    """The coverage under resolved `settings`."""
    assert settings.min_age is not None and settings.max_age is not None
    return coverage(data, settings.min_age, settings.max_age).fished_at(rows(settings.f_state) >= 0)


def rows(keys: object) -> np.ndarray:
    """Keys by catch fleet and age, which are a single row where there is one such fleet."""
    return np.atleast_2d(np.array(keys, dtype=int))


def each(value: object, count: int) -> np.ndarray:
    """A setting that is one value or a list, as a list of `count`."""
    return np.broadcast_to(np.asarray(value), count)
