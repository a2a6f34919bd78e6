"""POP's data as tidy tables, and back."""

import numpy as np
import pandas as pd
import xarray as xr

from zoo.errors import InputError
from zoo.files.columns import Columns, Labels
from zoo.files.grid import Grid, rows_of, span
from zoo.files.limits import LIMITS, MAX_YEAR
from zoo.files.rows import Row
from zoo.files.stock_folder import Folder
from zoo.files.vocabulary import (
    AGE_COMPS,
    ALIASES,
    CATCH,
    STOCK_AT_AGE,
    SURVEYS,
    Tidy,
    catch_columns,
)
from zoo.models.pop.files.native import SEXES, SUM_TOLERANCE, assemble, fixed_from, fixed_values

FIXED, OWN = "fixed", ALIASES["pop"]
SAMPLE = ("fleet", "year", "sex", "age")


def tables_in(folder: Folder) -> Tidy:
    return Tidy(folder, [STOCK_AT_AGE, CATCH, SURVEYS, AGE_COMPS, FIXED], OWN)


def recognises(folder: Folder) -> bool:
    """Of the models with a total catch, only this one has no fleets in it."""
    if tables_in(folder).folder.holds(OWN[STOCK_AT_AGE].table):
        return True
    return "catch" in (columns := catch_columns(folder)) and "fleet" not in columns


def read(folder: Folder, simulated: bool = False) -> xr.Dataset:
    """Read and check the tables, into the data set that `native.read` describes."""
    tidy = tables_in(folder)
    catch = tidy.require(CATCH, "the catch in tonnes, by year", ["year", "catch"])
    content = "weight and maturity, by sex and age"
    biology = tidy.require(STOCK_AT_AGE, content, ["sex", "age", "stock_weight", "maturity"])
    index = tidy.require(SURVEYS, "the indices, by fleet and year", [*SAMPLE[:2], "index", "se"])
    samples = tidy.find(AGE_COMPS, [*SAMPLE, "proportion", "sample_size"])
    fleets = _fleets(index, samples)
    labels: dict[str, Labels] = {
        "year": span(catch, "year", MAX_YEAR, 2),
        "age": span(biology, "age", LIMITS["ages"], 2),
        "sex": list(SEXES),
        "fleet": fleets,
    }
    if labels["age"][0] != 1:
        raise InputError(f"The ages start at {labels['age'][0]}.", "Start at 1.", biology.file)
    sources = {"year": catch.file.name, "age": biology.file.name}
    grid = Grid(labels, sources | {"sex": "the sexes, female and male"})

    landed = grid.array(catch, ["year"], catch.numbers("catch"))
    grid.require_all(catch, ["year"], np.isnan(landed))
    proportions, trips = _samples(grid, samples, simulated)
    named = _named(tidy.find(FIXED, ["name", "value"]))
    fixed = fixed_from(named, fleets, np.isfinite(trips).any(axis=1))
    return assemble(
        np.array(labels["year"]),
        fleets,
        landed,
        _indices(grid, index),
        proportions,
        trips,
        _biology(grid, biology),
        *fixed,
    )


def _fleets(*tables: Columns | None) -> list[str]:
    """The catch, and the surveys up to the highest number named."""
    known, last = ["C", *(f"S{number}" for number in range(1, LIMITS["fleets"]))], 1
    for table in filter(None, tables):
        unknown = ~np.isin([cell.upper() for cell in table.cells["fleet"]], known)
        remedy = "Write C for the catch, and S1, S2 and so on for the surveys."
        table.refuse(unknown, "fleet", "is not one of this model's.", remedy)
        last = max(last, table.positions("fleet", known, "").max())
    return known[: last + 1]


def _named(table: Columns | None) -> dict[str, tuple[float, Row]]:
    if table is None:
        return {}
    names, values = table.names("name"), table.numbers("value", least=-np.inf)
    table.check_unique([table.positions("name", names, FIXED)], ["name"])
    rows = zip(names, values, table.lines.tolist(), strict=True)
    return {name.lower(): (value, Row(table.file, line, "", (), ())) for name, value, line in rows}


def _biology(grid: Grid, table: Columns) -> list[np.ndarray]:
    """The weight of each sex, and the maturity of females."""
    weight = grid.array(table, SAMPLE[2:], table.numbers("stock_weight"))
    grid.require_all(table, SAMPLE[2:], np.isnan(weight))
    maturity, female = table.measures("maturity", most=1), grid.positions(table, "sex") == 0
    table.refuse(np.isnan(maturity) & female, "maturity", "is missing.", "Females need one.")
    tables = [*weight, grid.array(table, SAMPLE[2:], maturity)[0]]
    if not all(values.any() for values in tables):
        cause = "A weight or the maturity is zero at every age."
        raise InputError(cause, "Give a value above 0 at some age.", table.file)
    return tables


def _indices(grid: Grid, table: Columns) -> np.ndarray:
    index, sd = table.measures("index"), table.measures("se")
    seen, remedy = ~np.isnan(index), "Correct it, or write NA for the index to leave the year out."
    table.refuse(grid.positions(table, "fleet") == 0, "fleet", "is the catch, not a survey.")
    for name, values in (("index", index), ("se", sd)):
        table.refuse(seen & ~(values > 0), name, "is not above 0.", remedy)
    return np.array([grid.array(table, SAMPLE[:2], np.where(seen, x, np.nan)) for x in (index, sd)])


def _samples(grid: Grid, table: Columns | None, simulated: bool) -> tuple[np.ndarray, np.ndarray]:
    """The proportions and the trips. An age without a row in a sampled year was not seen."""
    shape = [len(grid.labels[dim]) for dim in SAMPLE]
    trips = np.full(shape[:2], np.nan)
    if table is None:
        return np.full(shape, np.nan), trips
    shares, counts = (
        table.numbers("proportion", least=-1 if simulated else 0),
        table.numbers("sample_size"),
    )
    table.refuse(counts == 0, "sample_size", "is not above 0.")
    sample = grid.positions(table, "fleet"), grid.positions(table, "year")
    trips[tuple(at[::-1] for at in sample)] = counts[::-1]
    remedy = "Give the same number in each row of a fleet's year."
    cause = "differs from this year's first row."
    table.refuse(trips[sample] != counts, "sample_size", cause, remedy)
    proportions = np.nan_to_num(grid.array(table, SAMPLE, shares))
    wrong = (abs(proportions.sum(axis=(2, 3)) - 1) > SUM_TOLERANCE)[sample] & (not simulated)
    remedy = "Divide them by their total over both sexes and all ages."
    table.refuse(wrong, "year", "has proportions that do not sum to 1.", remedy)
    proportions[np.isnan(trips)] = np.nan
    return proportions, trips


def tables(data: xr.Dataset) -> dict[str, pd.DataFrame]:
    """The tables that `read` turns back into `data`."""
    shares, index, weight = data["proportions"], data["index"], data["weight"]
    maturity = data["maturity"].where(data["sex"] == SEXES[0])
    found = {
        CATCH: rows_of(data["catch"].notnull(), catch=data["catch"]),
        STOCK_AT_AGE: rows_of(weight.notnull(), stock_weight=weight, maturity=maturity),
        SURVEYS: rows_of(index.notnull(), index=index, se=data["index_sd"]),
        AGE_COMPS: rows_of(shares.notnull(), proportion=shares, sample_size=data["trips"]),
        FIXED: pd.DataFrame(fixed_values(data).items(), columns=["name", "value"]),
    }
    return {name: table for name, table in found.items() if len(table)}
