"""The data lists of the SPoRC R package, in ``.rda`` files."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from zoo.errors import InputError
from zoo.files import account
from zoo.files.limits import MOST_CELLS
from zoo.files.r_data import read_objects
from zoo.models.sporc.data import (
    BY_FLEET,
    CELL,
    COMPOSITIONS,
    RECAPTURE,
    Variables,
    sampled_structure,
)
from zoo.models.sporc.options import NAMES, number
from zoo.wording import listed

KINDS = {"Fish": "fishery", "Srv": "survey"}
SIZES = {
    "n_regions": "region",
    "n_sexes": "sex",
    "n_fish_fleets": "fishery",
    "n_srv_fleets": "survey",
    "n_tag_cohorts": "cohort",
}
RESULTS = ("SSB", "R", "admb_spbiom", "admb_recr")
"""Estimates of other models, which the package's lists carry for comparison."""


class _Arrays:
    """The entries of the list, each checked for its shape as it is taken."""

    def __init__(self, entries: Mapping[str, object], path: Path) -> None:
        self.entries, self.path = entries, path
        self.sizes: dict[str, int] = {}
        self.read = {*RESULTS}

    def take(self, name: str, *dims: str) -> np.ndarray:
        """An entry whose axes are `dims`. Years beyond those of the weights are dropped."""
        self.refuse(name not in self.entries, f"The list has no {name}.", "Add it.")
        self.read.add(name)
        try:
            values = np.ma.filled(np.ma.asarray(self.entries[name]).astype(float), np.nan)
        except (TypeError, ValueError):
            raise InputError(
                f"{name} is not an array of numbers.", "Correct it.", self.path
            ) from None
        if "year" in dims and values.ndim == len(dims) and "year" in self.sizes:
            if (extra := values.shape[dims.index("year")] - self.sizes["year"]) > 0:
                last = f"the last {extra} years" if extra > 1 else "the last year"
                account.note(f"Not used: {last} of {name}, which WAA does not have.")
            values = values[(slice(None),) * dims.index("year") + (slice(self.sizes["year"]),)]
        known = (self.sizes.setdefault(d, n) for d, n in zip(dims, values.shape, strict=False))
        if values.shape != tuple(known) or values.ndim != len(dims):
            wanted = " by ".join(f"{dim} ({self.sizes.get(dim, 'any')})" for dim in dims)
            self.refuse(True, f"{name} has the shape {values.shape}.", f"It should be {wanted}.")
        return values

    def amounts(self, name: str, *dims: str) -> np.ndarray:
        values = self.take(name, *dims)
        self.require(name, ~(np.isfinite(values) & (values >= 0)), "zero or more")
        return values

    def refuse(self, condition: object, cause: str, remedy: str) -> None:
        if condition:
            raise InputError(cause, remedy, self.path)

    def require(self, name: str, bad: np.ndarray, rule: str) -> None:
        if bad.any():
            place = ", ".join(map(str, np.argwhere(bad)[0] + 1))
            cause = f"{name}[{place}] is in use, but is not {rule}."
            self.refuse(True, cause, "Correct it, or set its Use flag to 0 if it has one.")

    def used(self, name: str, kind: str) -> np.ndarray | None:
        """The flags (region, year, fleet) of one kind of data, if any is set."""
        if f"Use{name}" not in self.entries:
            return None
        flags = self.take(f"Use{name}", "region", "year", kind) > 0
        if flags.any():
            return flags
        self.read |= {f"Obs{name}", f"Obs{name}_SE", f"ISS_{name}"}
        return None

    def has_array(self, name: str) -> bool:
        """Whether the entry is more than the NA that R's lists have in place of unused arrays."""
        return np.asarray(self.entries.get(name)).ndim > 1

    def single(self, name: str) -> str:
        """An entry that is one number or word, as text. It is empty if R's NA stands there."""
        self.read.add(name)
        values: np.ndarray = np.ma.asarray(self.entries[name]).ravel()
        self.refuse(values.size != 1, f"{name} has {values.size} values.", "Give one.")
        (value,) = values.tolist()
        text = str(int(value) if isinstance(value, bool) else value)
        return "" if text in ("None", "nan") else text

    def observed(self, name: str, kind: str, flags: np.ndarray) -> np.ndarray:
        values = self.take(name, "region", "year", kind)
        self.require(name, flags & ~(np.isfinite(values) & (values > 0)), "positive")
        return np.where(flags, values, np.nan).T

    def labels(self, name: str, dim: str) -> np.ndarray:
        if name not in self.entries:
            return np.arange(1, self.sizes[dim] + 1)
        values = self.amounts(name, dim)
        if dim == "length":
            self.refuse((np.diff(values) <= 0).any(), f"{name} do not rise.", "Put them in order.")
            return values
        steps = values - np.arange(len(values)) != np.round(values[0])
        self.refuse(steps.any(), f"{name} do not go up by one.", "Give consecutive whole numbers.")
        return values.astype(int)


def read(path: Path) -> xr.Dataset:
    """The one list in the file that has weights at age."""
    objects = read_objects(path)
    lists = [
        item for item in (objects, *objects.values()) if isinstance(item, dict) and "WAA" in item
    ]
    if len(lists) != 1:
        cause = f"The file has {len(lists)} lists with an entry WAA."
        raise InputError(cause, "Save one list of SPoRC's data in it.", path)
    others = [name for name, item in objects.items() if item is not lists[0]]
    if others and lists[0] is not objects:
        account.note(f"Not used: {listed(others, 20)} in {path.name}, beside the list of data.")
    return from_list(lists[0], path)


def from_list(entries: Mapping[str, object], path: Path) -> xr.Dataset:
    source, by_age = _Arrays(entries, path), ("region", "year", "age", "sex")
    found: Variables = {
        name: (by_age, source.amounts(entry, *by_age))
        for name, entry in (("weight", "WAA"), ("maturity", "MatAA"))
    }
    sizes = source.sizes
    few = min(sizes["year"], sizes["age"]) < 3 or not sizes["region"] * sizes["sex"]
    source.refuse(few, "WAA has fewer than 3 years or ages.", "Give at least 3 of each.")
    source.require("MatAA", found["maturity"][1] > 1, "a share")
    source.refuse(
        not (found["weight"][1] * found["maturity"][1])[..., 0].any((0, 2)).all(),
        "In some year no age of the first sex has both weight (WAA) and maturity (MatAA).",
        "Give both for the first sex, which spawns.",
    )
    sexes = {1: ["all"], 2: ["female", "male"]}.get(sizes["sex"])
    coords: dict[str, np.ndarray | list[str]] = {
        "year": source.labels("years", "year"),
        "age": source.labels("ages", "age"),
        "region": [f"region{number + 1}" for number in range(sizes["region"])],
        "sex": sexes or [f"sex{number + 1}" for number in range(sizes["sex"])],
    }
    if source.has_array("SizeAgeTrans"):
        dims = ("region", "year", "length", "age", "sex")
        found["size_at_age"] = dims, source.amounts("SizeAgeTrans", *dims)
        coords["length"] = source.labels("lens", "length")
    if name := next((name for name in ("AgeingError", "age_error") if name in entries), None):
        matrix = source.amounts(name, "age", "age")
        found["ageing_error"] = (
            ("year", "age", "observed_age"),
            np.tile(matrix, (sizes["year"], 1, 1)),
        )
        coords["observed_age"] = coords["age"]
    if source.has_array("Tagged_Fish"):
        found |= _tags(source)
        coords |= {"release_region": coords["region"], "liberty": np.arange(sizes["liberty"]) + 1}
    fleets = [_fleets(source, prefix) for prefix in KINDS]
    source.refuse("catch" not in fleets[0], "No catch is in use.", "Add ObsCatch and UseCatch.")
    if chosen := _options(source, int(coords["age"][0])):
        found["option"] = "option_name", np.array([*chosen.values()], float)
        coords["option_name"] = list(chosen)
    if unread := _unread(source):
        found["unread"] = "unread_entry", np.array(unread)
    data = xr.Dataset(found, coords).transpose(
        "liberty", "year", "release_region", *CELL[1:], ..., missing_dims="ignore"
    )
    return data.assign(_joined([part for part in fleets if len(part["kind"][1])])).assign_coords(
        fleet=[f"{kind}{n + 1}" for kind in KINDS.values() for n in range(sizes.get(kind, 0))]
    )


def _options(source: _Arrays, first_age: int) -> dict[str, int]:
    """The original's choices. It evaluates the curves of its spatial stocks at 1, 2 and so on."""
    chosen = {"first_selectivity_age": 1} if source.sizes["region"] > 1 and first_age != 1 else {}
    tagged = "cohort" in source.sizes
    for name in NAMES:
        if name not in source.entries or not (value := source.single(name)):
            continue
        # The original fills the options of tags with placeholders where it fits none.
        of_tags = name in ("max_tag_liberty", "mixing_period", "tag_selex", "tag_natmort")
        if of_tags and (not tagged or chosen.get("UseTagging") == 0):
            continue
        try:
            chosen[name] = number(name, value)
        except InputError as error:
            raise error.at(source.path) from None
    cause = "UseTagging is 1, but the list has no Tagged_Fish."
    source.refuse(chosen.get("UseTagging") and not tagged, cause, "Add them, or set it to 0.")
    return chosen


def _unread(source: _Arrays) -> list[str]:
    """The entries that nothing has used. Those that only repeat a size must agree with it."""
    for name, dim in SIZES.items():
        if name in source.entries and dim in source.sizes:
            given, size = source.single(name).removesuffix(".0"), source.sizes[dim]
            cause = f"{name} is {given or 'NA'}, but the arrays have {size}."
            source.refuse(given != str(size), cause, "Make them agree.")
    return [str(name) for name in source.entries if name not in source.read]


def _catches(source: _Arrays, flags: np.ndarray) -> Variables:
    """Where `Catch_Type` is 0, the first region has the sum over all regions that are in use."""
    pooled = np.zeros(flags.shape[1:], bool)
    if "Catch_Type" in source.entries and len(flags) > 1:
        types = source.take("Catch_Type", "year", "fishery")
        source.require("Catch_Type", flags.any(0) & ~np.isin(types, (0, 1)), "0 or 1")
        pooled = (types == 0) & flags.any(0)
    source.read.add("Catch_Type")
    for year, fleet in np.argwhere(pooled & ~flags[0]) + 1:
        cause = f"Catch_Type[{year}, {fleet}] pools the catch, but UseCatch is 0 in region 1."
        source.refuse(True, cause, "Put the sum in the first region, and set its UseCatch to 1.")
    given = flags & (source.take("ObsCatch", "region", "year", "fishery") != 0)
    given[1:] &= ~pooled
    catch, pooled = source.observed("ObsCatch", "fishery", given), pooled & given[0]
    if not pooled.any():
        return {"catch": (BY_FLEET, catch)}
    parts = np.where(flags, 1 / np.maximum(flags.sum(0), 1), np.nan).T * catch[..., :1]
    return {
        "catch": (BY_FLEET, np.where(pooled.T[..., None], parts, catch)),
        "catch_pooled": (BY_FLEET[:2], pooled.T * 1.0),
    }


def _joined(parts: list[Variables]) -> Variables:
    """The fisheries and then the surveys along one axis."""
    joined = {}
    for name, (dims, example) in {k: v for part in parts for k, v in part.items()}.items():
        blank = np.full_like(np.asarray(example)[0], "" if dims == "fleet" else np.nan)
        each = (part[name][1] if name in part else [blank] * len(part["kind"][1]) for part in parts)
        joined[name] = dims, np.concatenate(list(each))
    return joined


def _fleets(source: _Arrays, prefix: str) -> Variables:
    kind = KINDS[prefix]
    found: Variables = {}
    if kind == "fishery" and (flags := source.used("Catch", kind)) is not None:
        found |= _catches(source, flags)
    flags = source.used(f"{prefix}Idx", kind)
    for name, ending in (("index", ""), ("index_se", "_SE")):
        if flags is not None:
            found[name] = BY_FLEET, source.observed(f"Obs{prefix}Idx{ending}", kind, flags)
    for name, dim in COMPOSITIONS.items():
        entry = f"{prefix}{dim[:3].capitalize()}Comps"
        if (flags := source.used(entry, kind)) is not None:
            cause = f"Obs{entry} is in use, but there is no SizeAgeTrans."
            source.refuse(dim not in source.sizes, cause, "Add it.")
            found |= _compositions(source, name, entry, kind, flags)
    return found | {"kind": ("fleet", np.array([kind] * source.sizes.get(kind, 0)))}


def _compositions(
    source: _Arrays, name: str, entry: str, kind: str, flags: np.ndarray
) -> Variables:
    dim = COMPOSITIONS[name]
    values = source.take(f"Obs{entry}", "region", "year", dim, "sex", kind)
    size = source.take(f"ISS_{entry}", "region", "year", "sex", kind)
    sampled = flags[:, :, None] & (np.nansum(np.abs(values), axis=2) > 0)
    source.require(
        f"Obs{entry}", sampled[:, :, None] & ~(np.isfinite(values) & (values >= 0)), "zero or more"
    )
    size = np.where(sampled & (size > 0), size, np.nan)
    source.require(f"ISS_{entry}", sampled.any(2) & ~np.isfinite(size).any(2), "positive")
    values = np.where(sampled[:, :, None], values, np.nan).transpose(4, 1, 0, 3, 2)
    size, structures = size.transpose(3, 1, 0, 2), []
    for amounts, sizes in zip(values, size, strict=True):
        unsexed = sizes.shape[-1] > 1 and np.isnan(amounts[:, :, 1:]).all()
        pooled = "aggregated" if sizes.shape[1] == 1 else "unsexed"
        structure = pooled if unsexed else sampled_structure(sizes)
        structures.append(structure if np.isfinite(sizes).any() else "")
    return {
        name: ((*BY_FLEET, "sex", dim), values),
        f"{name}_size": ((*BY_FLEET, "sex"), size),
        f"{name}_structure": ("fleet", np.array(structures)),
    }


def _tags(source: _Arrays) -> Variables:
    tagged = source.amounts("Tagged_Fish", "cohort", "age", "sex")
    caught = source.amounts("Obs_Tag_Recap", "liberty", "cohort", "region", "age", "sex")
    where, sizes = source.amounts("tag_release_indicator", "cohort", "column"), source.sizes
    source.refuse(
        sizes["column"] != 2
        or (where < 1).any()
        or (where > [sizes["region"], sizes["year"]]).any(),
        "tag_release_indicator has a region or a year that the stock lacks.",
        "Give two columns: the region and the year of release, both counted from 1.",
    )
    region, year = where.astype(int).T - 1
    shape = [sizes[dim.removeprefix("release_")] for dim in RECAPTURE]
    source.refuse(
        np.prod(shape) > MOST_CELLS, "There are too many tag cells.", "Use fewer regions."
    )
    released, recaptured = np.zeros([sizes[dim] for dim in CELL]), np.zeros(shape)
    np.add.at(released, (year, region), tagged.swapaxes(-1, -2))
    np.add.at(np.moveaxis(recaptured, 0, 2), (year, region), caught.transpose(1, 0, 2, 4, 3))
    return {"released": (CELL, released), "recaptured": (RECAPTURE, recaptured)}
