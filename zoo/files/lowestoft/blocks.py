"""The two kinds of Lowestoft file: a table by year and age, and a list of surveys."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from zoo.errors import InputError
from zoo.files.limits import LIMITS, check_count
from zoo.files.rows import Row, matrix, read_rows
from zoo.wording import quoted

# Whether each layout code has a row for each year, and a column for each age.
LAYOUTS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}


@dataclass(frozen=True, eq=False)
class Block:
    """Values by year and age, with the lines that gave them. A biomass index has no ages."""

    years: range
    ages: range
    values: np.ndarray
    year_row: Row
    age_row: Row
    rows: Sequence[Row]
    name: str = "Catch"
    time: float = 0.0


def span(values: range) -> str:
    """A range of years or ages, as a message shows it."""
    return f"{values[0]}-{values[-1]}"


def read_table(path: Path) -> Block:
    """A table in any of the four layouts, filled out to one value for each year and age."""
    rows = read_rows(path)
    places = [at for at in (2, 1, 0, *range(3, 20)) if _starts_table(rows[at : at + 3])]
    rows = rows[places[0] if places else 2 :]
    if len(rows) < 3:
        remedy = "Start with a title, a line of codes, the years, the ages and the layout code."
        raise InputError("The file ends before its header does.", remedy, path)
    years, ages, body = _years(rows[0]), _ages(rows[1]), rows[3:]
    (layout,) = rows[2].integers(1, "the layout code")
    if layout not in LAYOUTS:
        remedy = "Use 1 (year by age), 2 (one row), 3 (one number) or 5 (one number a year)."
        raise rows[2].error(f"{quoted(rows[2].label)} is not a layout code.", remedy)
    by_year, by_age = LAYOUTS[layout]
    if layout == 5 and len(body) == 1 and len(body[0].fields) == len(years):
        body = [Row(path, body[0].line, field, (field,), (field,)) for field in body[0].fields]
    if by_year:
        _check_length(body, years, rows[0], "The table")
    elif len(body) != 1:
        cause = f"Layout {layout} has one row of values, but {len(body)} follow."
        raise rows[2].error(cause, "Use layout 1 for a row for each year.")
    what = f"ages {span(ages)}" if by_age else f"layout {layout}"
    values = _values(body, len(ages) if by_age else 1, years, what)
    if not by_age and (wide := [row for row in body if _varies(row)]):
        cause = f"Layout {layout} has one value in a row, but this has {len(wide[0].fields)}."
        raise wide[0].error(cause, "Use layout 1 or 2 for values by age.")
    values = np.broadcast_to(values, (len(years), len(ages)))
    return Block(years, ages, values, rows[0], rows[1], body if by_year else body * len(years))


def read_surveys(path: Path) -> list[Block]:
    """Each survey's index: its values over its effort, or NaN where either is not positive."""
    rows, surveys = read_rows(path), list[Block]()
    places = [at for at in (2, 1, 0, *range(3, 20)) if _starts_survey(rows[at : at + 3])]
    at = places[0] if places and not any(row.is_numeric for row in rows[3 : places[0] - 1]) else 2
    while at < len(rows):
        check_count(len(surveys) + 2, "fleets", path, rows[at].line)
        survey = _survey(rows[at:])
        for other in surveys:
            alike = other.name == survey.name and other.years == survey.years
            if alike and np.array_equal(other.values, survey.values, equal_nan=True):
                cause = f"Survey {quoted(survey.name)} repeats the one at line"
                raise rows[at].error(f"{cause} {other.year_row.line}.", "Delete one of them.")
        surveys.append(survey)
        at += 4 + len(survey.years)
    if not surveys:
        remedy = "After a title and a line of codes, give at least one."
        raise InputError("The file has no surveys.", remedy, path)
    return surveys


def _survey(rows: list[Row]) -> Block:
    name = rows[0].label
    fleet = f"Survey {quoted(name)}"
    if len(rows) < 4:
        remedy = "Follow its name with its years, its timing and its ages, or delete these lines."
        raise rows[0].error(f"{fleet} ends before its header does.", remedy)
    years = _years(rows[1])
    start, end = rows[2].numbers(4, "two codes, then the survey's start and end")[2:]
    biomass = rows[3].integers(2, "the first and last age") == [-1, -1]
    ages = range(0) if biomass else _ages(rows[3])
    if not (0 <= start <= 1 and 0 <= end <= 1):
        cause = f"{fleet} runs from {start:g} to {end:g}."
        raise rows[2].error(cause, "Give its start and end as fractions of a year, from 0 to 1.")
    stop = 4
    while stop < len(rows) and not _starts_survey(rows[stop : stop + 3]):
        if stop >= 4 + len(years) and not rows[stop].is_numeric:
            break
        stop += 1
    body = rows[4:stop]
    _check_length(body, years, rows[1], fleet)
    what = f"effort, then {'the index' if biomass else f'ages {span(ages)}'} of {quoted(name)}"
    values = _values(body, 1 + max(len(ages), 1), years, what)
    values = np.where(values > 0, values, np.nan)
    with np.errstate(over="ignore", under="ignore"):
        index = values[:, 1:] / values[:, :1]
    for place in np.flatnonzero((np.isinf(index) | (index == 0)).any(axis=1)):
        raise body[place].error("A value over its effort is out of range.", "Check the effort.")
    return Block(years, ages, index, rows[1], rows[3], body, name, (start + end) / 2)


def _varies(row: Row) -> bool:
    return len({row.number(column) for column in range(row.leading_numbers)}) > 1


def _starts_table(rows: Sequence[Row]) -> bool:
    return [row.leading_numbers for row in rows] == [2, 2, 1]


def _starts_survey(rows: Sequence[Row]) -> bool:
    if len(rows) < 3 or (rows[0].is_numeric and len(rows[0].fields) > 1):
        return False
    return rows[1].leading_numbers == 2 and rows[2].leading_numbers >= 4


def _years(row: Row) -> range:
    first, last = map(row.check_year, row.integers(2, "the first and last year"))
    return _range(row, first, last, "years")


def _ages(row: Row) -> range:
    first, last = row.integers(2, "the first and last age")
    if first < 0 or last > LIMITS["ages"]:
        cause = f"Ages {first} to {last} are outside the limits of 0 and {LIMITS['ages']}."
        raise row.error(cause, "Check this line. Only a biomass index has ages -1 -1.")
    return _range(row, first, last, "ages")


def _range(row: Row, first: int, last: int, what: str) -> range:
    if last < first:
        raise row.error(f"The {what} run backwards, from {first} to {last}.", "Correct them.")
    check_count(last - first + 1, what, row.file, row.line)
    return range(first, last + 1)


def _check_length(body: Sequence[Row], years: range, header: Row, subject: str) -> None:
    if len(body) == len(years):
        return
    if len(body) > len(years):
        for row in body:
            row.number(0)
    cause = f"{subject} has years {span(years)}, which need {len(years)} rows, but has {len(body)}."
    raise header.error(cause, "Correct the years, or give one row for each.")


def _values(body: Sequence[Row], count: int, years: range, what: str) -> np.ndarray:
    values = matrix(body, count, what)
    if len(body) > 1 and body[0].leading_numbers > count and sorted(values[:, 0]) == list(years):
        cause = "The first column holds the years, which a Lowestoft file has only in its header."
        raise body[0].error(cause, "Delete that column, with the rows in order of year.")
    return values
