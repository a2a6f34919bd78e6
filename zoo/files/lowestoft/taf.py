"""The wide tables of the ICES Transparent Assessment Framework: years down, and ages across."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from zoo.errors import InputError, Place
from zoo.files import account
from zoo.files.limits import check_count
from zoo.files.lowestoft import comments
from zoo.files.lowestoft.blocks import Block, peek, per_effort, table_start
from zoo.files.lowestoft.roles import stem
from zoo.files.numbers import parse
from zoo.files.rows import Row, leave_out, read_rows, with_blanks
from zoo.files.sheets import Sheet
from zoo.files.tables import Table
from zoo.files.wide import YEAR, Wide, read_wide
from zoo.wording import quoted

EXAMPLE = "Year,1,2,3"
TIMES = re.compile(r"(.*_)?survey_?tim(es?|ing)")
"""The name of the table that says when each survey takes place."""
_SURVEY = re.compile(r"(.*_)?(surveys?|index|idx|tun|tuning)(_.*|[0-9].*)?")


def is_wide(sheet: Sheet) -> bool:
    """Whether a table is wide. A plain text file is taken for so only if its header says so."""
    rows = peek(sheet)
    if table_start(rows) is not None:
        return False
    if sheet.cells or sheet.path.suffix.lower() in (".csv", ".tsv"):
        return True
    headers = (" ".join(row.fields[:2]).lower() for row in rows[:20])
    return any(re.fullmatch(r"(years?|yr) (age|a|x)?[0-9]{1,2}", header) for header in headers)


def read_table(sheet: Sheet) -> Block:
    """A table with a row for each year, or with one row and no year."""
    table = _wide(sheet)
    ages, values = table.at_age()
    by_year = table.by_year(values)
    by_year.require_consecutive(
        "year", "Correct the years, or add it, with NA for what is unknown."
    )
    block = _block(table, by_year, ages)
    return replace(block, years=range(0)) if by_year.keys.tolist() == [0] else block


def _wide(sheet: Sheet) -> Wide:
    """The table with a column of years, in which year 0 stands for any."""
    rows = read_rows(sheet)
    if not any(re.match(YEAR, field.lower()) for row in rows for field in row.fields):
        for at, header in enumerate(rows[: min(len(rows) - 1, 20)]):
            if table := _down_ages(header, rows[at + 1 :]) or _across_ages(header, rows[at + 1 :]):
                account.took(sheet, (row.line for row in rows[at + 1 :]))
                above = [row for row in rows[:at] if row.leading_numbers]
                account.took(sheet, (row.line for row in above))
                leave_out(above, account.ABOVE_HEADER)
                return table
            full = len(header.fields) >= len(rows[-1].fields)
            if header.is_numeric or (full and parse(header.fields[-1]) is not None):
                break  # This is no title, so no row below it is the header.
    return read_wide(sheet, EXAMPLE)


def _down_ages(header: Row, body: Sequence[Row]) -> Wide | None:
    """A column of ages beside a column of values, turned on its side."""
    is_age = [name.lower() in ("age", "ages") for name in header.fields]
    if sum(is_age) != 1 or any(len(row.fields) != 2 for row in (header, *body)):
        return None
    age, value = is_age.index(True), is_age.index(False)
    for row in body:
        row.number(value)
    ages, values = ([row.fields[column] for row in body] for column in (age, value))
    return Wide(replace(header, fields=("year", *ages)), (replace(body[0], fields=("0", *values)),))


def _across_ages(header: Row, body: Sequence[Row]) -> Wide | None:
    """A matrix with years as its row names, as R writes it, or a single row with no year."""
    corner = re.fullmatch(r"|(year|age)s?\W+(year|age)s?", header.fields[0].lower())
    ages = header.fields[bool(corner) :]
    if not all(re.fullmatch(r"\D{0,4}[0-9]{1,3}(\.0*)?\+?", age) for age in ages):
        return None
    first = body[0].fields
    if len(body) == 1 and (len(first) == len(ages) or first[0] in ("0", "1")):
        body = [replace(body[0], fields=("0", *first[len(first) > len(ages) :]))]
    body = [with_blanks([row], len(ages) + 1)[0] for row in body]
    if any(len(row.fields) != len(ages) + 1 for row in body):
        return None
    return Wide(replace(header, fields=("year", *ages)), tuple(body))


def _block(table: Wide, by_year: Table, ages: np.ndarray) -> Block:
    """The values over the whole span of the years, and missing in any that has no row."""
    header, years = table.header, range(by_year.keys[0], by_year.keys[-1] + 1)
    plus = any(name.endswith("+") for name in header.fields)
    values = np.full((len(years), by_year.values.shape[1]), np.nan)
    values[by_year.keys - years[0]] = by_year.values
    given = dict(zip(by_year.keys.tolist(), by_year.rows, strict=True))
    rows = [given.get(year, header) for year in years]
    own = range(ages[0], ages[-1] + 1) if len(ages) else range(0)
    return Block(years, own, values, header, header, rows, plus=plus)


def _is_survey(name: str) -> bool:
    """Whether a table's name says that it is a survey."""
    return bool(_SURVEY.fullmatch(stem(name))) and not TIMES.fullmatch(stem(name))


def read_surveys(
    tables: Sequence[str], timing: Sheet | None, fetch: Callable[[str], Sheet]
) -> list[Block]:
    """Of these tables, those that `timing` lists, in its order, then others named as surveys."""
    times: dict[str, float | None] = {}
    for heading, (time, header) in (_times(timing) if timing else {}).items():
        key = stem(heading)
        found = [name for name in tables if stem(name) == key]
        found = found or [name for name in tables if stem(name).endswith(f"_{key}")]
        if len(found) != 1:
            cause = f"{len(found) or 'No'} tables go by the name of the survey {quoted(heading)}."
            raise header.error(cause, "Head each column with the whole name of a survey's table.")
        if found[0] in times:
            raise header.error(f"{quoted(heading)} has two columns.", "Keep one.")
        times[found[0]] = time
    for name in filter(_is_survey, tables):
        if fetch(name) not in map(fetch, times):  # A workbook's one sheet has two names.
            times[name] = None
    check_count(len(times) + 1, "fleets", timing)
    return [read_survey(name, fetch(name), time) for name, time in times.items()]


def _times(sheet: Sheet) -> dict[str, tuple[float, Row]]:
    """A column for each survey, with its time or with its start above its end."""
    rows = read_rows(sheet)
    while len(rows) > 2 and not any(re.match(r"[-+.\d]", field) for field in rows[1].fields):
        rows = rows[1:]
    if len(rows) not in (2, 3):
        remedy = "Give a row of the surveys' names, a row of their starts and a row of their ends."
        raise InputError("These are not the times of surveys.", remedy, sheet)
    header, *body = rows
    for row in body:
        if len(row.fields) != len(header.fields):
            cause = f"The header has {len(header.fields)} columns, but this row has"
            raise row.error(f"{cause} {len(row.fields)}.", "Give a time for each survey.")
    if len(set(header.fields)) < len(header.fields):
        raise header.error("A survey has two columns.", "Keep one.")
    account.took(sheet, (row.line for row in body))
    named = ((at, name) for at, name in enumerate(header.fields) if name)
    return {name: (float(np.mean(_fractions(body, at))), header) for at, name in named}


def _fractions(rows: Sequence[Row], column: int) -> list[float]:
    for row in rows:
        if not 0 <= row.number(column) <= 1:
            cause = f"{quoted(row.fields[column])} in column {column + 1} is not a time of year."
            raise row.error(cause, "Give it as a fraction of the year, from 0 to 1.")
    return [row.number(column) for row in rows]


def read_survey(name: str, sheet: Sheet, time: float | None) -> Block:
    """One survey's table, which needs a column for its `time` if that is None."""
    comments.read(sheet)
    table = _wide(sheet)
    timed, effort = table.find("(time|timing)$"), table.find("effort$")
    others = [column for column in (timed, effort) if column is not None]
    if (total := table.find("(index|biomass|ssb)$")) is None:
        ages, values = table.at_age(*others)
    else:
        known = {total, table.require(YEAR, "year"), *others}
        if rest := [f for at, f in enumerate(table.header.fields) if f and at not in known]:
            cause = (
                f"An index of biomass has one value a year, but there is also {quoted(rest[0])}."
            )
            raise table.header.error(cause, "Delete that column, or the total of a survey at age.")
        ages, values = np.zeros(0, int), table.numbers([total])
        account.note(f"{sheet.name} has no ages, so it is taken for an index of spawning biomass.")
    efforts = np.ones(len(values)) if effort is None else table.numbers([effort])[:, 0]
    block = _block(table, table.by_year(per_effort(values, efforts, table.rows)), ages)
    if timed is not None:
        time = _own_time(table, timed, time)
    if time is None and len(ages):
        remedy = (
            "Add a column called time, as a fraction of the year. Or add a table surveytime with "
            f"a column called {name}, which holds the survey's start above its end."
        )
        cause = "Nothing says when in the year this survey takes place."
        raise InputError(cause, remedy, Place.of(sheet))
    return replace(block, name=name, time=time or 0.0)


def _own_time(table: Wide, column: int, listed: float | None) -> float:
    rows = [row for row in table.rows if not np.isnan(row.number(column))] or table.rows[:1]
    times = _fractions(rows, column)
    for row, time in zip(rows, times, strict=True):
        if not np.isclose(time, times[0] if listed is None else listed):
            other = "the survey's first" if listed is None else "that in the table of times"
            raise row.error(f"The time {time:g} differs from {other}.", "Give a survey one time.")
    return times[0]
