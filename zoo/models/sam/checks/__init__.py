"""Whether SAM's settings fit the data. Each message gives our name for a setting, and SAM's."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from zoo.errors import InputError
from zoo.models.sam.checks import observations, processes
from zoo.models.sam.checks.keys import error
from zoo.models.sam.coverage import Coverage
from zoo.models.sam.files.fields import describe
from zoo.models.sam.settings import SamSettings, modelled_tables, table_keys
from zoo.wording import listed, quoted


def ages(data: xr.Dataset, min_age: int, max_age: int) -> None:
    """The model needs at least two years and two ages, all of them in the data."""
    first, last = data["age"].values[[0, -1]]
    if first == last or data.sizes["year"] < 2:
        raise InputError("SAM needs at least two years and two ages.", "Check the files' headers.")
    for name, age in (("min_age", min_age), ("max_age", max_age)):
        if not first <= age <= last:
            cause = f"is {age}, but the data have ages {first}-{last}."
            raise error(name, cause, "Choose one of those, or check that this is the right stock.")
    if max_age <= min_age:
        raise error("max_age", f"is {max_age}.", f"It must be above min_age, which is {min_age}.")


def shapes(settings: SamSettings, cover: Coverage) -> None:
    """Each setting that is a list has an entry for every fleet, age or scaled year."""
    count, catches = len(cover.ages), cover.fleets[: cover.catch_fleets]
    by_age = count, f"one for each age from {cover.ages[0]} to {cover.ages[-1]}"
    by_pair = count - 1, "one for each pair of adjacent ages"
    by_fleet = len(cover.fleets), f"one for each fleet: {listed(map(quoted, cover.fleets))}"
    by_catch = len(catches), f"one for each catch fleet: {listed(map(quoted, catches))}"
    per_fleet = "obs_correlation", "obs_heavy_tails", "index_of", "obs_likelihood", "obs_weights"
    of_tables = [name for table in modelled_tables(settings) for name in table_keys(table)]
    wanted = {
        **dict.fromkeys(("f_state", "f_sd_key", "n_sd_key", "n_heavy_tails"), (by_age,)),
        **dict.fromkeys(of_tables, (by_age,)),
        **dict.fromkeys(("q_key", "q_power_key", "obs_sd_key"), (by_fleet, by_age)),
        **dict.fromkeys(per_fleet, (by_fleet,)),
        "obs_sd_link_key": (by_fleet, by_age),
        "obs_correlation_key": (by_fleet, by_pair),
        "f_correlation": (by_catch,),
    }
    for name in ("f_state", "f_sd_key", *(n for n in of_tables if n.startswith("catch"))):
        given: Sequence = getattr(settings, name) or ()
        nested = bool(given) and isinstance(given[0], tuple)
        if len(catches) > 1 and given and not nested:
            raise error(name, "has one row.", "It needs {}, {}.".format(*by_catch))
        if nested:
            wanted[name] = by_fleet if len(given) == len(cover.fleets) else by_catch, by_age
        if nested and name == "f_state" and any(max(row) >= 0 for row in given[len(catches) :]):
            cause = f"has keys below row {len(catches)}, for a fleet that is not a catch fleet."
            raise error(name, cause, "Write -1 in those rows, or give those fleets' catches.")
    if len(settings.plus_group or ()) != 1:
        wanted["plus_group"] = (by_fleet,)
    if settings.scaled_years and settings.scale_key:
        wanted["scale_key"] = (len(settings.scaled_years), "one for each of scaled_years"), by_age
    if components := int(np.sum(cover.kinds == "larvae")):
        wanted["component_sd_key"] = ((components - 1, "one for each component but the first"),)
    for name, lengths in wanted.items():
        if isinstance(given := getattr(settings, name), tuple):
            _lengths(name, given, *lengths)


def _lengths(name: str, given: Sequence, outer: tuple[int, str], *inner: tuple[int, str]) -> None:
    if len(given) != outer[0]:
        cause = f"has {len(given)} {'rows' if inner else 'values'}."
        raise error(name, cause, "It needs {}, {}.".format(*outer))
    for width, meaning in inner:
        for number, row in enumerate(given, 1):
            if len(row) != width:
                cause = f"has {len(row)} values in row {number}."
                raise error(name, cause, f"It needs {width}, {meaning}.")


def fleets(cover: Coverage) -> None:
    """Each fleet has something to fit."""
    for index in np.flatnonzero(~cover.seen.any(axis=1) & (cover.kinds != "tags")):
        caught = cover.kinds[index] in ("catch", "summed")
        where = f"ages that have a key in {describe('f_state')}" if caught else "the model's ages"
        cause = f"Fleet {quoted(cover.fleets[index])} has no positive observation at {where}."
        raise InputError(cause, "Correct its data or the settings. A survey can also be removed.")


def meaning(data: xr.Dataset, settings: SamSettings, cover: Coverage) -> None:
    """In resolved settings, whatever needs a parameter has one, and each parameter is informed."""
    processes.states(settings, cover)
    observations.forms(settings, cover)
    observations.keys(settings, cover)
    observations.variances(settings, cover)
    observations.scaling(settings, cover)
    processes.mean_f(settings, cover)
    processes.recruitment(settings, cover)
    processes.tables(data, settings, cover)
    observations.of_catch(data, settings, cover)
    observations.larvae(settings, cover)
