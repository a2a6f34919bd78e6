"""Check SPAM's settings against the data, and fill in those that depend on them."""

import numpy as np
import xarray as xr

from zoo.errors import InputError
from zoo.models.keys import count
from zoo.models.spam.bounds import periods
from zoo.models.spam.data import FEWEST_YEARS
from zoo.models.spam.settings import SpamSettings
from zoo.wording import listed


def resolve(data: xr.Dataset, settings: SpamSettings) -> SpamSettings:
    """The settings with every default filled in, as the report's top model has them."""
    ages = data["age"].values
    at, oldest = np.arange(len(ages)), len(ages) - 2
    every, younger = (f"for each age from {ages[0]} to {ages[end]}" for end in (-1, -2))
    filled: dict[str, tuple[int, ...]] = {"years": _years(data, settings)}

    def keys(name: str, default: np.ndarray, each: str) -> None:
        filled[name] = _keys(name, getattr(settings, name), default, each)

    keys("f_state_by_age", np.minimum(at, min(5, oldest)), every)
    keys("q_key_by_age", np.minimum(at, min(4, oldest)), every)
    keys("crl_sd_key_by_age", 0 * at[:-1], younger)
    states = count(filled["f_state_by_age"])
    keys("f_rho_key_by_state", _rho_keys(states), "for each state of f_state_by_age")
    keys("crl_rho_key_by_age", _rho_keys(len(ages) - 1), younger)

    first, last = filled["fbar_ages"] = settings.fbar_ages or (int(ages[1]), int(ages[:4][-1]))
    if not ages[0] <= first <= last <= ages[-1]:
        remedy = f"Give a first and a last age from {ages[0]} to {ages[-1]}."
        raise InputError(f"The setting fbar_ages cannot be [{first}, {last}].", remedy)
    if isinstance(m := settings.natural_mortality, tuple) and len(m) != len(ages):
        cause = f"The setting natural_mortality has {len(m)} values."
        raise InputError(cause, f"Give one number, or one {every}.")
    if settings.spawning_lag > ages[0] + 1:
        cause = f"The setting spawning_lag cannot be {settings.spawning_lag}."
        raise InputError(cause, f"Recruits of age {ages[0]} were spawned {ages[0]} years before.")
    _check_bounds(data, settings, filled["years"][0])
    return settings.model_copy(update=filled)


def _rho_keys(size: int) -> np.ndarray:
    """None for the first, then up to five. A lone pair determines only the product of its two."""
    at = np.arange(size)
    return np.minimum(at - 1, 4 if size > 3 else 0) if size > 2 else np.full(size, size - 2)


def _keys(
    name: str, given: tuple[int, ...] | None, default: np.ndarray, each: str
) -> tuple[int, ...]:
    if given is None:
        return tuple(default.tolist())
    if len(given) != len(default):
        cause = f"The setting {name} has {len(given)} keys, and needs {len(default)}."
        raise InputError(cause, f"Give one {each}.")
    if unused := sorted(set(range(count(given))) - set(given)):
        cause = f"The setting {name} skips the key {listed(unused)}."
        raise InputError(cause, "Number the keys from 0, without gaps.")
    return given


def _years(data: xr.Dataset, settings: SpamSettings) -> tuple[int, int]:
    years = data["year"].values
    first, last = settings.years or (int(years[0]), int(years[-1]))
    cause = f"The setting years cannot be [{first}, {last}]"
    if first < years[0] or last > years[-1] or last - first + 1 < FEWEST_YEARS:
        remedy = f"Choose {FEWEST_YEARS} or more years from {years[0]} to {years[-1]}."
        raise InputError(f"{cause}.", remedy)
    known = {
        "catches": years[~np.isnan(data["catch"].values[:, 0])],
        "landings": years[~np.isnan(data["landings"].values)],
        "surveys": data["cruise_year"].values,
    }
    for what, when in known.items():
        if not np.any((when >= first) & (when <= last)):
            remedy = f"They run from {when.min()} to {when.max()}."
            raise InputError(f"{cause}, which has no {what}.", remedy)
    return first, last


def _check_bounds(data: xr.Dataset, settings: SpamSettings, first_year: int) -> None:
    if settings.landings_bounds is None:
        if np.isnan(data["lower"].values).all():
            raise InputError(
                "The landings have no bounds.",
                "Add the columns lower and upper to landings.csv, or give multipliers for all "
                "years in the settings, as in landings_bounds = [0.75, 1.25].",
            )
        return
    start, lower, upper = periods(settings.landings_bounds).T
    if np.any((lower > 1) | (upper < 1) | (lower == upper)):
        cause = "The setting landings_bounds must have the reported landings between its bounds."
        raise InputError(cause, "Give a multiplier below 1 and one above, as in [0.75, 1.25].")
    if start[0] > first_year or np.any(np.diff(start) <= 0):
        cause = f"The periods of landings_bounds begin in {listed(start.astype(int))}."
        raise InputError(cause, f"List them in order, from {first_year} or before.")
