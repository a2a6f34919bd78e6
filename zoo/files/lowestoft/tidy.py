"""SAM's data as three tidy CSV files, and back."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from zoo.errors import InputError
from zoo.files.columns import Columns, is_blank, read_columns
from zoo.files.folder import holds_any, require
from zoo.files.grid import Grid, rows_of, span
from zoo.files.limits import LIMITS, MAX_YEAR, check_count
from zoo.files.lowestoft.native import CATCH_TABLES, STOCK_TABLES
from zoo.files.writing import write_csv

CATCH, SURVEYS, STOCK = "catch_at_age.csv", "surveys.csv", "stock_at_age.csv"
CELL = ("year", "age")


def recognises(folder: Path) -> bool:
    return holds_any(folder, CATCH, STOCK)


def read(folder: Path) -> xr.Dataset:
    """Read and check the files, into the data set that `lowestoft.read` describes."""
    weight, *others = CATCH_TABLES
    needed, before_spawning = list(STOCK_TABLES)[:3], list(STOCK_TABLES)[3:]
    path = require(folder, CATCH, "the catch in numbers and its weight, by year and age")
    catch = read_columns(path, [*CELL, "catch", weight], others)
    path = require(folder, SURVEYS, "the indices, by fleet, year and age")
    surveys = _by_fleet(read_columns(path, ["fleet", *CELL, "index", "time"]))
    path = require(folder, STOCK, "weight, maturity and natural mortality at age")
    stock = read_columns(path, ["age", *needed], ["year", *before_spawning])

    fleets = [_fleet(catch, "catch"), *(_fleet(table, "index") for table in surveys.values())]
    labels = {}
    for dim in CELL:
        ends = [f[f"{end}_{dim}"] for f in fleets for end in ("first", "last")]
        first, last = min(end for end in ends if end >= 0), max(ends)
        check_count(last - first + 1, f"{dim}s", folder / SURVEYS)
        labels[dim] = list(range(first, last + 1))
    grid = Grid(labels, dict.fromkeys(CELL, f"{CATCH} or {SURVEYS}"))

    observed = [
        _amounts(grid, catch, "catch"),
        *(_amounts(grid, t, "index") for t in surveys.values()),
    ]
    own = Grid({dim: span(catch, dim, MAX_YEAR, 1) for dim in CELL}, {})
    own.require_all(catch, CELL, np.isnan(own.array(catch, CELL, catch.lines)))
    tables = _stock_tables(grid, stock) | _catch_tables(grid, catch)
    name = "Catch" if "catch" not in map(str.lower, surveys) else "Catch (all fleets)"
    return xr.Dataset(
        {
            "observed": (("fleet", *CELL), np.array(observed)),
            **{key: ("fleet", [fleet[key] for fleet in fleets]) for key in fleets[0]},
            **{key: (CELL, values) for key, values in tables.items()},
        },
        labels | {"fleet": [name, *surveys]},
    )


def _by_fleet(table: Columns) -> dict[str, Columns]:
    """Each survey's rows, in order of first mention. One with no ages is an index of biomass."""
    names = table.names("fleet")
    check_count(len(names) + 1, "fleets", table.file)
    places, surveys = table.positions("fleet", names, SURVEYS), {}
    for place, name in enumerate(names):
        surveys[name] = own = table.where(places == place)
        ageless = np.array([is_blank(cell) or cell == "-1" for cell in own.cells["age"]])
        remedy = "Give an age in all of its rows, or in none for an index of spawning biomass."
        own.refuse(ageless != ageless[0], "fleet", "has rows with and without an age.", remedy)
        if ageless[0]:
            del own.cells["age"]
    return surveys


def _fleet(table: Columns, column: str) -> dict[str, Any]:
    years = span(table, "year", MAX_YEAR, 1)
    ages = span(table, "age", LIMITS["ages"], 1) if "age" in table else [-1]
    time = 0.0
    if column == "index":
        times = table.measures("time", most=1)
        if "age" not in table:
            times = np.nan_to_num(times)
        table.refuse(np.isnan(times), "time", "is missing.", "Give it as a fraction of the year.")
        remedy = "SAM has one time for each survey. Give their mean, or split the survey."
        table.refuse(times != times[0], "time", "differs from this survey's first.", remedy)
        time = times[0]
    return {
        "kind": "catch" if column == "catch" else "survey" if "age" in table else "biomass",
        "time": time,
        **{"first_age": ages[0], "last_age": ages[-1]},
        **{"first_year": years[0], "last_year": years[-1]},
    }


def _amounts(grid: Grid, table: Columns, column: str) -> np.ndarray:
    """Zero is missing, as in SAM. An index of biomass goes in the first age's column."""
    values = table.measures(column)
    array = grid.array(table, CELL, np.where(values > 0, values, np.nan), repeat=True)
    if "age" not in table:
        array[:, 1:] = np.nan
    return array


def _stock_tables(grid: Grid, table: Columns) -> dict[str, np.ndarray]:
    """Without a column of years, every year is the same. Years that the model lacks are cut."""
    if "year" in table:
        inside = np.isin(table.whole("year", MAX_YEAR), grid.labels["year"])
        if not inside.any():
            raise InputError("None of these years is the catch's.", "Check them.", table.file)
        table = table.where(inside)
    tables = {}
    for name, source in STOCK_TABLES.items():
        values = np.zeros(len(table.lines))
        if name in table:
            values = table.measures(name, most=1 if source.is_fraction else np.inf)
            table.refuse(np.isnan(values), name, "is missing.", "Fill it in.")
        tables[name] = grid.array(table, CELL, values, repeat=True)
        grid.require_all(table, CELL, np.isnan(tables[name]))
    return tables


def _catch_tables(grid: Grid, table: Columns) -> dict[str, np.ndarray]:
    """Where a column is absent, everything is landed, and at the catch's weight."""
    weight, tables = table.measures("catch_weight"), {}
    unknown = np.isnan(weight) & (table.measures("catch") > 0)
    table.refuse(unknown, "catch_weight", "is missing, though there is a catch.", "Fill it in.")
    for name, source in CATCH_TABLES.items():
        values = np.ones_like(weight) if source.is_fraction else weight
        if name in table:
            values = table.measures(name, most=1 if source.is_fraction else np.inf)
        tables[name] = grid.array(table, CELL, values)
    return tables


def write(data: xr.Dataset, folder: Path) -> None:
    """Write files that `read` turns back into `data`."""
    observed, biomass = data["observed"], data["kind"] == "biomass"
    years = (data["first_year"] <= data["year"]) & (data["year"] <= data["last_year"])
    ages = (data["first_age"] <= data["age"]) & (data["age"] <= data["last_age"])
    own = (years & xr.where(biomass, data["age"] == data["age"][0], ages)).transpose(*observed.dims)
    weights = {name: data[name] for name in CATCH_TABLES}
    catch = rows_of(own[0].drop_vars("fleet"), catch=observed[0].drop_vars("fleet"), **weights)
    surveys = rows_of(own[1:], index=observed[1:], time=data["time"][1:], biomass=biomass[1:])
    surveys["age"] = surveys["age"].astype(pd.Int64Dtype()).mask(surveys.pop("biomass"))
    stock = rows_of(data["maturity"].notnull(), **{name: data[name] for name in STOCK_TABLES})
    for name, table in ((CATCH, catch), (SURVEYS, surveys), (STOCK, stock)):
        write_csv(table, folder / name)
