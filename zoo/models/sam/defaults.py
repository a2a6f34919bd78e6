"""SAM's default configuration, for the settings that the user leaves open."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from zoo.models.sam import checks
from zoo.models.sam.coverage import Coverage, coverage
from zoo.models.sam.settings import SamSettings


def resolve(data: xr.Dataset, settings: SamSettings) -> SamSettings:
    """`settings` with every None filled in, and checked against `data`.

    Raises
    ------
    InputError
        If a setting does not fit the data, or leaves a parameter that no observation informs.
    """
    values = settings.model_dump()

    def fill(name: str, default: ArrayLike) -> None:
        if values[name] is None:
            values[name] = np.asarray(default).tolist()

    fill("min_age", data["age"].values[0])
    fill("max_age", data["age"].values[-1])
    checks.ages(data, values["min_age"], values["max_age"])
    cover = coverage(data, values["min_age"], values["max_age"])
    fleets, ages = cover.seen.shape
    checks.shapes(settings, cover)

    fill("f_state", _by_age(cover.seen[0]))
    cover = cover.fished_at(np.asarray(values["f_state"]) >= 0)
    checks.fleets(cover)
    reaches_oldest = (data["last_age"].values >= values["max_age"]).tolist()
    given = values["plus_group"] or ()
    values["plus_group"] = [*given, *reaches_oldest[len(given) :]]
    fill("f_sd_key", np.zeros(ages, dtype=int))
    fill("n_sd_key", np.minimum(np.arange(ages), 1))
    fill("q_key", _catchabilities(cover))
    fill("q_power_key", np.full((fleets, ages), -1))
    fill("obs_sd_key", np.where(cover.spanned, np.arange(fleets)[:, None], -1))
    fill("obs_correlation", ["independent"] * fleets)
    steps = cover.steps(values["obs_correlation"])
    fill("obs_correlation_key", np.where(steps, np.cumsum(steps.any(axis=1))[:, None] - 1, -1))
    if not values["scaled_years"]:
        values["scale_key"] = ()
    fill("scale_key", [[key] * ages for key in range(len(values["scaled_years"]))])
    fill("fbar_ages", _middle_of_catch(data, cover))

    resolved = type(settings).model_validate(values)
    checks.meaning(resolved, cover)
    return resolved


def _by_age(seen: np.ndarray) -> np.ndarray:
    """A key for each age that is seen, except that the last two share."""
    return np.where(seen, np.minimum(np.cumsum(seen) - 1, max(seen.sum() - 2, 0)), -1)


def _catchabilities(cover: Coverage) -> np.ndarray:
    """Keys by survey and age. An age that a survey never saw takes its neighbour's."""
    keys = np.full(cover.seen.shape, -1)
    for fleet in range(1, len(keys)):
        own = np.maximum.accumulate(_by_age(cover.seen[fleet]).clip(0))
        keys[fleet] = np.where(cover.spanned[fleet], own + keys.max() + 1, -1)
    return keys


def _middle_of_catch(data: xr.Dataset, cover: Coverage) -> np.ndarray:
    """The first and last of the ages that cover the middle half of the catch by weight."""
    weights = data["catch_weight"].sel(age=cover.ages).values
    numbers = data["observed"].isel(fleet=0).sel(age=cover.ages).values
    with np.errstate(over="ignore"):
        by_age = np.nansum(numbers * weights, axis=0, where=cover.present[0])
        total = np.cumsum(by_age if 0 < by_age.sum() < np.inf else cover.seen[0])
    return cover.ages[np.searchsorted(total / total[-1], [0.25, 0.75])]
