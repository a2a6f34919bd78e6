"""A folder of Lowestoft files as one data set, and back."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from zoo.files.folder import find, holds_any, require
from zoo.files.limits import check_count
from zoo.files.lowestoft.blocks import Block, read_surveys, read_table, span
from zoo.files.numbers import spell
from zoo.files.rows import refuse_where


class Source(NamedTuple):
    """A table's file, what it holds, and whether its values are at most 1."""

    file: str
    content: str
    is_fraction: bool = False


STOCK_TABLES = {
    "stock_weight": Source("sw.dat", "stock weight"),
    "maturity": Source("mo.dat", "maturity", True),
    "natural_mortality": Source("nm.dat", "natural mortality"),
    "f_before_spawning": Source("pf.dat", "the fraction of F before spawning", True),
    "m_before_spawning": Source("pm.dat", "the fraction of M before spawning", True),
}
CATCH_TABLES = {
    "catch_weight": Source("cw.dat", "catch weight"),
    "landing_weight": Source("lw.dat", "landings weight"),
    "discard_weight": Source("dw.dat", "discard weight"),
    "landed_fraction": Source("lf.dat", "the landed fraction", True),
}


def recognises(folder: Path) -> bool:
    """Whether `folder` looks like Lowestoft files, even if some are missing."""
    return holds_any(folder, "cn.dat", "survey.dat", "sw.dat")


def read(folder: Path) -> xr.Dataset:
    """Read and check a stock's files.

    Returns
    -------
    xarray.Dataset
        ``observed`` by fleet, year and age, with NaN where missing and a biomass index in the first
        age's column; each fleet's ``kind``, ``time`` and first and last age and year; and the
        tables named in `STOCK_TABLES` and `CATCH_TABLES`. The latter are NaN outside the catch's
        years and ages.
    """
    catch = read_table(require(folder, "cn.dat", "the catch in numbers at age"))
    fleets = [catch, *read_surveys(require(folder, "survey.dat", "the survey indices"))]
    years, ages = catch.years, catch.ages
    for fleet in fleets:
        years, ages = _joined(years, fleet.years), _joined(ages, fleet.ages)
        check_count(len(years), "years", fleet.year_row.file, fleet.year_row.line)
        check_count(len(ages), "ages", fleet.age_row.file, fleet.age_row.line)

    observed = np.full((len(fleets), len(years), len(ages)), np.nan)
    for table, fleet in zip(observed, fleets, strict=True):
        place = _within(fleet.years, years), _within(fleet.ages or ages[:1], ages)
        table[place] = np.where(fleet.values > 0, fleet.values, np.nan)
    tables = {}
    for name, source in STOCK_TABLES.items():
        block = _cut(require(folder, *source[:2]), years, ages, ages, fleets)
        tables[name] = _checked(block, source, needed=np.True_)
    for name, values in _catch_tables(folder, catch, ages).items():
        tables[name] = np.full((len(years), len(ages)), np.nan)
        tables[name][_within(catch.years, years), _within(catch.ages, ages)] = values

    by_fleet: dict[str, list] = {
        "kind": ["catch"] + ["survey" if fleet.ages else "biomass" for fleet in fleets[1:]],
        "time": [fleet.time for fleet in fleets],
        "first_age": [min(fleet.ages, default=-1) for fleet in fleets],
        "last_age": [max(fleet.ages, default=-1) for fleet in fleets],
        "first_year": [fleet.years[0] for fleet in fleets],
        "last_year": [fleet.years[-1] for fleet in fleets],
    }
    return xr.Dataset(
        {
            "observed": (("fleet", "year", "age"), observed),
            **{name: ("fleet", values) for name, values in by_fleet.items()},
            **{name: (("year", "age"), values) for name, values in tables.items()},
        },
        {"year": list(years), "age": list(ages), "fleet": _unique(f.name for f in fleets)},
    )


def _catch_tables(folder: Path, catch: Block, ages: range) -> dict[str, np.ndarray]:
    """Where a file is absent, everything is landed, and at the catch's weight."""
    tables: dict[str, np.ndarray] = {}
    for name, source in CATCH_TABLES.items():
        required = name == "catch_weight"
        path = require(folder, *source[:2]) if required else find(folder, source.file)
        if path:
            block = _cut(path, catch.years, catch.ages, ages, [catch])
            tables[name] = _checked(block, source, needed=(catch.values > 0) & required)
        else:
            weight = tables["catch_weight"]
            tables[name] = np.ones_like(weight) if source.is_fraction else weight
    return tables


def _cut(path: Path, years: range, ages: range, all_ages: range, fleets: list[Block]) -> Block:
    """The table at these years and ages. It may have other years, but no ages beyond `all_ages`."""
    block = read_table(path)
    for fleet in fleets:
        other = fleet.year_row.file.name
        if _joined(block.years, fleet.years) != block.years:
            cause = f"The table has years {span(block.years)}, but {other} has {span(fleet.years)}"
            remedy = "Add the missing years, or correct the header that is wrong."
            raise block.year_row.error(f"{cause} (line {fleet.year_row.line}).", remedy)
        covers = _joined(block.ages, fleet.ages) == block.ages
        if not covers or _joined(all_ages, block.ages) != all_ages:
            cause = f"The table has ages {span(block.ages)}, but {other} has {span(fleet.ages)}"
            remedy = "Give the tables the ages that the catch and the surveys span."
            raise block.age_row.error(f"{cause} (line {fleet.age_row.line}).", remedy)
    rows = _within(years, block.years)
    values = block.values[rows, _within(ages, block.ages)]
    return Block(years, ages, values, block.year_row, block.age_row, block.rows[rows])


def _checked(block: Block, source: Source, needed: np.ndarray | np.bool_) -> np.ndarray:
    values, rows = block.values, block.rows
    missing, subject = np.isnan(values) | (values == -1), source.content
    subject = subject[0].upper() + subject[1:]
    refuse_where(missing & needed, values, rows, f"{subject} must be known", "Fill it in.")
    values = np.where(missing, np.nan, values)
    refuse_where(values < 0, values, rows, f"{subject} cannot be negative")
    if source.is_fraction:
        remedy = "If these are percentages, divide them by 100."
        refuse_where(values > 1, values, rows, f"{subject} cannot be above 1", remedy)
    return values


def _joined(one: range, other: range) -> range:
    return range(min(one.start, other.start), max(one.stop, other.stop)) if other else one


def _within(part: range, whole: range) -> slice:
    return slice(part.start - whole.start, part.stop - whole.start)


def _unique(names: Iterable[str]) -> list[str]:
    taken: list[str] = []
    for name in names:
        candidate, copy = name, 1
        while candidate in taken:
            copy += 1
            candidate = f"{name} ({copy})"
        taken.append(candidate)
    return taken


def write(data: xr.Dataset, folder: Path) -> None:
    """Write files that `read` turns back into `data`, with an effort of 1 in every survey.

    Their titles say that they are simulated if ``data.attrs["simulated"]`` is true.
    """
    folder.mkdir(parents=True, exist_ok=True)
    note = " (simulated data)" if data.attrs.get("simulated") else ""

    def save(file: str, title: str, lines: list[str]) -> None:
        text = "\n".join([title[0].upper() + title[1:] + note, *lines, ""])
        (folder / file).write_text(text, encoding="utf-8")

    def save_table(file: str, title: str, table: xr.DataArray) -> None:
        header = ["1 2", _ends(table["year"]), _ends(table["age"]), "1"]
        save(file, title, header + [spell(*row) for row in table.transpose("year", "age").values])

    catch, *surveys = (_own(data.isel(fleet=index)) for index in range(data.sizes["fleet"]))
    save_table("cn.dat", "catch in numbers", catch["observed"].fillna(-1))
    for sources, tables in ((STOCK_TABLES, data), (CATCH_TABLES, catch)):
        for name, source in sources.items():
            save_table(source.file, source.content, tables[name])
    lines = [str(100 + len(surveys))]
    for survey in surveys:
        time, name = survey["time"].item(), " ".join(str(survey["fleet"].item()).split())
        lines += [name, _ends(survey["year"]), spell(1, 1, time, time)]
        lines += ["-1 -1" if survey["kind"] == "biomass" else _ends(survey["age"])]
        lines += [spell(1, *row) for row in survey["observed"].fillna(-1).values]
    save("survey.dat", "survey indices", lines)


def _own(fleet: xr.Dataset) -> xr.Dataset:
    """One fleet's data at its own years and ages."""
    fleet = fleet.sel(year=slice(fleet["first_year"].item(), fleet["last_year"].item()))
    if fleet["kind"] == "biomass":
        return fleet.isel(age=[0])
    return fleet.sel(age=slice(fleet["first_age"].item(), fleet["last_age"].item()))


def _ends(labels: xr.DataArray) -> str:
    return spell(*labels.values[[0, -1]])
