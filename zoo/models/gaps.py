"""Notes on zeros and gaps that leave part of a stock unknown. Tables are (year, age).

They are notes and not refusals, because a saved fit of such data must still open.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from zoo.wording import listed


def cells(data: xr.Dataset, marked: np.ndarray) -> str:
    """The first few of the marked years and ages, in words."""
    years, ages = data["year"].values, data["age"].values
    return listed((f"age {ages[age]} in {years[year]}" for year, age in np.argwhere(marked)), 4)


def years(data: xr.Dataset, marked: np.ndarray) -> str:
    """The marked years, in words."""
    return "every year" if marked.all() else listed(data["year"].values[marked])


def unseen_cohorts(
    data: xr.Dataset, seen: np.ndarray, *, plus_group: bool = True, from_age: int = 0
) -> Iterator[str]:
    """Name the first year's numbers that are never `seen` apart from other cohorts.

    They have no density of their own, and a plus group can do without any one of its cohorts, so
    the likelihood may have no maximum in them. The ages before the position `from_age` have one.
    """
    apart = seen.copy()
    if plus_group:
        apart[1:, -1] = False
    unseen = np.zeros_like(seen)
    unseen[0, from_age:] = [not apart.diagonal(age).any() for age in range(from_age, seen.shape[1])]
    if unseen.any():
        yield (
            f"The number of fish of {cells(data, unseen)} has no data: zeros or gaps leave no "
            f"observation of them{' before they mix in the plus group' * plus_group}. It may run "
            "off to nothing, and the objective is then too low. Give an observation, start the "
            "data in a later year, or end them at a younger age."
        )


def spawners(data: xr.Dataset, weight: np.ndarray) -> Iterator[str]:
    """Name the years with no spawning biomass, and the mature fish that have no stock `weight`."""
    mature = data["maturity"].values > 0
    if (none := mature.sum(axis=1) == 0).any():
        yield (
            f"Maturity is 0 at every age in {years(data, none)}, so the spawning biomass is 0 "
            "there. Give the proportions that are mature."
        )
    weightless = mature & (weight == 0)
    if (none := mature.any(axis=1) & (weightless == mature).all(axis=1)).any():
        yield (
            f"The stock weight is 0 at every mature age in {years(data, none)}, so the spawning "
            "biomass is 0 there. Give the weights."
        )
    if (some := weightless & ~none[:, None]).any():
        yield (
            f"The stock weight is 0 for mature fish of {cells(data, some)}. They add nothing to "
            "the spawning biomass, and advice leaves those weights out of its means."
        )


def zero_catch_weights(data: xr.Dataset, zero: np.ndarray) -> Iterator[str]:
    """Name the catch weights of 0 that the model takes as they are."""
    if zero.any():
        yield (
            f"The catch weight is 0 for {cells(data, zero)}. Those fish add nothing to the weight "
            "that is caught, and advice leaves those weights out of its means."
        )
