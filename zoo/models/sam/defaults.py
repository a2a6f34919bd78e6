"""SAM's default configuration, for the settings that the user leaves open."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from zoo.models.sam import checks, fbar
from zoo.models.sam.coverage import Coverage, coverage, rows
from zoo.models.sam.settings import SamSettings, modelled_tables


def resolve(data: xr.Dataset, settings: SamSettings) -> SamSettings:
    """`settings` with the defaults of all that the model uses, and checked against `data`.

    Raises
    ------
    InputError
        If a setting does not fit the data, or leaves a parameter that no observation informs.
    """
    values = settings.model_dump()

    def fill(name: str, default: ArrayLike) -> None:
        if values[name] is None:
            values[name] = np.asarray(default).tolist()

    def fill_by_catch_fleet(name: str, default: np.ndarray) -> None:
        """Rows beyond the catch fleets' mean nothing, and a single row stands alone."""
        keys = default if values[name] is None else rows(values[name])[: len(default)]
        values[name] = (keys[0] if len(keys) == 1 else keys).tolist()

    fill("min_age", data["age"].values[0])
    fill("max_age", data["age"].values[-1])
    checks.ages(data, values["min_age"], values["max_age"])
    cover = coverage(data, values["min_age"], values["max_age"])
    (fleets, ages), catches = cover.seen.shape, cover.catch_fleets
    checks.shapes(settings, cover)
    one_each = np.repeat(np.arange(catches)[:, None], ages, axis=1)

    fill_by_catch_fleet("f_state", _in_turn(np.array([*map(_by_age, cover.seen[:catches])])))
    cover = cover.fished_at(rows(values["f_state"]) >= 0)
    checks.fleets(cover)
    reaches_oldest = (data["last_age"].values >= values["max_age"]).tolist()
    given = values["plus_group"] or ()
    values["plus_group"] = [*given, *reaches_oldest[len(given) :]]
    fill_by_catch_fleet("f_sd_key", one_each)
    fill("n_sd_key", np.minimum(np.arange(ages), 1))

    varied = cover.varied(settings).any(axis=1, keepdims=True) & cover.spanned
    fill("q_key", _catchabilities(cover.seen, varied & (np.arange(fleets) >= catches)[:, None]))
    fill("q_power_key", np.full((fleets, ages), -1))
    fill("obs_sd_key", _in_turn(varied - 1))
    fill("obs_correlation", ["independent"] * fleets)
    values["obs_correlation_key"] = _distances(settings, values["obs_correlation"], cover).tolist()
    values["scale_key"] = (values["scale_key"] or None) if values["scaled_years"] else ()
    fill("scale_key", [[key] * ages for key in range(len(values["scaled_years"]))])
    if values["fbar_ages"] is None:
        rule = fbar.by_sams_rule if settings.fbar_rule == "sam" else fbar.middle_of_catch
        values["fbar_ages"] = rule(data, cover)
    if components := np.sum(cover.kinds == "larvae"):
        fill("component_sd_key", np.arange(components - 1))
    for table in modelled_tables(settings):
        count = catches if table == "catch_weight" else 1
        fill_by_catch_fleet(f"{table}_mean_key", np.arange(count * ages).reshape(count, ages))
        if table != "maturity":
            fill_by_catch_fleet(f"{table}_sd_key", one_each[:count])

    resolved = type(settings).model_validate(values)
    checks.meaning(data, resolved, cover)
    return resolved


def _by_age(seen: np.ndarray) -> np.ndarray:
    """A key for each age that is seen, except that the last two share."""
    return np.where(seen, np.minimum(np.cumsum(seen) - 1, max(seen.sum() - 2, 0)), -1)


def _in_turn(keys: np.ndarray) -> np.ndarray:
    """Rows that each count from 0, numbered on from the rows above."""
    counts = keys.max(axis=1, keepdims=True) + 1
    return np.where(keys < 0, -1, keys + np.cumsum(counts, axis=0) - counts)


def _catchabilities(seen: np.ndarray, needed: np.ndarray) -> np.ndarray:
    """Keys by fleet and age. An age that a survey never saw takes its neighbour's."""
    own = np.array([np.maximum.accumulate(_by_age(row).clip(0)) for row in seen])
    return _in_turn(np.where(needed, own, -1))


def _distances(settings: SamSettings, correlations: list[str], cover: Coverage) -> np.ndarray:
    """The keys of the ``ar`` fleets. One that has none is AR(1), and other fleets' are dropped."""
    steps = cover.steps(settings.model_copy(update={"obs_correlation": correlations}))
    keys = np.array(settings.obs_correlation_key or np.full(steps.shape, -1))
    is_ar = steps.any(axis=1, keepdims=True)
    kept, dropped = (np.unique(keys[(keys >= 0) & (is_ar == wanted)]) for wanted in (True, False))
    dropped = np.setdiff1d(dropped, kept)
    if np.any(dropped < kept.max(initial=-1)):
        keys = np.where(is_ar & (keys >= 0), keys - np.searchsorted(dropped, keys), -1)
    bare = steps & ~np.any(steps & (keys >= 0), axis=1, keepdims=True)
    if bare.any():
        keys = np.where(is_ar & ~bare.any(axis=1, keepdims=True), keys, -1)
        keys = np.where(bare, _in_turn(bare - 1) + keys.max() + 1, keys)
    return keys
