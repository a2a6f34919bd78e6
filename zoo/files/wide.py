"""Wide tables: a header, then rows such as a year and a value at each age."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from zoo.errors import InputError
from zoo.files import account
from zoo.files.account import ABOVE_HEADER
from zoo.files.limits import check_count
from zoo.files.numbers import parse
from zoo.files.rows import Row, leave_out, read_rows, with_blanks
from zoo.files.sheets import Source
from zoo.files.tables import Table
from zoo.wording import listed, quoted

YEAR = r"years?$|yr$"
_AGE = re.compile(r"(?:age|a|x)?[ ._-]*([0-9]{1,3})(?:\.0*)?\+?")


@dataclass(frozen=True, eq=False)
class Wide:
    """A header, and the rows under it with a field for each of its headings."""

    header: Row
    rows: tuple[Row, ...]

    def find(self, pattern: str) -> int | None:
        """The column whose heading, in lower case, starts with this regular expression."""
        names = self.header.fields
        found = [at for at, name in enumerate(names) if re.match(pattern, name.lower())]
        if len(found) > 1:
            cause = f"{' and '.join(quoted(names[at]) for at in found[:2])} head the same thing."
            raise self.header.error(cause, "Keep one of these columns.")
        return found[0] if found else None

    def require(self, pattern: str, name: str) -> int:
        """The column of that heading, which the message calls `name` if it is absent."""
        if (column := self.find(pattern)) is None:
            raise self.header.error(f"There is no column headed {name}.", "Add it.")
        return column

    def name_others(self, *used: int) -> None:
        """Name as unused the headed columns that are neither these nor the year."""
        known = {self.find(YEAR), *used}
        others = [name for at, name in enumerate(self.header.fields) if name and at not in known]
        account.unused_columns(self.header.file, map(quoted, others))

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """The values in these columns, with NaN where they are missing."""
        values = [[row.number(column) for column in columns] for row in self.rows]
        return np.array(values, dtype=float).reshape(len(self.rows), len(columns))

    def years(self) -> np.ndarray:
        """The year of each row."""
        column = self.require(YEAR, "year")
        alone = (replace(row, fields=row.fields[column:]) for row in self.rows)
        return np.array([row.check_year(row.integers(1, "a year")[0]) for row in alone])

    def dates(self, column: int) -> list[date]:
        """The dates in a column. Only the year-first form is safe from being misread."""
        found = []
        for row in self.rows:
            try:
                found.append(date(*map(int, re.split("[-/.]", row.fields[column].split()[0]))))
            except (ValueError, TypeError, IndexError, OverflowError):
                found.append(date.min)
            if found[-1].year < 1000:
                cause = f"{quoted(row.fields[column])} is not a date with the year first."
                raise row.error(cause, "Write it as in 1998-12-06.")
        return found

    def at_age(self, *others: int) -> tuple[np.ndarray, np.ndarray]:
        """The ages and their values, in every named column but the year and `others`."""
        skipped, columns = {self.require(YEAR, "year"), *others}, {}
        for column, name in enumerate(self.header.fields):
            unnamed = not name and (column == 0 or not any(r.fields[column] for r in self.rows))
            if column in skipped or unnamed:
                continue
            if not (age := _AGE.fullmatch(name.lower())):
                cause = f"Column {column + 1} is headed {quoted(name)}, which is not an age."
                raise self.header.error(cause, "Head it as in 3 or age3, or delete the column.")
            if int(age[1]) in columns:
                raise self.header.error(f"Age {age[1]} has two columns.", "Keep one.")
            columns[int(age[1])] = column
        if not columns:
            raise self.header.error("There are no ages.", "Add a column for each, as in year,2,3.")
        check_count(len(columns), "ages", self.header.file, self.header.line)
        for early, column in columns.items():
            if early < max(columns) and self.header.fields[column].endswith("+"):
                cause = f"Age {early}+ is a plus group, but the oldest age is {max(columns)}."
                raise self.header.error(cause, "Only the oldest age can be a plus group.")
        ages = np.arange(min(columns), max(columns) + 1)
        if absent := [age for age in ages if age not in columns]:
            raise self.header.error(f"There is no column for age {listed(absent)}.", "Add it.")
        return ages, self.numbers([columns[age] for age in ages.tolist()])

    def by_year(self, values: np.ndarray) -> Table:
        """These `values` of the rows in order of year, which must not come twice."""
        years = self.years()
        order = np.argsort(years, kind="stable")
        rows = tuple(self.rows[at] for at in order)
        for at in np.flatnonzero(np.diff(years[order]) == 0):
            cause = f"The year {years[order[at]]} is also on {rows[at].where}."
            raise rows[at + 1].error(cause, "Keep one row for each year.", rows[at])
        check_count(int(np.ptp(years)) + 1, "years", self.header.file, rows[-1].line)
        return Table(self.header.file, years[order], values[order], rows, self.header)


def read_wide(path: Source, example: str, key: str = YEAR) -> Wide:
    """The table under the first row with a heading that matches `key`. A title may come before.

    `example` is a header, for the message if the file has none.
    """
    rows = read_rows(path)
    keyed = [
        at
        for at, row in enumerate(rows)
        if len(row.fields) > 1 and any(re.match(key, field.lower()) for field in row.fields)
    ]
    data = next((at for at, row in enumerate(rows) if row.is_numeric), len(rows))
    start = max((at for at in keyed if at < data), default=None)
    if start is None:
        line = rows[0].line if rows else None
        cause = f"The table has no header with a column called {re.split('[,;/]', example)[0]}."
        raise InputError(cause, f"Begin it as in {example}.", path, line)
    header, body = rows[start], rows[start + 1 :]
    leave_out((row for row in rows[:start] if row.leading_numbers > 1), ABOVE_HEADER)
    if not body:
        raise header.error("There are no rows under the header.", "Add the data.")
    check_count(len(body), "years", path, body[-1].line)
    if all(len(r.fields) == len(header.fields) + 1 for r in body) and _are_row_numbers(body):
        header = replace(header, fields=("", *header.fields))
    width, fitted = len(header.fields), []
    for row in body:
        (row,) = with_blanks([row], width)
        if len(row.fields) != width:
            cause = f"The header has {width} columns, but this row has {len(row.fields)}."
            raise row.error(cause, "Give it one value for each, with NA for a missing one.")
        fitted.append(row)
    account.took(path, (row.line for row in fitted))
    return Wide(header, tuple(fitted))


def _are_row_numbers(rows: Sequence[Row]) -> bool:
    """Whether the first column counts the rows, as R writes it with no heading."""
    return [parse(row.fields[0]) for row in rows] == list(range(1, len(rows) + 1))


def read_at_age(path: Source) -> tuple[np.ndarray, Table]:
    """The ages of a table with a year and a value at each age in each row, and that table."""
    columns = read_wide(path, "year,2,3,4")
    ages, values = columns.at_age()
    return ages, columns.by_year(values)
