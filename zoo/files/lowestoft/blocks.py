"""The two kinds of Lowestoft file: a table by year and age, and a list of surveys."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from zoo.errors import InputError, Place
from zoo.files import account
from zoo.files.limits import LIMITS, check_count
from zoo.files.lowestoft import comments
from zoo.files.rows import Row, leave_out, matrix, read_rows
from zoo.files.sheets import Source
from zoo.wording import quoted

# Whether each layout code has a row for each year, and a column for each age.
LAYOUTS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}
# Where a header is looked for: after a title and a line of codes, or else after more or less.
_STARTS = (2, 1, 0, *range(3, 20))


@dataclass(frozen=True, eq=False)
class Block:
    """Values by year and age, with the lines that gave them.

    Attributes
    ----------
    years, ages
        A table that suits any year has no years, and one row. A biomass index has no ages.
    rows
        For each year, its row, or `year_row` if it has none.
    plus
        Whether the last age is marked as a plus group.
    """

    years: range
    ages: range
    values: np.ndarray
    year_row: Row
    age_row: Row
    rows: Sequence[Row]
    name: str = "Catch"
    time: float = 0.0
    plus: bool = False

    @property
    def file(self) -> str:
        """What a sentence calls its file or sheet."""
        return Place.of(self.year_row.file).name

    def lines(self, where: np.ndarray) -> str:
        """In words, the lines that hold any of these values."""
        rows = compress(self.rows, map(np.any, where))
        return account.lines_in_words(self.year_row.file, (row.line for row in rows))


def span(values: range) -> str:
    """A range of years or ages, as a message shows it."""
    return f"{values[0]}-{values[-1]}"


def peek(source: Source) -> list[Row]:
    """The rows of a file that may be anything, or none. It does not count as read."""
    try:
        with account.recording():
            return read_rows(source)
    except InputError:
        return []


def table_start(rows: Sequence[Row]) -> int | None:
    """The place of a table's line of years, if these rows are a Lowestoft table."""
    return next((at for at in _STARTS if _starts_table(rows[at : at + 3])), None)


def surveys_start(rows: Sequence[Row]) -> int | None:
    """The place of the first survey's name, if these rows are a list of surveys."""
    return next((at for at in _STARTS if _starts_survey(rows[at : at + 3])), None)


def read_table(source: Source) -> Block:
    """A table in any of the four layouts, filled out to one value for each year and age."""
    rows = read_rows(source)
    start = table_start(rows)
    rows = _from(2 if start is None else start, rows)
    if len(rows) < 3:
        remedy = "Start with a title, a line of codes, the years, the ages and the layout code."
        raise InputError("The file ends before its header does.", remedy, source)
    years, ages, body = _years(rows[0]), _ages(rows[1]), rows[3:]
    (layout,) = rows[2].integers(1, "the layout code")
    if layout not in LAYOUTS:
        remedy = "Use 1 (year by age), 2 (one row), 3 (one number) or 5 (one number a year)."
        raise rows[2].error(f"{quoted(rows[2].label)} is not a layout code.", remedy)
    for at in range(len(body)):
        if _starts_table(body[at : at + 3]) and _could_be_years(body[at]):
            raise body[at].error("A second table has its years here.", "Keep one in each file.")
    by_year, by_age = LAYOUTS[layout]
    if layout == 5 and len(body) == 1 and len(body[0].fields) == len(years):
        body = [replace(body[0], text=one, fields=(one,), cells=(one,)) for one in body[0].fields]
    if by_year:
        _check_length(body, years, rows[0], "The table")
    elif len(body) != 1:
        cause = f"Layout {layout} has one row of values, but {len(body)} follow."
        raise rows[2].error(cause, "Use layout 1 for a row for each year.")
    what = f"ages {span(ages)}" if by_age else f"layout {layout}"
    values = _values(body, len(ages) if by_age else 1, years, what)
    if by_age:
        _name_surplus(body, len(ages), ages)
    elif wide := [row for row in body if _varies(row)]:
        cause = f"Layout {layout} has one value in a row, but this has {len(wide[0].fields)}."
        raise wide[0].error(cause, "Use layout 1 or 2 for values by age.")
    values = np.broadcast_to(values, (len(years), len(ages)))
    return Block(years, ages, values, rows[0], rows[1], body if by_year else body * len(years))


def read_surveys(source: Source) -> list[Block]:
    """Each survey in a list of them, with its values divided by its effort."""
    rows, surveys = _with_hashed_names(read_rows(source), source), list[Block]()
    comments.read(source)
    start = surveys_start(rows)
    if start is None or any(row.is_numeric for row in rows[3 : start - 1]):
        start = 2
    rest = _from(start, rows)
    while rest:
        check_count(len(surveys) + 2, "fleets", source, rest[0].line)
        surveys.append(_survey(rest))
        rest = rest[4 + len(surveys[-1].years) :]
    if not surveys:
        remedy = "After a title and a line of codes, give at least one."
        raise InputError("The file has no surveys.", remedy, source)
    code = rows[start - 1].fields[0] if start else ""
    if re.fullmatch("1[0-9][0-9]", code) and int(code) - 100 not in (0, len(surveys)):
        account.note(
            f"The code {code} in {surveys[0].file} announces {int(code) - 100} surveys, but the "
            f"file has {len(surveys)}. All of those were read."
        )
    return surveys


def per_effort(values: np.ndarray, effort: np.ndarray, rows: Sequence[Row]) -> np.ndarray:
    """Each row's index. It is missing where the value is -1, or the effort is not positive."""
    idle = ~(effort > 0)
    lost = compress(rows, idle & (values > 0).any(axis=1))
    leave_out(lost, "The effort is missing, zero or negative.")
    with np.errstate(over="ignore", under="ignore"):
        index = np.where(values == -1, np.nan, values) / np.where(idle, np.nan, effort)[:, None]
    for row in compress(rows, ((values > 0) & (np.isinf(index) | (index == 0))).any(axis=1)):
        raise row.error("A value over its effort is out of range.", "Check the effort.")
    return np.asarray(index)


def _from(start: int, rows: list[Row]) -> list[Row]:
    """The rows from the header on. Any numbers above it but the codes are named as unused."""
    above = [row for row in rows[:start] if row.is_numeric]
    codes = [row for row in above if re.fullmatch("[0-9]+( [0-9]+)?", " ".join(row.fields))]
    title = [row for row in rows[:1] if len(row.fields) == 1]
    stray = [row for row in above if row not in (*codes[-1:], *title)]
    for row in stray:
        account.took(row.file, [row.line])
    leave_out(stray, "These numbers stand above the header.")
    return rows[start:]


def _with_hashed_names(rows: list[Row], source: Source) -> list[Row]:
    """With the name of each survey that starts with #, as SAM allows, and so looks a comment."""
    lines, named = comments.lines(source), rows[:1]
    for at in range(1, len(rows)):
        above, header = rows[at - 1], rows[at : at + 3]
        nameless = above.is_numeric and (len(above.fields) > 1 or at <= 2)
        if nameless and _starts_survey([replace(above, fields=("name",)), *header[:2]]):
            between = [n for n in range(above.line + 1, rows[at].line) if "#" in lines.get(n, "")]
            named += [Row(source, n, lines[n], ("#",), ("#",)) for n in between[-1:]]
        named.append(rows[at])
    return named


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
    body, width = rows[4:stop], 1 + max(len(ages), 1)
    _check_length(body, years, rows[1], fleet)
    what = f"effort, then {'the index' if biomass else f'ages {span(ages)}'} of {quoted(name)}"
    values = _values(body, width, years, what)
    _name_surplus(body, width, ages)
    index = per_effort(values[:, 1:], values[:, 0], body)
    return Block(years, ages, index, rows[1], rows[3], body, name, (start + end) / 2)


def _name_surplus(body: Sequence[Row], count: int, ages: range) -> None:
    longer = [row.line for row in body if any(row.fields[count : row.leading_numbers])]
    if longer:
        last = f"age {ages[-1]}, which is the header's last" if ages else "the index"
        where = account.lines_in_words(body[0].file, longer)
        account.note(f"Not used: the columns after {last}, in {where}. They are not added to it.")


def _varies(row: Row) -> bool:
    return len({row.number(column) for column in range(row.leading_numbers)}) > 1


def _could_be_years(row: Row) -> bool:
    return all(re.fullmatch("[12][0-9]{3}", field) for field in row.fields[:2])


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
    account.took(body[0].file, (row.line for row in body))
    return values
