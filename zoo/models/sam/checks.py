"""Whether SAM's settings fit the data. Each message gives our name for a setting, and SAM's."""

import numpy as np
import xarray as xr

from zoo.errors import InputError
from zoo.models.sam.coverage import Coverage
from zoo.models.sam.files.fields import describe
from zoo.models.sam.settings import SamSettings
from zoo.wording import listed, quoted


def _error(setting: str, cause: str, remedy: str) -> InputError:
    return InputError(f"{describe(setting)} {cause}", remedy, setting=setting)


def ages(data: xr.Dataset, min_age: int, max_age: int) -> None:
    """The model needs at least two years and two ages, all of them in the data."""
    first, last = data["age"].values[[0, -1]]
    if first == last or data.sizes["year"] < 2:
        raise InputError("SAM needs at least two years and two ages.", "Check the files' headers.")
    for name, age in (("min_age", min_age), ("max_age", max_age)):
        if not first <= age <= last:
            cause = f"is {age}, but the data have ages {first}-{last}."
            raise _error(name, cause, "Choose one of those, or check that this is the right stock.")
    if max_age <= min_age:
        raise _error("max_age", f"is {max_age}.", f"It must be above min_age, which is {min_age}.")


def shapes(settings: SamSettings, cover: Coverage) -> None:
    """Each setting that is given has an entry for every fleet, age or scaled year."""
    count, names = len(cover.ages), listed(map(quoted, cover.fleets))
    by_age = count, f"one for each age from {cover.ages[0]} to {cover.ages[-1]}"
    by_pair = count - 1, "one for each pair of adjacent ages"
    by_fleet = len(cover.fleets), f"one for each fleet: {names}"
    wanted = {
        **dict.fromkeys(("f_state", "f_sd_key", "n_sd_key"), (by_age,)),
        **dict.fromkeys(("q_key", "q_power_key", "obs_sd_key"), (by_fleet, by_age)),
        "obs_correlation": (by_fleet,),
        "obs_correlation_key": (by_fleet, by_pair),
    }
    if len(settings.plus_group or ()) != 1:
        wanted["plus_group"] = (by_fleet,)
    if years := settings.scaled_years:
        wanted["scale_key"] = (len(years), "one for each of scaled_years"), by_age
    for name, ((length, meaning), *inner) in wanted.items():
        if (given := getattr(settings, name)) is None:
            continue
        if len(given) != length:
            cause = f"has {len(given)} {'rows' if inner else 'values'}."
            raise _error(name, cause, f"It needs {length}, {meaning}.")
        for width, meaning in inner:
            for number, row in enumerate(given, 1):
                if len(row) != width:
                    cause = f"has {len(row)} values in row {number}."
                    raise _error(name, cause, f"It needs {width}, {meaning}.")


def fleets(cover: Coverage) -> None:
    """Each fleet has something to fit."""
    for index in np.flatnonzero(~cover.seen.any(axis=1)):
        where = "the model's ages" if index else f"ages that have a key in {describe('f_state')}"
        cause = f"Fleet {quoted(cover.fleets[index])} has no positive observation at {where}."
        raise InputError(cause, "Correct its data or the settings. A survey can also be removed.")


def meaning(settings: SamSettings, cover: Coverage) -> None:
    """In resolved settings, whatever needs a parameter has one, and each parameter is informed."""
    _processes(settings, cover)
    _observations(settings, cover)
    _scaling(settings, cover)
    (first, last), (min_age, max_age) = np.asarray(settings.fbar_ages), cover.ages[[0, -1]]
    if not min_age <= first <= last <= max_age:
        remedy = f"Give a first and a last age from {min_age} to {max_age}."
        raise _error("fbar_ages", f"is {first} to {last}.", remedy)
    if np.asarray(settings.f_state)[first - min_age : last - min_age + 1].max() < 0:
        raise _error("fbar_ages", "covers no age that is fished.", "Choose ages with an F state.")
    if settings.recruitment == "constant":
        # The first year's recruitment has no density, so it cannot be a period by itself.
        ends = [cover.years[0], *settings.recruitment_breaks, cover.years[-1]]
        if min(np.diff(ends)) <= 0:
            remedy = f"Give years in rising order, from {ends[0] + 1} to {ends[-1] - 1}."
            raise _error("recruitment_breaks", "leaves a period without recruitments.", remedy)


def _processes(settings: SamSettings, cover: Coverage) -> None:
    state = np.asarray(settings.f_state)
    _numbered("f_state", state, cover.seen[0], "no age with catches")
    youngest = np.zeros(len(state), dtype=bool)
    youngest[[np.argmax(state == key) for key in range(state.max() + 1)]] = True
    for name, needed, users in (
        ("f_sd_key", youngest, "no F state (each takes the key of its youngest age)"),
        ("n_sd_key", np.ones_like(youngest), "no age"),
    ):
        keys = np.asarray(getattr(settings, name))
        if (absent := cover.ages[needed & (keys < 0)]).size:
            raise _error(name, f"has no key for age {listed(absent)}.", "Give one, from 0 up.")
        _numbered(name, keys, needed, users)


def _observations(settings: SamSettings, cover: Coverage) -> None:
    for name in ("q_key", "q_power_key"):
        keys = np.asarray(getattr(settings, name))
        if keys[0].max() >= 0:
            raise _error(name, "has a key in the catch's row.", "Write -1 throughout row 1.")
        _numbered(name, keys, cover.seen, "no observation")
    keys = np.asarray(settings.obs_sd_key)
    _complete("obs_sd_key", keys, cover.seen, cover, "at age", "Give each observed age a key.")
    _numbered("obs_sd_key", keys, cover.seen, "no observation")

    name, steps = "obs_correlation_key", cover.steps(settings.obs_correlation or ())
    keys = np.asarray(settings.obs_correlation_key)
    remedy = "An AR fleet needs a key for each step between its ages; one key for all is AR(1)."
    _complete(name, keys, steps, cover, "for the step from age", remedy)
    younger, older = np.cumsum(cover.seen, axis=1), np.cumsum(cover.seen[:, ::-1], axis=1)[:, ::-1]
    between = steps & (younger[:, :-1] > 0) & (older[:, 1:] > 0)
    keys = np.where(np.any(steps, axis=1, keepdims=True), keys, -1)
    _numbered(name, keys, between, "no step between the observed ages of an AR fleet")
    for fleet, form in enumerate(settings.obs_correlation or ()):
        unseen = cover.ages[cover.spanned[fleet] & ~cover.seen[fleet]]
        if form == "unstructured" and unseen.size:
            cause = f"is unstructured for {quoted(cover.fleets[fleet])}, which has no observation"
            remedy = "Choose another form, or narrow the fleet's ages."
            raise _error("obs_correlation", f"{cause} at age {listed(unseen)}.", remedy)


def _scaling(settings: SamSettings, cover: Coverage) -> None:
    years = list(settings.scaled_years)
    if outside := sorted(set(years) - set(cover.years.tolist())):
        remedy = f"The data have years {cover.years[0]}-{cover.years[-1]}."
        raise _error("scaled_years", f"includes {listed(outside)}.", remedy)
    if len(set(years)) < len(years):
        raise _error("scaled_years", f"repeats {max(years, key=years.count)}.", "List it once.")
    if years:
        caught = cover.present[0][np.searchsorted(cover.years, years)]
        _numbered("scale_key", np.asarray(settings.scale_key), caught, "no observed catch")


def _complete(
    name: str, keys: np.ndarray, needed: np.ndarray, cover: Coverage, where: str, remedy: str
) -> None:
    for fleet, lacking in zip(cover.fleets, needed & (keys < 0), strict=True):
        if lacking.any():
            absent = listed(cover.ages[np.flatnonzero(lacking)])
            raise _error(name, f"has no key for {quoted(fleet)} {where} {absent}.", remedy)


def _numbered(name: str, keys: np.ndarray, used: np.ndarray, users: str) -> None:
    """Keys run from 0 without a gap, and each stands somewhere that is `used`."""
    if (skipped := np.setdiff1d(np.arange(keys.max() + 1), keys)).size:
        cause = f"skips key {listed(skipped)}."
        raise _error(name, cause, "Number the keys that are in use from 0, without gaps.")
    if (idle := np.setdiff1d(keys[keys >= 0], keys[used])).size:
        cause = f"has key {listed(idle)}, which {users} uses, so it cannot be estimated."
        raise _error(name, cause, "Share a neighbour's key there, or write -1, and renumber.")
