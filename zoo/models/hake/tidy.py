"""The hake model's data as tidy CSV files, and back. `tidy_control` has the parameters."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from zoo.errors import InputError
from zoo.files.columns import Columns, read_columns
from zoo.files.folder import find, holds_any, require
from zoo.files.grid import Grid, rows_of, span
from zoo.files.limits import LIMITS, MAX_YEAR, check_count
from zoo.files.writing import write_csv
from zoo.models.hake import tidy_control

FLEETS, CATCH, INDEX, AGES = "fleets.csv", "catch.csv", "index.csv", "age_comps.csv"
AGEING, WEIGHTS, FECUNDITY = "ageing_error.csv", "weights.csv", "fecundity.csv"
WHEN, CELL = ("fleet", "year"), ("year", "age")
SAMPLE = ("size", "month", "definition")


def recognises(folder: Path) -> bool:
    return holds_any(folder, FECUNDITY, tidy_control.PARAMETERS)


def read(folder: Path) -> xr.Dataset:
    """Read and check the files, into the data set that `files.read` describes."""

    def table(name: str, content: str, *columns: str, yearly: bool = False) -> Columns:
        return read_columns(require(folder, name, content), columns, ["year"] * yearly)

    fleets = table(FLEETS, "a row for each fleet", "fleet", "kind", "whole_year", "added", "theta")
    catch = table(CATCH, "the catch by fleet and year", *WHEN, "catch", "sd")
    fecundity = table(FECUNDITY, "mature weight at age", "age", "fecundity", yearly=True)
    weights = table(WEIGHTS, "each fleet's weight at age", "fleet", "age", "weight", yearly=True)
    ageing = table(AGEING, "the ageing error", "definition", "age", "mean", "sd")
    ages = table(AGES, "the age compositions", *WHEN, *SAMPLE, "age", "proportion")
    years, oldest = span(catch, "year", MAX_YEAR - 1), span(fecundity, "age", LIMITS["ages"])[-1]
    labels: dict[str, list[int] | list[str]] = {
        "year": [*years, years[-1] + 1],
        "age": list(range(oldest + 1)),
        "fleet": fleets.names("fleet"),
        "definition": list(range(1, max(ageing.whole("definition", LIMITS["years"]).max(), 1) + 1)),
    }
    check_count(len(labels["fleet"]), "fleets", fleets.file)
    sources = {"age": FECUNDITY, "fleet": FLEETS, "definition": AGEING}
    grid, fished = Grid(labels, sources), Grid(labels | {"year": years}, sources)
    data = xr.Dataset(_fleets(grid, fleets), labels, {"rows_outside": 0})
    yearly = (
        _catch(fished, catch, data) | _index(fished, find(folder, INDEX)) | _samples(fished, ages)
    )
    data = data.assign({name: (WHEN, _year_more(values)) for name, values in yearly.items()})
    fished.positions(ages, "age")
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
    return tidy_control.read(folder, data)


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
    return {"catch": catch, "catch_sd": grid.array(table, WHEN, _positive(table, "sd"))}


def _index(grid: Grid, path: Path | None) -> dict[str, np.ndarray]:
    names = "index", "index_sd", "index_month"
    if path is None:
        return {name: np.full([len(grid.labels[dim]) for dim in WHEN], np.nan) for name in names}
    table = read_columns(path, [*WHEN, "index", "sd", "month"])
    table = table.where(np.isfinite(table.measures("index")))
    if not len(table.lines):
        return _index(grid, None)
    columns = _positive(table, "index"), _positive(table, "sd"), _months(table)
    return {name: grid.array(table, WHEN, v) for name, v in zip(names, columns, strict=True)}


def _samples(grid: Grid, table: Columns) -> dict[str, np.ndarray]:
    """What describes each sample, which all of its rows must agree on."""
    at, found = tuple(grid.positions(table, dim) for dim in WHEN), {}
    columns = _positive(table, "size"), _months(table), grid.positions(table, "definition") + 1.0
    for name, values in zip(SAMPLE, columns, strict=True):
        found[f"ages_{name}"] = array = grid.empty(table, WHEN)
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


def write(data: xr.Dataset, folder: Path) -> None:
    """Write files that `read` turns back into `data`."""

    def rows(main: str, **columns: str) -> pd.DataFrame:
        table = data[main]
        if main in ("weight", "fecundity") and (table == table.isel(year=0)).all():
            table = table.isel(year=0, drop=True)
        named = {column: table if name == main else data[name] for column, name in columns.items()}
        return rows_of(table.notnull(), **named).rename(columns={"bin": "age"})

    sample = {name: f"ages_{name}" for name in SAMPLE}
    tables = {
        FLEETS: rows(
            "kind", kind="kind", whole_year="whole_year", added="ages_added", theta="ages_theta"
        ),
        CATCH: rows("catch", catch="catch", sd="catch_sd"),
        INDEX: rows("index", index="index", sd="index_sd", month="index_month"),
        AGES: rows("ages", proportion="ages", **sample).astype({"definition": int}),
        AGEING: rows("ageing_mean", mean="ageing_mean", sd="ageing_sd"),
        WEIGHTS: rows("weight", weight="weight"),
        FECUNDITY: rows("fecundity", fecundity="fecundity"),
    }
    for name, table in (tables | tidy_control.tables(data)).items():
        if len(table):
            write_csv(table, folder / name)
