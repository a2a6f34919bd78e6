"""SAM's data as three tidy tables, and back."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from zoo.errors import InputError
from zoo.files import account
from zoo.files.columns import Columns, is_blank
from zoo.files.grid import Grid, are_alike, refuse_strays, rows_of, span
from zoo.files.limits import LIMITS, MAX_YEAR, check_count
from zoo.files.lowestoft.roles import CATCH_TABLES, STOCK_TABLES
from zoo.files.stock_folder import Folder
from zoo.files.vocabulary import CATCH, CATCH_AT_AGE, STOCK_AT_AGE, SURVEYS, Tidy
from zoo.wording import quoted

TABLES = (CATCH_AT_AGE, SURVEYS, STOCK_AT_AGE)
CELL = ("year", "age")
MOST = {"year": MAX_YEAR, "age": LIMITS["ages"]}


class Fleet(NamedTuple):
    kind: str
    time: float
    first_age: int
    last_age: int
    first_year: int
    last_year: int


def recognises(folder: Folder) -> bool:
    """Other models have tables of these names too, beside a total catch or landings."""
    tables = Tidy(folder, [*TABLES, CATCH, "landings"])
    if tables.holds(CATCH_AT_AGE):
        return tables.holds(SURVEYS) or not tables.holds("landings")
    return tables.holds(STOCK_AT_AGE) and not tables.holds(CATCH, "landings")


def read(folder: Folder) -> xr.Dataset:
    """Read and check the files, into the data set that `lowestoft.read` describes."""
    weight, *others = CATCH_TABLES
    needed, before_spawning = list(STOCK_TABLES)[:3], list(STOCK_TABLES)[3:]
    tidy = Tidy(folder, TABLES)
    content = "the catch in numbers and its weight, by year and age"
    catch = tidy.require(CATCH_AT_AGE, content, [*CELL, "catch", weight], others)
    content = "the indices, by fleet, year and age"
    indices = tidy.require(SURVEYS, content, ["fleet", *CELL, "index", "time"])
    content = "weight, maturity and natural mortality at age"
    stock = tidy.require(STOCK_AT_AGE, content, ["age", *needed], ["year", *before_spawning])

    surveys = _by_fleet(indices)
    labels = {dim: _extent(dim, catch, list(surveys.values()), stock) for dim in CELL}
    fleets = [_fleet(catch, "catch"), *(_fleet(table, "index") for table in surveys.values())]
    grid = Grid(labels, dict.fromkeys(CELL, f"{catch.file.name} or {indices.file.name}"))

    observed = [
        _amounts(grid, catch, "catch"),
        *(_amounts(grid, t, "index") for t in surveys.values()),
    ]
    own = Grid({dim: span(catch, dim, MAX_YEAR, 1) for dim in CELL}, {})
    own.require_all(catch, CELL, np.isnan(own.array(catch, CELL, catch.lines)))
    tables = _stock_tables(grid, stock, fleets[0].last_year) | _catch_tables(grid, catch)
    _note_twins(dict(zip(surveys, observed[1:], strict=True)))
    name = "Catch" if "catch" not in map(str.lower, surveys) else "Catch (all fleets)"
    return xr.Dataset(
        {
            "observed": (("fleet", *CELL), np.array(observed)),
            **{key: ("fleet", [getattr(fleet, key) for fleet in fleets]) for key in Fleet._fields},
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


def _extent(dim: str, catch: Columns, surveys: list[Columns], stock: Columns) -> list[int]:
    """The years or ages that the catch and the surveys span together."""
    most, surveys = MOST[dim], [table for table in surveys if dim in table]
    own, given = span(catch, dim, most, 1), [table.whole(dim, most) for table in surveys]
    every = np.concatenate([own, *given])
    confirmed = stock.whole(dim, most) if dim in stock else every[:0]
    for table, values in zip(surveys, given, strict=True):
        # A stray age is one that the biology lacks, and so is a year if the biology has years.
        beyond = ~np.isin(values, [*own, *confirmed])
        refuse_strays(table.where(beyond), dim, every, np.array(own))
        counts = np.bincount(values)
        few = beyond & (2 * counts[values] <= counts.max())
        alone = beyond & ~np.isin(values - 1, every) & ~np.isin(values + 1, every)
        remedy = f"Correct it. If it is right, add rows for the {dim}s between."
        table.refuse(few & alone, dim, f"stands apart from the other {dim}s.", remedy)
        if (few := few | alone).any():
            rows = account.lines_in_words(table.file, table.lines[few])
            account.note(
                f"The model reaches beyond the catch to {dim} {account.spans(values[few])}, where "
                f"there are few data. Check that there is no typing mistake in {rows}."
            )
    check_count(int(np.ptp(every)) + 1, f"{dim}s", (surveys or [catch])[0].file)
    return list(range(every.min(), every.max() + 1))


def _note_twins(surveys: dict[str, np.ndarray]) -> None:
    for one, other in combinations(surveys, 2):
        if are_alike(surveys[one], surveys[other]):
            names = f"{quoted(one)} and {quoted(other)}"
            account.note(f"Surveys {names} share most of their values, which so count twice.")


def _fleet(table: Columns, column: str) -> Fleet:
    years = table.whole("year", MAX_YEAR)
    ages = table.whole("age", LIMITS["ages"]) if "age" in table else np.array([-1])
    time = 0.0
    if column == "index":
        times = table.measures("time", most=1)
        if "age" not in table:
            times = np.nan_to_num(times)
        table.refuse(np.isnan(times), "time", "is missing.", "Give it as a fraction of the year.")
        remedy = "SAM has one time for each survey. Give their mean, or split the survey."
        table.refuse(times != times[0], "time", "differs from this survey's first.", remedy)
        time = times[0]
    kind = "catch" if column == "catch" else "survey" if "age" in table else "biomass"
    return Fleet(kind, time, ages.min(), ages.max(), years.min(), years.max())


def _amounts(grid: Grid, table: Columns, column: str) -> np.ndarray:
    """Zero is missing, as in SAM. An index of biomass goes in the first age's column."""
    values = table.measures(column)
    array = grid.array(table, CELL, np.where(values > 0, values, np.nan), repeat=True)
    if "age" not in table:
        array[:, 1:] = np.nan
    return array


def _stock_tables(grid: Grid, table: Columns, last_catch: int) -> dict[str, np.ndarray]:
    """Without a column of years, every year is the same. Years that the model lacks are cut."""
    first, last, carried = int(grid.labels["year"][0]), int(grid.labels["year"][-1]), False
    if "year" in table:
        years = table.whole("year", MAX_YEAR)
        inside, carried = np.isin(years, grid.labels["year"]), last_catch <= years.max() == last - 1
        if not inside.any():
            raise InputError("None of these years is the catch's.", "Check them.", table.file)
        table = table.without(~inside, f"The model's years are {first} to {last}.")
    if carried:
        account.note(
            f"The surveys run to {last}, a year past {table.file.name}, so its values of "
            f"{years.max()} are carried forward."
        )
    tables = {}
    for name, source in STOCK_TABLES.items():
        values = np.zeros(len(table.lines))
        if name in table:
            values = table.measures(name, most=1 if source.is_fraction else np.inf)
            table.refuse(np.isnan(values), name, "is missing.", "Fill it in.")
        tables[name] = grid.array(table, CELL, values, repeat=True)
        if carried:
            tables[name][-1] = tables[name][-2]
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


def tables(data: xr.Dataset) -> dict[str, pd.DataFrame]:
    """The tables that `read` turns back into `data`."""
    observed, biomass = data["observed"], data["kind"] == "biomass"
    years = (data["first_year"] <= data["year"]) & (data["year"] <= data["last_year"])
    ages = (data["first_age"] <= data["age"]) & (data["age"] <= data["last_age"])
    own = (years & xr.where(biomass, data["age"] == data["age"][0], ages)).transpose(*observed.dims)
    weights = {name: data[name] for name in CATCH_TABLES}
    catch = rows_of(own[0].drop_vars("fleet"), catch=observed[0].drop_vars("fleet"), **weights)
    surveys = rows_of(own[1:], index=observed[1:], time=data["time"][1:], biomass=biomass[1:])
    surveys["age"] = surveys["age"].astype(pd.Int64Dtype()).mask(surveys.pop("biomass"))
    stock = rows_of(data["maturity"].notnull(), **{name: data[name] for name in STOCK_TABLES})
    return dict(zip(TABLES, (catch, surveys, stock), strict=True))
