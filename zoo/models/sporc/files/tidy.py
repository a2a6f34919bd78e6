"""A stock from tidy tables. docs/models/sporc-data.md describes them."""

from dataclasses import replace

import numpy as np
import xarray as xr

from zoo.errors import InputError
from zoo.files import account
from zoo.files.columns import Columns, Labels, folded, is_blank
from zoo.files.grid import Grid, span
from zoo.files.limits import LIMITS, MAX_YEAR, check_count
from zoo.files.stock_folder import Folder
from zoo.files.vocabulary import CATCH, FLEET_WEIGHTS, STOCK_AT_AGE, SURVEYS, Tidy
from zoo.models.sporc.data import BY_FLEET, CELL, COMPOSITIONS, RECAPTURE, Variables
from zoo.models.sporc.files.layout import ALL, FILES, OWN, SOURCES
from zoo.models.sporc.options import NAMES, number

NEEDS = {
    "length_comps": "size_at_age",
    "tag_releases": "tag_recaptures",
    "tag_recaptures": "tag_releases",
}
SUM_WITHIN = 0.05


def tables_in(folder: Folder) -> Tidy:
    return Tidy(folder, FILES, OWN)


def read(folder: Folder) -> xr.Dataset:
    tidy, tables = tables_in(folder), {}
    needed = {STOCK_AT_AGE, CATCH, *(NEEDS[name] for name in NEEDS if tidy.holds(name))}
    for name, file in FILES.items():
        if name in needed:
            tables[name] = tidy.require(name, file.content, file.required, file.optional)
        elif table := tidy.find(name, file.required, file.optional):
            tables[name] = table
    sources = {dim: tables[name].file.name for dim, name in SOURCES.items() if name in tables}
    grid = Grid(_labels(tables), sources | {"fleet": "the catch, the surveys or the samples"})
    data = _biology(grid, tables) | _amounts(grid, tables)
    for source in COMPOSITIONS:
        if source in tables:
            data |= _compositions(grid, tables[source], source)
    for name, dims in (
        ("size_at_age", (*CELL, "length")),
        ("ageing_error", ("year", "age", "observed_age")),
    ):
        if name in tables:
            data[name] = dims, _matrices(grid, tables[name], dims)
    coords = {dim: at for dim, at in grid.labels.items() if dim != "name"}
    if "ageing_error" in tables:
        coords["observed_age"] = coords["age"]
    if table := tables.get("covariates"):
        values = grid.array(
            table,
            ("name", "year", "region"),
            table.numbers("value", missing=True, least=-np.inf),
            repeat=True,
        )
        data["covariate"] = ("covariate_name", "year", "region"), values
        coords["covariate_name"] = grid.labels["name"]
    if "tag_releases" in tables:
        data |= _tags(grid, tables["tag_releases"], tables["tag_recaptures"])
        coords |= {"release_region": coords["region"], "liberty": grid.labels["liberty"]}
    if table := tables.get("options"):
        chosen = _options(table)
        data["option"], coords["option_name"] = (
            ("option_name", np.array([*chosen.values()], float)),
            list(chosen),
        )
    return xr.Dataset(data, coords)


def _options(table: Columns) -> dict[str, int]:
    at, chosen = table.positions("option", NAMES, "the options that data can carry"), {}
    table.check_unique([at], ["option"])
    for place, value, line in zip(at, table.cells["value"], table.lines.tolist(), strict=True):
        try:
            chosen[NAMES[place]] = number(NAMES[place], value)
        except InputError as error:
            raise error.at(table.file, line) from None
    return chosen


def _labels(tables: dict[str, Columns]) -> dict[str, Labels]:
    """Years and regions come from the catch, and ages and sexes from the biology."""
    catch, biology = tables[CATCH], tables[STOCK_AT_AGE]
    sexes = biology.names("sex") if "sex" in biology else [ALL]
    fleets: dict[str, str] = {}
    for table in (tables[name] for name in (CATCH, SURVEYS, *COMPOSITIONS) if name in tables):
        odd = [bool({".", "/"} & set(cell)) for cell in table.cells["fleet"]]
        table.refuse(
            odd, "fleet", "has a dot or a slash, which settings cannot spell.", "Rename it."
        )
        for name in table.names("fleet"):
            fleets.setdefault(folded(name), name)
        check_count(len(fleets), "fleets", table.file)
    labels: dict[str, Labels] = {
        "year": span(catch, "year", MAX_YEAR),
        "region": catch.names("region") if "region" in catch else [ALL],
        "sex": sorted(sexes, key=lambda sex: sex.lower() not in ("female", "females", "f")),
        "age": span(biology, "age", LIMITS["ages"]),
        "fleet": list(fleets.values()),
    }
    for table, dim in ((catch, "region"), (biology, "sex")):
        if len(labels[dim]) > 1:
            pooled = [cell.lower() == ALL for cell in table.cells[dim]]
            table.refuse(pooled, dim, "stands beside others.", f"Give a row for each {dim}.")
    if "size_at_age" in tables:
        labels["length"] = np.unique(tables["size_at_age"].numbers("length")).tolist()
    if "covariates" in tables:
        labels["name"] = tables["covariates"].names("name")
    return labels


def _biology(grid: Grid, tables: dict[str, Columns]) -> Variables:
    table = tables[STOCK_AT_AGE]
    data: Variables = {}
    table.refuse(table.numbers("maturity") > 1, "maturity", "is above 1.", "Give a proportion.")
    for name in ("stock_weight", "maturity", "natural_mortality"):
        if name in table:
            values = table.numbers(name)
            table.refuse((values == 0) & (name == "natural_mortality"), name, "is not positive.")
            array = grid.array(table, CELL, values, repeat=True)
            data[name.removeprefix("stock_")] = CELL, array
            grid.require_all(table, CELL, np.isnan(array))
    if not (data["weight"][1] * data["maturity"][1])[:, :, 0].any(-1).all():
        cause = "In some year or region no age of the first sex has both weight and maturity."
        raise InputError(cause, "The first sex spawns, so call it female.", table.file)
    if own := tables.get(FLEET_WEIGHTS):
        dims = ("fleet", *CELL)
        weights = grid.array(own, dims, own.numbers("weight"), repeat=True)
        absent = np.isnan(weights)
        grid.require_all(own, dims, absent & ~absent.all((1, 2, 3, 4), keepdims=True))
        data["fleet_weight"] = dims, np.where(absent, data["weight"][1], weights)
    return data


def _amounts(grid: Grid, tables: dict[str, Columns]) -> Variables:
    table = tables[CATCH]
    catch = table.numbers("catch", missing=True)
    remedy = "Give the catch, or 0 if there was no fishing."
    table.refuse(np.isnan(catch), "catch", "is missing, and F cannot be found without it.", remedy)
    if not catch.any():
        raise InputError("Every catch is zero.", "Give at least one.", table.file)
    data: Variables = {
        "catch": (BY_FLEET, grid.array(table, BY_FLEET, np.where(catch > 0, catch, np.nan)))
    }
    if absent := set(map(int, grid.labels["year"])) - set(table.whole("year", MAX_YEAR).tolist()):
        years = account.spans(absent)
        account.note(f"With no rows for {years} in {table.file.name}, nothing was caught then.")
    if "se" in table:
        sd = table.numbers("se", missing=True)
        table.refuse((sd == 0) & (catch > 0), "se", "is not positive.")
        data["catch_log_sd"] = BY_FLEET, grid.array(table, BY_FLEET, sd)
    if "pooled" in table and len(grid.labels["region"]) > 1:
        flags, at = table.whole("pooled", 1), [grid.positions(table, dim) for dim in BY_FLEET[:2]]
        pooled = grid.empty(table, BY_FLEET[:2], 0.0)
        np.maximum.at(pooled, tuple(at), flags * (catch > 0))
        cause, remedy = (
            "differs from another region's.",
            "Pool all of a fleet's year, or none of it.",
        )
        table.refuse((pooled[tuple(at)] != flags) & (catch > 0), "pooled", cause, remedy)
        data |= {"catch_pooled": (BY_FLEET[:2], pooled)} if pooled.any() else {}
    if seen := tables.get(SURVEYS):
        index, se = (seen.numbers(name, missing=True) for name in ("index", "se"))
        seen.refuse(index == 0, "index", "has no log.", "Write NA, or a small positive value.")
        seen.refuse((index > 0) & ~(se > 0), "se", "is not positive.")
        for name, values in (("index", index), ("index_se", np.where(index > 0, se, np.nan))):
            data[name] = BY_FLEET, grid.array(seen, BY_FLEET, values)
    return data


def _compositions(grid: Grid, table: Columns, source: str) -> Variables:
    """Samples that pool the regions or the sexes go in the first."""
    count, cells, pooled = len(table.lines), dict(table.cells), {}
    for dim in ("region", "sex"):
        written, first = cells.get(dim, [ALL] * count), str(grid.labels[dim][0])
        pooled[dim] = np.array([cell.lower() == ALL or is_blank(cell) for cell in written])
        cells[dim] = [first if pool else c for c, pool in zip(written, pooled[dim], strict=True)]
        pooled[dim] |= len(grid.labels[dim]) == 1
    stated = np.array([cell.lower() for cell in cells.get("structure", [""] * count)])
    table = replace(table, cells=cells | {"structure": stated.tolist()})
    remedy = "Add a column structure: joint if one sample gives the sex ratio too, or else split."
    unclear = ~pooled["sex"] & ~np.isin(stated, ["joint", "split"])
    table.refuse(unclear, "structure", "does not say how the sexes were sampled.", remedy)
    if len(grid.labels["region"]) > 1:
        remedy = 'Give its region, or write "all" for the sex too.'
        table.refuse(
            pooled["region"] & ~pooled["sex"], "sex", "is given for pooled regions.", remedy
        )
    unsexed = "unsexed" if len(grid.labels["sex"]) > 1 else "joint"
    structure = np.where(pooled["sex"], np.where(pooled["region"], "aggregated", unsexed), stated)
    fleet = grid.positions(table, "fleet")
    by_fleet = np.full(len(grid.labels["fleet"]), "", dtype="U10")
    by_fleet[fleet] = structure[_first_alike(fleet)]
    cause, remedy = "mixes samples of different structures.", "Pool them all in the same way."
    table.refuse(by_fleet[fleet] != structure, "fleet", cause, remedy)

    dims = (*BY_FLEET, "sex", COMPOSITIONS[source])
    values = grid.array(table, dims, table.numbers("proportion"))
    given, size = table.numbers("sample_size"), grid.empty(table, dims[:-1])
    table.refuse(given == 0, "sample_size", "is not positive.", "Correct it, or delete the sample.")
    at = [grid.positions(table, dim) for dim in dims[:-1]]
    at[-1] = np.where(structure == "joint", 0, at[-1])
    size[tuple(at)] = given[_first_alike(np.ravel_multi_index(at, size.shape))]
    remedy = "Repeat the size of the whole sample in each of its rows."
    table.refuse(size[tuple(at)] != given, "sample_size", "differs from an earlier row's.", remedy)
    sampled = np.nansum(values, axis=-1, keepdims=True) > 0
    empty = ~sampled.any(axis=3)[(*at[:-1], 0)] | (~sampled[(*at, 0)] & (structure != "joint"))
    account.unused(table.file, "That sample has no fish.", table.lines[empty])
    return {
        source: (dims, np.where(sampled, np.nan_to_num(values), np.nan)),
        f"{source}_size": (dims[:-1], size),
        f"{source}_structure": ("fleet", by_fleet),
    }


def _first_alike(keys: np.ndarray) -> np.ndarray:
    """For each row, the first that has its key."""
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return first[group]


def _matrices(grid: Grid, table: Columns, dims: tuple[str, ...]) -> np.ndarray:
    """Proportions over the last axis. Absent ones are zero, and an absent year is as the last."""
    values = grid.array(table, dims, table.numbers("proportion"), repeat=True)
    for year in range(1, len(values)):
        if np.isnan(values[year]).all():
            values[year] = values[year - 1]
    grid.require_all(table, dims[:-1], np.isnan(values).all(-1))
    off = grid.empty(table, dims[:-1], 0.0) + np.abs(np.nansum(values, axis=-1) - 1) > SUM_WITHIN
    at = tuple(grid.positions(table, dim) if dim in table else 0 for dim in dims[:-1])
    table.refuse(off[at], "age", "has proportions that do not sum to 1.", "Rescale them.")
    return np.nan_to_num(values)


def _tags(grid: Grid, releases: Columns, returns: Columns) -> Variables:
    released = np.nan_to_num(grid.array(releases, CELL, releases.numbers("released")))
    columns = ("release_year", *RECAPTURE[2:])
    at = [grid.positions(returns, column) for column in columns]
    liberty, counts = grid.positions(returns, "year") - at[0], returns.numbers("recaptured")
    returns.refuse(liberty < 0, "year", "is before the release.")
    returns.check_unique([liberty, *at], ["release", "year", "region", "sex", "age"])
    grid.labels["liberty"] = list(range(1, liberty.max() + 2))
    recaptured = grid.empty(returns, RECAPTURE, 0.0)
    recaptured[(liberty, *at)] = counts
    excess = recaptured.sum((0, 3, 4, 5)) > released.sum((2, 3))
    cause = "has more recaptures than there were releases in its region."
    returns.refuse(excess[at[0], at[1]], "release_year", cause, f"Check {releases.file.name}.")
    return {"released": (CELL, released), "recaptured": (RECAPTURE, recaptured)}
