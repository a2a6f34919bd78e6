"""A folder of Lowestoft files or wide tables as one data set, and back to Lowestoft files."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from zoo.files.lowestoft import comments, dataset, larvae, r_tables, r_values, recipe, sources, tags
from zoo.files.lowestoft.cuts import within
from zoo.files.lowestoft.dataset import Fleet
from zoo.files.lowestoft.joining import Joiner
from zoo.files.lowestoft.roles import CATCH_TABLES, FLEET_TABLES, ROLES, STOCK_TABLES
from zoo.files.lowestoft.stock import assemble
from zoo.files.numbers import spell
from zoo.files.stock_folder import Folder

SURVEYS, TAGS, LARVAE = ROLES["surveys"].file, "tag.dat", "lai.txt"


def read(folder: Folder | Path) -> xr.Dataset:
    """Read and check a stock's files, into the data set that `dataset` describes."""
    folder = folder if isinstance(folder, Folder) else Folder.at(folder)
    joiner = Joiner.of(folder, recipe.current())
    return assemble(*sources.read(folder, joiner.recipe, not joiner.fleets), joiner)


def _numbered(file: str, count: int) -> list[str]:
    """SAM's names for this many tables of one kind."""
    if count == 1:
        return [file]
    return [f"{file.removesuffix('.dat')}_{at + 1:05}.dat" for at in range(count)]


def supplied_file(start: str, fleet: int) -> str:
    """The name of the file of a survey's ``weights`` or ``cor``, by the fleet's place."""
    return f"{start}_{fleet + 1:05}.dat"


def write(data: xr.Dataset, folder: Path) -> None:
    """Write files that `read` turns back into `data`, with an effort of 1 in every survey.

    Their titles say that they are simulated if ``data.attrs["simulated"]`` is true.
    """
    folder.mkdir(parents=True, exist_ok=True)
    for name, lines in _texts(data).items():
        (folder / name).write_text("\n".join([*lines, ""]), encoding="utf-8")


def _texts(data: xr.Dataset) -> dict[str, list[str]]:
    """The lines of each file, by its name."""
    note = " (simulated data)" if data.attrs.get("simulated") else ""
    fleets, found = dataset.fleets_of(data), {}

    def titled(title: str, lines: list[str]) -> list[str]:
        return [title[0].upper() + title[1:] + note, *lines]

    def commented(lines: list[str]) -> list[str]:
        return ["# Simulated data"] * bool(note) + lines

    for kind, file in (("catch", "cn.dat"), ("summed", "cn_sum.dat")):
        own = [fleet for fleet in fleets if fleet.kind == kind]
        for at, (name, fleet) in enumerate(zip(_numbered(file, len(own)), own, strict=True)):
            usual = sources.SOLE_CATCH + f" {at + 1}" * (len(own) > 1)
            usual = usual if kind == "catch" else sources.summed_name(at, len(own))
            lines = _table(fleet.years, fleet.ages, np.nan_to_num(fleet.values, nan=-1))
            found[name] = titled("catch in numbers", lines + comments.written(_notes(fleet, usual)))
    for role in (*STOCK_TABLES, *CATCH_TABLES):
        tables = _tables(data, fleets, role)
        for name, lines in zip(_numbered(ROLES[role].file, len(tables)), tables, strict=True):
            found[name] = titled(ROLES[role].content, lines)
    surveys = {at: f for at, f in enumerate(fleets) if f.kind in ("survey", "biomass")}
    if surveys:
        found[SURVEYS] = titled("survey indices", _surveys(list(surveys.values())))
    for at, fleet in surveys.items():
        found |= {name: commented(lines) for name, lines in _supplied(fleet, at).items()}
    if components := [fleet for fleet in fleets if fleet.kind == "larvae"]:
        found[LARVAE] = commented(larvae.lines(components))
    if fleets[-1].tags:
        found[TAGS] = commented(tags.lines(fleets[-1]))
    return found


def _table(years: range, ages: range, values: np.ndarray) -> list[str]:
    return ["1 2", _ends(years), _ends(ages), "1", *(spell(*row) for row in values)]


def _tables(data: xr.Dataset, fleets: Sequence[Fleet], role: str) -> list[list[str]]:
    """The table of a role: one for each catch fleet, unless they all have the same."""
    years, ages = whole = dataset.axes(data)
    if role in CATCH_TABLES:
        catches = [fleet for fleet in fleets if fleet.kind in dataset.CATCHES]
        years = dataset.spanned(fleet.years for fleet in catches)
        ages = dataset.spanned(fleet.ages for fleet in catches)
    values = dataset.by_catch_fleet(data, role) if role in FLEET_TABLES else [data[role].values]
    cells = within(years, whole[0]), within(ages, whole[1])
    tables = [_table(years, ages, table[cells]) for table in values]
    return tables[:1] if all(table == tables[0] for table in tables) else tables


def _notes(fleet: Fleet, usual_name: str) -> Mapping[str, r_values.Value]:
    notes: dict[str, r_values.Value] = {}
    if fleet.name != usual_name:
        notes[comments.FLEET] = fleet.name
    if fleet.members:
        notes[comments.SUM_OF] = np.add(fleet.members, 1)
    if fleet.weights is not None:
        notes[comments.WEIGHT] = fleet.weights
    if fleet.correlations is not None:
        notes[comments.COR] = list(fleet.correlations)
    return notes


def _surveys(surveys: Sequence[Fleet]) -> list[str]:
    lines = [str(100 + len(surveys))]
    for survey in surveys:
        lines += [" ".join(survey.name.split()), _ends(survey.years)]
        lines += [spell(1, 1, survey.time, survey.time), _ends(survey.ages or range(-1, 0))]
        lines += [spell(1, *row) for row in np.nan_to_num(survey.values, nan=-1)]
    return lines


def _supplied(survey: Fleet, at: int) -> dict[str, list[str]]:
    """SAM reads no notes in a list of surveys, so a survey's weights have files of their own."""
    found, ages = {}, survey.ages or ["index"]
    if survey.weights is not None:
        found[supplied_file("weights", at)] = r_tables.lines(survey.weights, ages, survey.years)
    if survey.correlations is not None:
        rows = [f"{year}.{age}" for year in survey.years for age in ages]
        found[supplied_file("cor", at)] = r_tables.lines(
            survey.correlations.reshape(len(rows), -1), ages, rows
        )
    return found


def _ends(labels: range) -> str:
    return spell(labels[0], labels[-1])
