"""POP's data as tidy CSV files, and back."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from zoo.errors import InputError
from zoo.files.columns import Columns, read_columns
from zoo.files.folder import find, holds_any, require
from zoo.files.grid import Grid, rows_of, span
from zoo.files.limits import LIMITS, MAX_YEAR
from zoo.files.rows import Row
from zoo.files.writing import write_csv
from zoo.models.pop.files import SEXES, SUM_TOLERANCE, assemble, fixed_from, fixed_values

BIOLOGY, FIXED = "life_history.csv", "fixed.csv"
SAMPLE = ("fleet", "year", "sex", "age")


def recognises(folder: Path) -> bool:
    return holds_any(folder, BIOLOGY)


def read(folder: Path, *, simulated: bool = False) -> xr.Dataset:
    """Read and check the files, into the data set that `files.read` describes."""
    path = require(folder, "catch.csv", "the catch in tonnes, by year")
    catch = read_columns(path, ["year", "catch"])
    path = require(folder, BIOLOGY, "weight and maturity, by sex and age")
    biology = read_columns(path, ["sex", "age", "weight", "maturity"])
    path = require(folder, "index.csv", "the indices, by fleet and year")
    index = read_columns(path, ["fleet", "year", "index", "se"])
    samples = None
    if found := find(folder, "age_comps.csv"):
        samples = read_columns(found, [*SAMPLE, "proportion", "trips"])
    labels: dict[str, list] = {
        "year": span(catch, "year", MAX_YEAR, 2),
        "age": span(biology, "age", LIMITS["ages"], 2),
        "sex": list(SEXES),
        "fleet": _fleets(index, samples),
    }
    if labels["age"][0] != 1:
        raise InputError(f"The ages start at {labels['age'][0]}.", "Start at 1.", biology.file)
    grid = Grid(labels, {"age": BIOLOGY, "sex": "the sexes, female and male"})

    landed = grid.array(catch, ["year"], catch.numbers("catch"))
    grid.require_all(catch, ["year"], np.isnan(landed))
    proportions, trips = _samples(grid, samples, simulated)
    fixed = fixed_from(_named(find(folder, FIXED)), labels["fleet"], np.isfinite(trips).any(axis=1))
    return assemble(
        np.array(labels["year"]),
        labels["fleet"],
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


def _named(path: Path | None) -> dict[str, tuple[float, Row]]:
    if path is None:
        return {}
    table = read_columns(path, ["name", "value"])
    names, values = table.names("name"), table.numbers("value", least=-np.inf)
    table.check_unique([table.positions("name", names, FIXED)], ["name"])
    rows = zip(names, values, table.lines.tolist(), strict=True)
    return {name.lower(): (value, Row(path, line, "", (), ())) for name, value, line in rows}


def _biology(grid: Grid, table: Columns) -> list[np.ndarray]:
    """The weight of each sex, and the maturity of females."""
    weight = grid.array(table, SAMPLE[2:], table.numbers("weight"))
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
        table.numbers("trips"),
    )
    table.refuse(counts == 0, "trips", "is not above 0.")
    sample = grid.positions(table, "fleet"), grid.positions(table, "year")
    trips[tuple(at[::-1] for at in sample)] = counts[::-1]
    remedy = "Give the same number in each row of a fleet's year."
    table.refuse(trips[sample] != counts, "trips", "differs from this year's first row.", remedy)
    proportions = np.nan_to_num(grid.array(table, SAMPLE, shares))
    wrong = (abs(proportions.sum(axis=(2, 3)) - 1) > SUM_TOLERANCE)[sample] & (not simulated)
    remedy = "Divide them by their total over both sexes and all ages."
    table.refuse(wrong, "year", "has proportions that do not sum to 1.", remedy)
    proportions[np.isnan(trips)] = np.nan
    return proportions, trips


def write(data: xr.Dataset, folder: Path) -> None:
    """Write files that `read` turns back into `data`."""
    shares, index = data["proportions"], data["index"]
    maturity = data["maturity"].where(data["sex"] == SEXES[0])
    tables = {
        "catch.csv": rows_of(data["catch"].notnull(), catch=data["catch"]),
        BIOLOGY: rows_of(data["weight"].notnull(), weight=data["weight"], maturity=maturity),
        "index.csv": rows_of(index.notnull(), index=index, se=data["index_sd"]),
        "age_comps.csv": rows_of(shares.notnull(), proportion=shares, trips=data["trips"]),
        FIXED: pd.DataFrame(fixed_values(data).items(), columns=["name", "value"]),
    }
    for name, table in tables.items():
        if len(table):
            write_csv(table, folder / name)
