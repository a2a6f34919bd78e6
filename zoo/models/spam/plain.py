"""The plain layout for a user's own stock: one CSV file, with a header, for each table."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from zoo.errors import InputError
from zoo.files.folder import find, holds_any, names, require
from zoo.files.limits import check_count
from zoo.files.tables import Table
from zoo.files.wide import read_at_age, read_wide, write_wide
from zoo.models.spam.data import BIOLOGY, RAW, Survey, assemble

NEEDED = {
    "stock_weight": "the weight in kg of a fish in the stock, by year and age",
    "catch_weight": "the weight in kg of a fish in the catch, by year and age",
    "maturity": "the proportion mature, by year and age",
}
_SURVEY = re.compile(r"survey[ _-](.+)\.csv", re.IGNORECASE)


def recognises(folder: Path) -> bool:
    return holds_any(folder, "landings.csv") and holds_any(folder, "catch.csv")


def read(folder: Path, simulated: bool = False) -> xr.Dataset:
    catch = read_at_age(require(folder, "catch.csv", "the catch in thousands, by year and age"))
    landings = _landings(require(folder, "landings.csv", "the landings in tonnes, by year"))
    paths = {name: require(folder, f"{name}.csv", content) for name, content in NEEDED.items()}
    paths |= {n: path for n in (*BIOLOGY, *RAW) if (path := find(folder, f"{n}.csv"))}
    biology = {name: read_at_age(path) for name, path in paths.items()}
    files = [found for name in names(folder) if (found := _SURVEY.fullmatch(name))]
    check_count(len(files), "fleets", folder)
    surveys = {found[1]: _survey(require(folder, found[0], "a survey")) for found in files}
    if len(surveys) < len(files):
        raise InputError("Two survey files give the same name.", "Rename one.", folder)
    return assemble(catch, landings, surveys, biology, simulated=simulated)


def _landings(path: Path) -> Table:
    table = read_wide(path, "year,landings,lower,upper")
    columns = [table.require("landings|tonnes", "landings")]
    if table.find("lower") is not None or table.find("upper") is not None:
        columns += [table.require(name, name) for name in ("lower", "upper")]
    values = np.full((len(table.rows), 3), np.nan)
    values[:, : len(columns)] = table.numbers(columns)
    return table.by_year(values)


def _survey(path: Path) -> Survey:
    table = read_wide(path, "year,time,2,3,4")
    time = table.require("time", "time")
    ages, values = table.at_age(time)
    cruises = Table(path, table.years(), values, table.rows)
    return Survey(ages, cruises, table.numbers([time])[:, 0])


def write(data: xr.Dataset, folder: Path) -> None:
    def by_age(table: xr.DataArray) -> dict[str | int, np.ndarray]:
        return dict(zip(data["age"].values, table.values.T, strict=True))

    year: dict[str | int, np.ndarray] = {"year": data["year"].values}
    for name in ("catch", *BIOLOGY, *RAW):
        if name in data:
            write_wide(folder / f"{name}.csv", year | by_age(data[name]))
    landings = {name: data[name].values for name in ("landings", "lower", "upper")}
    write_wide(folder / "landings.csv", {**year, **landings})
    for name in np.unique(data["survey"].values):
        own = data.isel(cruise=data["survey"].values == name)
        when = {"year": own["cruise_year"].values, "time": own["time"].values}
        write_wide(folder / f"survey_{name}.csv", {**when, **by_age(own["index"])})
