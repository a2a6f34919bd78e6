"""A user's own stock: tidy tables with a row for each age, or wide ones with a column for each."""

import re
from itertools import permutations

import numpy as np
import pandas as pd
import xarray as xr

from zoo.errors import InputError, Place
from zoo.files.columns import Columns, headings_of, read_columns
from zoo.files.grid import Grid, rows_of, span
from zoo.files.limits import LIMITS, MAX_YEAR, check_count
from zoo.files.names import file_name
from zoo.files.rows import Row
from zoo.files.sheets import Sheet
from zoo.files.stock_folder import Folder
from zoo.files.tables import Table
from zoo.files.vocabulary import CATCH, CATCH_AT_AGE, STOCK_AT_AGE, SURVEYS, Tidy
from zoo.files.wide import read_at_age, read_wide
from zoo.models.spam.data import BIOLOGY, RAW, AtAge, Survey, assemble

LANDINGS, CELL = "landings", ("year", "age")
COLUMNS = {
    CATCH_AT_AGE: (CATCH, "catch_weight", "raw_catch_weight"),
    STOCK_AT_AGE: ("stock_weight", "maturity", "natural_mortality", "raw_maturity"),
}
"""The values of each tidy table. Any may instead be a wide table that is named after it."""
NEEDED = {
    CATCH: "the catch in thousands, by year and age",
    "stock_weight": "the weight in kg of a fish in the stock, by year and age",
    "catch_weight": "the weight in kg of a fish in the catch, by year and age",
    "maturity": "the proportion mature, by year and age",
}
WRITTEN_WIDE = ("catch_weight", "raw_catch_weight")
"""These are written as ``stockzoo smooth`` takes them."""
_SURVEY = r"survey[ _-](.+)"
_COPY = re.compile(
    r"[ _-]*\(\d+\)|[ _.(-]+(copy|copie|copia|cópia|kopie|kopia?|backup|bak|old)\b.*|.*conflict.*",
    re.IGNORECASE,
)


def _tidy(folder: Folder) -> Tidy:
    return Tidy(folder, [*COLUMNS, SURVEYS, LANDINGS, CATCH, *BIOLOGY, *RAW])


def recognises(folder: Folder) -> bool:
    """With a table of all surveys, the tidy tables could as well be SAM's, and are taken so."""
    tidy = _tidy(folder)
    is_long = tidy.holds(CATCH_AT_AGE) and not tidy.holds(SURVEYS)
    return tidy.holds(LANDINGS) and (tidy.holds(CATCH) or is_long)


def read(folder: Folder, simulated: bool = False) -> xr.Dataset:
    tidy = _tidy(folder)
    at_age = {
        name: read_at_age(sheet)
        for name in (CATCH, *BIOLOGY, *RAW)
        if (sheet := tidy.folder.find(name))
    }
    for name in COLUMNS:
        at_age |= _long(tidy, name, at_age)
    catch = at_age.pop(CATCH)
    landings = _landings(tidy.folder.require(LANDINGS, "the landings in tonnes, by year"))
    return assemble(catch, landings, _surveys(tidy), at_age, simulated=simulated)


def _long(tidy: Tidy, name: str, known: dict[str, AtAge]) -> dict[str, AtAge]:
    """The values of a tidy table that are not `known`. Biology without years is always the same."""
    wanted = [column for column in COLUMNS[name] if column not in known]
    if not (needed := [column for column in wanted if column in NEEDED]):
        return {}
    if not tidy.holds(name) and len(wanted) < len(COLUMNS[name]):
        tidy.folder.require(needed[0], NEEDED[needed[0]])
    required = ["year"] * (name == CATCH_AT_AGE) + ["age", *needed]
    optional = [column for column in ("year", *wanted) if column not in required]
    table = tidy.require(name, NEEDED[needed[0]], required, optional)
    ages = span(table, "age", LIMITS["ages"], 1)
    if CATCH in known:
        years, modelled = known[CATCH][1].keys.tolist(), known[CATCH][0]
        if "year" in table:
            outside = ~np.isin(table.whole("year", MAX_YEAR), years)
            table.refuse(outside & outside.all(), "year", "is not one of the catch's.")
            table = table.without(outside, f"The catch's years are {years[0]} to {years[-1]}.")
        young = table.whole("age", LIMITS["ages"]) < modelled[0]
        table = table.without(young, f"The catch's ages start at {modelled[0]}.")
        ages = list(range(modelled[0], max(ages[-1], modelled[-1]) + 1))
    else:
        years = span(table, "year", MAX_YEAR, 1)
    grid = Grid({"year": years, "age": ages}, {})
    lines = grid.array(table, CELL, table.lines, repeat=True)
    grid.require_all(table, CELL, np.isnan(lines))
    rows, found = _rows(table, lines[:, 0]), {}
    for column in (column for column in wanted if column in table):
        values = grid.array(table, CELL, _checked(table, column), repeat=True)
        found[column] = np.array(ages), Table(table.file, np.array(years), values, rows)
    return found


def _checked(table: Columns, name: str) -> np.ndarray:
    """A column, with each fault that one value can have refused at its own row."""
    values = table.numbers(name, missing=name in (CATCH, *RAW))
    if name.endswith("maturity"):
        table.refuse(values > 1, name, "is above 1.", "Give a proportion.")
    return values


def _rows(table: Columns, lines: np.ndarray) -> tuple[Row, ...]:
    return tuple(Row(table.file, int(line), "", (), ()) for line in lines)


def _landings(sheet: Sheet) -> Table:
    table = read_wide(sheet, "year,landings,lower,upper")
    columns = [table.require("landings|tonnes", "landings")]
    if table.find("lower") is not None or table.find("upper") is not None:
        columns += [table.require(name, name) for name in ("lower", "upper")]
    table.name_others(*columns)
    values = np.full((len(table.rows), 3), np.nan)
    values[:, : len(columns)] = table.numbers(columns)
    return table.by_year(values)


def _surveys(tidy: Tidy) -> dict[str, Survey]:
    """A table for each survey, or else one for all with a column of their names."""
    folder, columns = tidy.folder, [*CELL, "index", "time"]
    sheets = {name[1]: folder.require(name[0], "a survey") for name in folder.titles(_SURVEY)}
    if not sheets and (table := tidy.find(SURVEYS, ["fleet", *columns])):
        names = table.names("fleet")
        check_count(len(names), "fleets", table.file)
        odd = [file_name(f"survey_{name}") != f"survey_{name}" for name in table.cells["fleet"]]
        table.refuse(odd, "fleet", "could not be part of a file's name.", "Rename it.")
        places = table.positions("fleet", names, SURVEYS)
        return {name: _long_survey(table.where(places == at)) for at, name in enumerate(names)}
    check_count(len(sheets), "fleets", folder.path)
    surveys = {
        name: _long_survey(read_columns(sheet, columns))
        if "age" in headings_of(sheet, columns)
        else _wide_survey(sheet)
        for name, sheet in sheets.items()
    }
    for name, other in permutations(surveys, 2):
        copied = name.lower().startswith(other.lower()) and _COPY.fullmatch(name[len(other) :])
        years = [set(surveys[one].cruises.keys) for one in (name, other)]
        if copied and 2 * len(years[0] & years[1]) > len(years[0]):
            cause = f"By its name this is a copy of {sheets[other].name}, which would count twice."
            remedy = "Move it out of the folder, or rename it if it is another survey."
            raise InputError(cause, remedy, sheets[name], also=Place.of(sheets[other]))
    return surveys


def _long_survey(table: Columns) -> Survey:
    """A cruise is a year and a time. An age without a row is missing."""
    index, times = table.numbers("index", missing=True), table.numbers("time", missing=True)
    unknown = np.isnan(times) & ~np.isnan(index)
    table.refuse(unknown, "time", "is missing.", "Give it as a fraction of the year.")
    when = np.column_stack([table.whole("year", MAX_YEAR), np.nan_to_num(times, nan=-1)])
    cruises, first, cruise = np.unique(when, axis=0, return_index=True, return_inverse=True)
    ages = span(table, "age", LIMITS["ages"], 1)
    age = table.positions("age", ages, "")
    table.check_unique([cruise, age], ["year", "time", "age"])
    values, lines = np.full((2, len(cruises), len(ages)), np.nan)
    values[cruise, age], lines[cruise, age] = index, table.lines
    found = Table(table.file, cruises[:, 0].astype(int), values, _rows(table, table.lines[first]))
    plus = any(cell.endswith("+") for cell in table.cells["age"])
    return Survey(np.array(ages), found, cruises[:, 1], lines, plus)


def _wide_survey(sheet: Sheet) -> Survey:
    table = read_wide(sheet, "year,time,2,3,4")
    time = table.require("time", "time")
    ages, values = table.at_age(time)
    cruises = Table(sheet, table.years(), values, table.rows)
    plus = any(heading.endswith("+") for heading in table.header.fields)
    return Survey(ages, cruises, table.numbers([time])[:, 0], ends_in_plus_group=plus)


def tables(data: xr.Dataset) -> dict[str, pd.DataFrame]:
    """The tidy tables that `read` turns back into `data`."""
    every = xr.ones_like(data[CATCH], dtype=bool)
    found = {
        name: rows_of(every, **{c: data[c] for c in columns if c in data and c not in WRITTEN_WIDE})
        for name, columns in COLUMNS.items()
    }
    found |= {name: _wide(data[name], year=data["year"]) for name in WRITTEN_WIDE if name in data}
    for name, own in _by_survey(data).items():
        when = {"year": own["cruise_year"], "time": own["time"]}
        table = rows_of(own["index"].notnull(), index=own["index"], **when)
        found[name] = table[[*CELL, "index", "time"]]
    return found | {LANDINGS: _landings_table(data)}


def frames(data: xr.Dataset) -> dict[str, pd.DataFrame]:
    """The wide tables that `read` turns back into `data`."""
    found = {n: _wide(data[n], year=data["year"]) for n in (CATCH, *BIOLOGY, *RAW) if n in data}
    for name, own in _by_survey(data).items():
        found[name] = _wide(own["index"], year=own["cruise_year"], time=own["time"])
    return found | {LANDINGS: _landings_table(data)}


def _wide(table: xr.DataArray, **first: xr.DataArray) -> pd.DataFrame:
    by_age = zip(map(str, table["age"].values), table.values.T, strict=True)
    return pd.DataFrame({name: column.values for name, column in first.items()} | dict(by_age))


def _by_survey(data: xr.Dataset) -> dict[str, xr.Dataset]:
    names = data["survey"].values
    return {f"survey_{name}": data.isel(cruise=names == name) for name in np.unique(names)}


def _landings_table(data: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame({name: data[name].values for name in ("year", LANDINGS, "lower", "upper")})
