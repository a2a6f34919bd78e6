"""Which of the model's years and ages each fleet covers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr


@dataclass(frozen=True, eq=False)
class Coverage:
    """Where the observations are. A biomass index counts as having the first age alone.

    Attributes
    ----------
    present
        By fleet, year and age: there is an observation.
    spanned
        By fleet and age: the age is within the fleet's range.
    """

    fleets: list[str]
    years: np.ndarray
    ages: np.ndarray
    present: np.ndarray
    spanned: np.ndarray

    @property
    def seen(self) -> np.ndarray:
        """By fleet and age: there is an observation in some year."""
        return np.asarray(self.present.any(axis=1))

    def fished_at(self, fished: np.ndarray) -> "Coverage":
        """The same without the catches at ages that are not fished."""
        present, spanned = self.present.copy(), self.spanned.copy()
        present[0] &= fished
        spanned[0] &= (np.cumsum(fished) > 0) & (np.cumsum(fished[::-1])[::-1] > 0)
        return replace(self, present=present, spanned=spanned)

    def steps(self, correlations: Sequence[str]) -> np.ndarray:
        """By fleet and pair of adjacent ages: the pair is within an ``ar`` fleet's range."""
        is_ar = np.array(correlations) == "ar"
        return self.spanned[:, :-1] & self.spanned[:, 1:] & is_ar[:, None]


def coverage(data: xr.Dataset, min_age: int, max_age: int) -> Coverage:
    """The coverage of `data` in a model with these ages."""
    ages = np.arange(min_age, max_age + 1)
    present = data["observed"].sel(age=ages).notnull().values
    first, last = (data[end].values[:, None] for end in ("first_age", "last_age"))
    spanned = (ages >= first) & (ages <= last)
    biomass = data["kind"].values == "biomass"
    present[biomass, :, 0] = np.isfinite(data["observed"].values[biomass, :, 0])
    spanned[biomass, 0] = True
    return Coverage(data["fleet"].values.tolist(), data["year"].values, ages, present, spanned)
