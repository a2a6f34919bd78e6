"""Plain tables of numbers: by year, by age, or by name. Any may have a title and a header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from zoo.errors import InputError
from zoo.files import account
from zoo.files.limits import check_count
from zoo.files.numbers import parse
from zoo.files.rows import Row, leave_out, matrix, read_rows, with_blanks
from zoo.files.sheets import Source
from zoo.wording import listed, quoted

_YEAR = r"year|yr"
_AGE = r"ages?$"


@dataclass(frozen=True, eq=False)
class Table:
    """Numbers in order of their key, a year or an age, with the row that each came from."""

    file: Source
    keys: np.ndarray
    values: np.ndarray
    rows: tuple[Row, ...]
    header: Row | None = None

    def where(self, keep: np.ndarray) -> "Table":
        """The rows for which `keep` is true."""
        rows = tuple(row for row, kept in zip(self.rows, keep, strict=True) if kept)
        return replace(self, keys=self.keys[keep], values=self.values[keep], rows=rows)

    def without(self, drop: np.ndarray, reason: str) -> "Table":
        """The other rows. Those to `drop` are named in the account, with this sentence."""
        leave_out(self.where(drop).rows, reason)
        return self.where(~drop)

    def require_consecutive(self, what: str, remedy: str) -> None:
        """Refuse a gap in the keys, which are each a `what`."""
        for place in np.flatnonzero(np.diff(self.keys) > 1):
            absent = listed(range(self.keys[place] + 1, self.keys[place + 1]))
            raise self.rows[place + 1].error(f"There is no row for {what} {absent}.", remedy)


def read_by_year(path: Source, count: int, what: str, names: Sequence[str] = ()) -> Table:
    """A table with a year and then `count` values in each row, in any order of years.

    Parameters
    ----------
    what
        Describes a row, for messages.
    names
        A regular expression for each value's heading. If a header has them all, those columns are
        read, in whatever order, and the others are ignored.
    """
    header, rows = _body(path, read_rows(path))
    check_count(len(rows), "years", path, rows[-1].line)
    if _has_row_numbers(header, rows, count + 1):
        rows = [replace(row, fields=row.fields[1:], cells=row.cells[1:]) for row in rows]
    rows = _exactly(_selected(header, rows, [_YEAR, *names], count + 1), count + 1, what)
    table = _keyed(path, rows, count, "year", what)
    check_count(int(table.keys[-1] - table.keys[0]) + 1, "years", path, table.rows[-1].line)
    return table


def read_by_age(path: Source) -> Table:
    """One value for each age from 1: in a column, in one row, or beside a column of ages."""
    header, rows = _body(path, read_rows(path, one_column=True))
    if len(rows) == 1:
        rows = [replace(rows[0], fields=(field,), cells=(field,)) for field in rows[0].fields]
    check_count(len(rows), "ages", path, rows[-1].line)
    rows, what = _selected(header, rows, [_AGE, f"(?!{_AGE})"], 2), "an age and its value"
    if sum(len(row.fields) == 2 for row in rows) <= len(rows) / 2:
        ages = np.arange(1, len(rows) + 1)
        values = matrix(_exactly(rows, 1, "one value for each age"), 1, "one value")
        if header and re.match(r"\W*age", header.text.lower()) and all(values[:, 0] // 1 == ages):
            raise header.error("The ages have no values beside them.", "Add a second column.")
        return Table(path, ages, values, tuple(rows), header)
    table = _keyed(path, _exactly(rows, 2, what), 1, "age", what)
    if table.keys[0] != 1:
        cause = f"With two columns the first is the age, but it starts at {table.keys[0]}."
        raise table.rows[0].error(cause, "Number the ages from 1, or give the values alone.")
    table.require_consecutive("age", "Add it.")
    return table


def read_by_name(path: Source, known: str) -> dict[str, tuple[float, Row]]:
    """Named numbers: a row of names above a row of values, or a name and a value in each row.

    A row that starts with a name matching the expression `known` is never taken for a title.
    """
    rows, pairs = read_rows(path), []
    if len(rows) > 1 and (rows[-1].leading_numbers or len(_words(rows[-1])) > 2):
        names, row = [name for name in rows[-2].fields if name], rows[-1]
        if rows[-2].is_numeric:
            raise row.error("Expected one row of values under the names.", "Delete the others.")
        if _has_row_numbers(rows[-2], [row], len(names)):
            row = replace(row, fields=row.fields[1:], cells=row.cells[1:])
        (row,) = _exactly([row], len(names), "one for each name above")
        pairs = [(name, rows[-2], row, column) for column, name in enumerate(names)]
        earlier = (row for row in rows[:-2] if row.leading_numbers)
        leave_out(earlier, "Only the last row of names and its values are read.")
    else:
        for row in rows:
            row = replace(row, fields=_words(row))
            begun = pairs or (row.fields and re.fullmatch(known, row.fields[0].lower()))
            if len(row.fields) == 2 and (begun or re.search("[0-9]", row.fields[1])):
                pairs.append((row.fields[0], row, row, 1))
            elif begun:
                raise row.error("Expected a name and its value.", "Write one pair on each line.")
    if not pairs:
        remedy = "Write a row of names, and a row of values under it."
        raise InputError("The file has no named values.", remedy, path)
    found: dict[str, tuple[float, Row]] = {}
    for name, named_in, row, column in pairs:
        if name.lower() in found:
            raise named_in.error(f"{quoted(name)} is given twice.", "Keep one.")
        found[name.lower()] = row.number(column), row
    return found


def _words(row: Row) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\s=,;]+", " ".join(row.fields)))


def _body(path: Source, rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The header, if any, and the rows of data. A mistyped first row must not pass for a title."""
    numeric = (at for at, row in enumerate(rows) if row.is_numeric or row.leading_numbers > 1)
    start = next(numeric, len(rows))
    if start < len(rows) - 1 and not rows[start].fields[0] and _counts_up(rows[start].fields[1:]):
        start += 1
    while start and _resembles_data(rows[start - 1], rows[start] if rows[start:] else None):
        start -= 1
    if start == len(rows):
        remedy = "Separate the columns with spaces, tabs, commas or semicolons."
        raise InputError("The file has no rows of numbers.", remedy, path)
    account.took(path, (row.line for row in rows[start:]))
    return rows[start - 1] if start else None, rows[start:]


def _resembles_data(row: Row, below: Row | None) -> bool:
    first, *rest = row.fields
    words = [field for field in row.fields if parse(field) is None]
    if sum(map(str.isdigit, first)) >= len(first) / 2 > 0:
        return True
    if below is None or re.match(_YEAR, first.lower()) or len(row.fields) != len(below.fields):
        return False
    return bool(rest) and words == [first] and not _counts_up(rest)


def _counts_up(fields: Sequence[str]) -> bool:
    return list(fields) == [str(number + 1) for number in range(len(fields))]


def _has_row_numbers(header: Row | None, rows: Sequence[Row], width: int) -> bool:
    """Whether R or pandas has put its row numbers in a first column without a name."""
    if header is None or len([name for name in header.fields if name]) != width:
        return False
    numbers = [row.fields[0] for row in rows]
    counted = _counts_up(numbers) or (numbers[0] == "0" and _counts_up(numbers[1:]))
    return counted and all(len(row.fields) == width + 1 for row in rows)


def _selected(header: Row | None, rows: list[Row], patterns: list[str], width: int) -> list[Row]:
    """The `width` columns whose headings match `patterns`, if each has one. Otherwise all."""
    headings = [name.lower() for name in header.fields if name] if header else []
    matches = [[at for at, name in enumerate(headings) if re.match(p, name)] for p in patterns]
    order = [found[0] for found in matches if len(found) == 1]
    if len(set(order)) != width or len(headings) > max(len(row.cells) for row in rows):
        return rows
    others = (quoted(name) for at, name in enumerate(headings) if at not in order)
    account.unused_columns(rows[0].file, others)
    selected = []
    for row in with_blanks(rows, len(headings)):
        if len(row.fields) < len(headings) or row.leading_numbers > len(headings):
            cause = f"The header has {len(headings)} columns, but this row has {len(row.fields)}."
            raise row.error(cause, "Give it a value for each, with NA for a missing one.")
        for column in order:
            row.number(column)
        fields = tuple(row.fields[column] for column in order)
        selected.append(replace(row, fields=fields, cells=fields))
    return selected


def _exactly(rows: Sequence[Row], count: int, what: str) -> list[Row]:
    for row in rows:
        if len(row.fields) > count:
            row.numbers(len(row.fields), what)
            cause = f"Expected {count} values ({what}), but found {len(row.fields)}."
            raise row.error(cause, "Look for a stray separator, or delete the extra values.")
    rows = with_blanks(rows, count)
    for row in rows:
        row.numbers(count, what)
    return rows


def _keyed(path: Source, rows: Sequence[Row], count: int, key: str, what: str) -> Table:
    seen: dict[int, Row] = {}
    for row in rows:
        value = row.check_year(row.integers(1, f"the {key} first")[0])
        if value in seen:
            cause = f"The {key} {value} is also on {seen[value].where}."
            raise row.error(cause, f"Keep one row for each {key}.", seen[value])
        seen[value] = row
    ordered = tuple(seen[value] for value in sorted(seen))
    values = np.array([row.numbers(count + 1, what)[1:] for row in ordered])
    return Table(path, np.array(sorted(seen)), values, ordered)
