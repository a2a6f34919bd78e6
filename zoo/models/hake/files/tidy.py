"""The hake model's data as tidy tables, and back. `tidy_control` has the parameters."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from zoo.errors import InputError
from zoo.files.columns import Columns
from zoo.files.grid import Grid, rows_of, span
from zoo.files.limits import LIMITS, MAX_YEAR, check_count
from zoo.files.stock_folder import Folder
from zoo.files.vocabulary import (
    AGE_COMPS,
    ALIASES,
    CATCH,
    FLEET_WEIGHTS,
    STOCK_AT_AGE,
    SURVEYS,
    Tidy,
)
from zoo.models.hake.files import tidy_control
from zoo.models.hake.files.tidy_control import FLEETS, OPTIONS, PARAMETERS

AGEING, OWN = "ageing_error", ALIASES["hake"]
TABLES = STOCK_AT_AGE, FLEETS, CATCH, SURVEYS, AGE_COMPS, AGEING, FLEET_WEIGHTS, PARAMETERS, OPTIONS
WHEN, CELL = ("fleet", "year"), ("year", "age")
SAMPLE = {"sample_size": "ages_size", "month": "ages_month", "definition": "ages_definition"}
"""The columns that describe a sample, and their names in the data."""


def tables_in(folder: Folder) -> Tidy:
    return Tidy(folder, TABLES, OWN)


def recognises(folder: Folder) -> bool:
    return tables_in(folder).folder.holds(OWN[STOCK_AT_AGE].table, PARAMETERS)


def read(folder: Folder) -> xr.Dataset:
    """Read and check the tables, into the data set that `native.read` describes."""
    tidy = tables_in(folder)

    def table(name: str, content: str, *columns: str, yearly: bool = False) -> Columns:
        return tidy.require(name, content, columns, ["year"] * yearly)

    fleets = table(FLEETS, "a row for each fleet", "fleet", "kind", "whole_year", "added", "theta")
    catch = table(CATCH, "the catch by fleet and year", *WHEN, "catch", "se")
    fecundity = table(STOCK_AT_AGE, "mature weight at age", "age", "fecundity", yearly=True)
    weights = table(FLEET_WEIGHTS, "weight at age by fleet", "fleet", "age", "weight", yearly=True)
    ageing = table(AGEING, "the ageing error", "definition", "age", "mean", "sd")
    ages = table(AGE_COMPS, "the age compositions", *WHEN, *SAMPLE, "age", "proportion")
    index = tidy.find(SURVEYS, [*WHEN, "index", "se", "month"])
    years, oldest = span(catch, "year", MAX_YEAR - 1), span(fecundity, "age", LIMITS["ages"])[-1]
    labels: dict[str, list[int] | list[str]] = {
        "year": [*years, years[-1] + 1],
        "age": list(range(oldest + 1)),
        "fleet": fleets.names("fleet"),
        "definition": list(range(1, max(ageing.whole("definition", LIMITS["years"]).max(), 1) + 1)),
    }
    check_count(len(labels["fleet"]), "fleets", fleets.file)
    axes = {"year": catch, "age": fecundity, "fleet": fleets, "definition": ageing}
    sources = {dim: source.file.name for dim, source in axes.items()}
    grid, fished = Grid(labels, sources), Grid(labels | {"year": years}, sources)
    data = xr.Dataset(_fleets(grid, fleets), labels)
    yearly = _catch(fished, catch, data) | _index(fished, index) | _samples(fished, ages)
    data = data.assign({name: (WHEN, _year_more(values)) for name, values in yearly.items()})
    # The last bin is a plus group, whatever the oldest age.
    plain = [cell.removesuffix("+") for cell in ages.cells["age"]]
    fished.positions(replace(ages, cells=ages.cells | {"age": plain}), "age")
    bins = np.unique(ages.whole("age", oldest)).tolist()
    shares = _proportions(Grid(fished.labels | {"age": bins}, sources), ages)
    data = data.assign_coords(bin=bins).assign(
        ages=((*WHEN, "bin"), _year_more(shares)),
        fecundity=(CELL, _weights(grid, fecundity, "fecundity", CELL)),
        weight=(("fleet", *CELL), _weights(grid, weights, "weight", ("fleet", *CELL))),
    )
    spawning = (fecundity.numbers("age") == 0) & (fecundity.numbers("fecundity") > 0)
    fecundity.refuse(spawning, "fecundity", "is at age 0.", "Recruits cannot spawn: set it to 0.")
    for name, values in (("mean", ageing.numbers("mean")), ("sd", _positive(ageing, "sd"))):
        data[f"ageing_{name}"] = (
            ("definition", "age"),
            grid.array(ageing, ("definition", "age"), values),
        )
        grid.require_all(ageing, ("definition", "age"), data[f"ageing_{name}"].isnull().values)
    return tidy_control.read(tidy, data)


def _year_more(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values, np.full_like(values[:, :1], np.nan)], axis=1)


def _positive(table: Columns, column: str) -> np.ndarray:
    values = table.numbers(column)
    table.refuse(values == 0, column, "must be above zero.")
    return values


def _months(table: Columns) -> np.ndarray:
    months = table.numbers("month", least=1)
    table.refuse(months >= 13, "month", "is past the year's end.", "Month 7 is mid-year.")
    return months


def _fleets(grid: Grid, table: Columns) -> dict[str, tuple[str, np.ndarray]]:
    table.check_unique([grid.positions(table, "fleet")], ["fleet"])
    kinds = np.array(["catch", "survey"])[table.positions("kind", ["catch", "survey"], "the kinds")]
    if "catch" not in kinds:
        raise InputError("No fleet has a catch.", "Give the fishery the kind catch.", table.file)
    whole_year, theta = table.whole("whole_year", 1), table.whole("theta", len(kinds))
    table.refuse(whole_year * (kinds == "survey"), "whole_year", "is for a survey.", "Give 0.")
    gap = (theta > 1) & ~np.isin(theta - 1, theta)
    table.refuse(gap, "theta", "leaves a gap.", "Number them from 1, with 0 for a multinomial.")
    columns = {"kind": kinds, "whole_year": whole_year, "ages_theta": theta}
    return {
        name: ("fleet", v)
        for name, v in (columns | {"ages_added": _positive(table, "added")}).items()
    }


def _catch(grid: Grid, table: Columns, data: xr.Dataset) -> dict[str, np.ndarray]:
    fishes = data["kind"].values == "catch"
    table.refuse(~fishes[grid.positions(table, "fleet")], "fleet", "is a survey, with no catch.")
    catch = grid.array(table, WHEN, table.numbers("catch"))
    grid.require_all(table, WHEN, np.isnan(catch) & fishes[:, None])
    return {"catch": catch, "catch_sd": grid.array(table, WHEN, _positive(table, "se"))}


def _index(grid: Grid, table: Columns | None) -> dict[str, np.ndarray]:
    names = "index", "index_sd", "index_month"
    if table is None:
        return {name: np.full([len(grid.labels[dim]) for dim in WHEN], np.nan) for name in names}
    table = table.without(np.isnan(table.measures("index")), "The index is missing.")
    if not len(table.lines):
        return _index(grid, None)
    columns = _positive(table, "index"), _positive(table, "se"), _months(table)
    return {name: grid.array(table, WHEN, v) for name, v in zip(names, columns, strict=True)}


def _samples(grid: Grid, table: Columns) -> dict[str, np.ndarray]:
    """What describes each sample, which all of its rows must agree on."""
    at, found = tuple(grid.positions(table, dim) for dim in WHEN), {}
    definitions = grid.positions(table, "definition") + 1.0
    columns = _positive(table, "sample_size"), _months(table), definitions
    for name, values in zip(SAMPLE, columns, strict=True):
        found[SAMPLE[name]] = array = grid.empty(table, WHEN)
        array[at[0][::-1], at[1][::-1]] = values[::-1]
        table.refuse(array[at] != values, name, "differs from this sample's first row.")
    return found


def _proportions(grid: Grid, table: Columns) -> np.ndarray:
    if len(grid.labels["age"]) < 2:
        raise InputError("The compositions have one age.", "Give two or more.", table.file)
    shares = grid.array(table, (*WHEN, "age"), table.numbers("proportion"))
    grid.require_all(
        table, (*WHEN, "age"), np.isnan(shares) & np.isfinite(shares).any(2)[..., None]
    )
    total = shares.sum(axis=2)
    own = total[tuple(grid.positions(table, dim) for dim in WHEN)]
    table.refuse((own == 0) | np.isinf(own), "year", "has no fish.", "Remove this sample's rows.")
    return shares / total[..., None]


def _weights(grid: Grid, table: Columns, column: str, dims: tuple[str, ...]) -> np.ndarray:
    """Without a column of years, every year is the same. The year after the last may be absent."""
    array = grid.array(table, dims, table.numbers(column), repeat=True)
    if np.isnan(array[..., -1, :]).all():
        array[..., -1, :] = array[..., -2, :]
    grid.require_all(table, dims, np.isnan(array))
    if not array.any(axis=-1).all():
        raise InputError(
            f"The {column} is zero at all ages in some year.", "Fill it in.", table.file
        )
    return array


def tables(data: xr.Dataset) -> dict[str, pd.DataFrame]:
    """The tables that `read` turns back into `data`."""

    def rows(main: str, **columns: str) -> pd.DataFrame:
        table = data[main]
        if main in ("weight", "fecundity") and (table == table.isel(year=0)).all():
            table = table.isel(year=0, drop=True)
        named = {column: table if name == main else data[name] for column, name in columns.items()}
        return rows_of(table.notnull(), **named).rename(columns={"bin": "age"})

    found = {
        FLEETS: rows(
            "kind", kind="kind", whole_year="whole_year", added="ages_added", theta="ages_theta"
        ),
        CATCH: rows("catch", catch="catch", se="catch_sd"),
        SURVEYS: rows("index", index="index", se="index_sd", month="index_month"),
        AGE_COMPS: rows("ages", proportion="ages", **SAMPLE).astype({"definition": int}),
        AGEING: rows("ageing_mean", mean="ageing_mean", sd="ageing_sd"),
        FLEET_WEIGHTS: rows("weight", weight="weight"),
        STOCK_AT_AGE: rows("fecundity", fecundity="fecundity"),
    }
    return {name: rows for name, rows in found.items() if len(rows)} | tidy_control.tables(data)
