"""Checks of the settings of the fleets."""

import numpy as np
import xarray as xr

from zoo.errors import InputError
from zoo.files.lowestoft import dataset
from zoo.models.sam.checks.keys import complete, error, numbered
from zoo.models.sam.coverage import Coverage
from zoo.models.sam.settings import OF_CATCH, SamSettings
from zoo.wording import listed, quoted, suggestion


def forms(settings: SamSettings, cover: Coverage) -> None:
    """Each fleet can be observed in the way that is asked."""
    proportions, varied = cover.proportions(settings), cover.varied(settings)
    for index, name in enumerate(map(quoted, cover.fleets)):
        kind, measures = cover.kinds[index], (settings.index_of or {index: "none"})[index]
        if kind != "biomass" and measures not in ("none", "ssb"):
            cause = f"is {measures} for {name}, which is not a yearly index."
            raise error("index_of", cause, "Write none for that fleet.")
        if proportions[index] and (kind not in ("catch", "survey") or not varied[index].any()):
            cause = f"is proportions for {name}, which is no catch or survey with two ages or more."
            raise error("obs_likelihood", cause, "Make it lognormal.")
        if proportions[index] and cover.members[:, index].any():
            cause = f"is proportions for {name}, which lends its covariance to a summed fleet."
            raise error("obs_likelihood", cause, "Make it lognormal.")
        unseen = cover.ages[cover.spanned[index] & ~cover.informed[index]]
        form = np.asarray(settings.obs_correlation)[index]
        if form == "unstructured" and varied[index].any() and unseen.size:
            cause = f"is unstructured for {name}, which has no observation at age {listed(unseen)}."
            raise error(
                "obs_correlation", cause, "Choose another form, or narrow the fleet's ages."
            )
        if kind == "summed":
            _summed(name, cover.spanned[index], cover.spanned[cover.members[index]], cover)


def _summed(name: str, own: np.ndarray, members: np.ndarray, cover: Coverage) -> None:
    if (apart := cover.ages[own != members.any(axis=0)]).size:
        cause = f"The summed fleet {name} and its members differ at age {listed(apart)}."
        raise InputError(cause, "Give it the ages at which its members are fished, and no others.")


def keys(settings: SamSettings, cover: Coverage) -> None:
    """The keys of catchability, standard deviations and correlations."""
    used = _used(cover)
    for name in ("q_key", "q_power_key"):
        table = np.asarray(getattr(settings, name))
        for row in np.flatnonzero(np.isin(cover.kinds, ("catch", "summed")) & (table >= 0).any(1)):
            raise error(
                name, "has a key in the catch's row.", f"Write -1 throughout row {row + 1}."
            )
        numbered(name, table, used, "no observation")
    table, varied = np.asarray(settings.obs_sd_key), cover.varied(settings)
    needed = varied & (cover.informed | cover.proportions(settings)[:, None])
    complete("obs_sd_key", table, needed, cover, "at age", "Give each observed age a key.")
    numbered("obs_sd_key", table, used, "no observation")

    name, steps = "obs_correlation_key", cover.steps(settings)
    table, seen = np.asarray(settings.obs_correlation_key), cover.informed
    remedy = "An AR fleet needs a key for each step between its ages; one key for all is AR(1)."
    complete(name, table, steps, cover, "for the step from age", remedy)
    younger, older = np.cumsum(seen, axis=1), np.cumsum(seen[:, ::-1], axis=1)[:, ::-1]
    between = (younger[:, :-1] > 0) & (older[:, 1:] > 0)
    table = np.where(np.any(steps, axis=1, keepdims=True), table, -1)
    numbered(name, table, between, "no step between the observed ages of an AR fleet")


def _used(cover: Coverage) -> np.ndarray:
    """Where a key may stand. The row of the tags is never read."""
    return cover.informed | (cover.kinds == "tags")[:, None]


def variances(settings: SamSettings, cover: Coverage) -> None:
    """The keys that change single variances."""
    if settings.obs_sd_link_key:
        links = np.asarray(settings.obs_sd_link_key)
        numbered("obs_sd_link_key", links, _used(cover), "no observation")
        remedy = "A variance that is tied to the prediction needs one."
        needed = cover.seen & (links >= 0) & (cover.kinds == "summed")[:, None]
        complete("obs_sd_key", np.asarray(settings.obs_sd_key), needed, cover, "at age", remedy)
    named = []
    for fleet, year, age, _ in settings.extra_sd:
        if fleet not in (*cover.fleets, *range(1, len(cover.fleets) + 1)):
            remedy = f"{suggestion(str(fleet), cover.fleets)} Their numbers count from 1."
            raise error("extra_sd", f"names the fleet {quoted(fleet)}, which is not there.", remedy)
        index = cover.fleets.index(fleet) if isinstance(fleet, str) else fleet - 1
        named.append(cover.present[index, cover.years == year][:, cover.ages == age].any())
    if named:
        table = np.array([row[3] for row in settings.extra_sd])
        numbered("extra_sd", table, np.array(named), "no observation")


def scaling(settings: SamSettings, cover: Coverage) -> None:
    years = list(settings.scaled_years)
    if outside := sorted(set(years) - set(cover.years.tolist())):
        remedy = f"The data have years {cover.years[0]}-{cover.years[-1]}."
        raise error("scaled_years", f"includes {listed(outside)}.", remedy)
    if len(set(years)) < len(years):
        raise error("scaled_years", f"repeats {max(years, key=years.count)}.", "List it once.")
    if years:
        scaled = cover.present[: cover.catch_fleets, np.searchsorted(cover.years, years)]
        caught = np.asarray(scaled.any(axis=0))
        numbered("scale_key", np.asarray(settings.scale_key), caught, "no observed catch")


def of_catch(data: xr.Dataset, settings: SamSettings, cover: Coverage) -> None:
    """An index of the catch has weights in each of its years."""
    measures = cover.indices(settings)
    for index in np.flatnonzero(np.isin(measures, OF_CATCH)):
        weight, what = dataset.by_catch_fleet(data, "catch_weight"), "catch weights"
        if measures[index] == "total-landings":
            parts = (dataset.by_catch_fleet(data, n) for n in ("landed_fraction", "landing_weight"))
            weight, what = np.minimum(*parts), "landings"
        known = (weight[..., np.isin(data["age"].values, cover.ages)] > 0).any(axis=(0, 2))
        if what != "landings" and settings.catch_weight_model != "known":
            known = dataset.catch_years(data)
        if (years := cover.years[cover.present[index, :, 0] & ~known]).size:
            cause = f"is {measures[index]} for {quoted(cover.fleets[index])}, but there are no"
            remedy = "Leave those years out of the index, or give the catch's tables for them."
            raise error("index_of", f"{cause} {what} in {listed(years)}.", remedy)


def larvae(settings: SamSettings, cover: Coverage) -> None:
    components = cover.present[cover.kinds == "larvae"]
    if not len(components):
        return
    if len(components) < 2 or components.any(axis=(0, 2)).sum() < 2:
        remedy = "Give the index of a single component as a yearly index."
        raise InputError("Larvae need at least two components and two years.", remedy)
    table = np.asarray(settings.component_sd_key)
    if table.min() < 0:
        raise error("component_sd_key", "lacks a key.", "Give one for each, from 0 up.")
    numbered("component_sd_key", table, table >= 0, "no component")
