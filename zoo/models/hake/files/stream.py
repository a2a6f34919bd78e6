"""A Stock Synthesis file: a stream of values, whose meaning depends on those before them."""

import math
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from zoo.errors import InputError
from zoo.files import account
from zoo.files.numbers import parse
from zoo.files.rows import Row, leave_out, read_rows
from zoo.wording import listed, quoted

END_OF_LIST = -9999
_COMMENT = re.compile(r'"?#.*')


@dataclass(frozen=True)
class Record:
    """Values that belong together, and the line on which they start."""

    values: np.ndarray
    row: Row

    def whole(self, column: int, what: str) -> int:
        """One value, which must be a whole number."""
        value = float(self.values[column])
        if not value.is_integer() or abs(value) > 1e9:
            raise self.row.error(f"The {what} cannot be {value:g}.", "Write a whole number.")
        return int(value)

    def leave_out(self, reason: str) -> None:
        """Name the record as unused."""
        leave_out([self.row], reason)

    def check(self, holds: object, cause: str, remedy: str = "Correct it.") -> None:
        """Refuse a value that Stock Synthesis could not use either."""
        if not holds:
            raise self.row.error(cause, remedy)

    def only(self, column: int, what: str, allowed: Collection[int], feature: str) -> int:
        """One switch. Any value but the `allowed` ones asks for `feature`, which is refused."""
        value = self.values[column]
        if value not in allowed:
            choices = " or ".join(listed(allowed).rsplit(", ", 1))
            raise self.unsupported(f"{feature} ({what} is {value:g})", f"Set it to {choices}")
        return int(value)

    def unsupported(self, feature: str, remedy: str) -> InputError:
        """The error for something that Stock Synthesis can do and this model cannot."""
        cause = f"The hake model does not support {feature}."
        return self.row.error(cause, f"{remedy}, or fit these files with Stock Synthesis.")


class Stream:
    """The values of one file, to be taken in order. Line breaks and comments mean nothing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._rows = read_rows(path, comment=_COMMENT)
        self._fields = [(row, column) for row in self._rows for column in range(len(row.fields))]
        self._next = 0
        self.misfit: InputError | None = None
        # A file may be wrapped at some width. One that is laid out in rows begins with one value.
        self._in_rows = bool(self._rows) and len(self._rows[0].fields) == 1

    def _take(self, count: int, what: str) -> list[tuple[Row, int]]:
        taken = self._fields[self._next : self._next + count]
        if len(taken) < count:
            line = self._rows[-1].line if self._rows else None
            remedy = "Check that it is complete, and that no value is missing above."
            raise InputError(f"The file ends before {what}.", remedy, self.path, line)
        self._next += count
        return taken

    def word(self, what: str) -> tuple[str, Row]:
        """The next value as text, and its line."""
        ((row, column),) = self._take(1, what)
        return row.fields[column], row

    def record(self, count: int, what: str, *, extra: int = 0) -> Record:
        """The next `count` numbers, which usually fill a line but for `extra` words."""
        taken = self._take(count, what)
        (first, start), (last, end) = taken[0], taken[-1]
        ragged = count > 1 and not start and end + 1 + extra < len(last.fields)
        if ragged and self._in_rows and not self.misfit:
            cause = (
                f"Expected {count + extra} values ({what}), but this line has {len(first.fields)}."
            )
            self.misfit = first.error(cause, "Add or remove values.")
        elif count > 1 and not start and end + 1 + extra == len(last.fields):
            self.misfit = None  # The rows are in step again, so that one was only laid out oddly.
        return Record(np.array([_number(row, column, what) for row, column in taken]), first)

    def error(self, cause: str, remedy: str) -> InputError:
        """An error that points to the value last taken."""
        return self._fields[self._next - 1][0].error(cause, remedy)

    def number(self, what: str) -> float:
        return float(self.record(1, what).values[0])

    def integer(self, what: str, least: int, most: int) -> int:
        """The next value, a whole number in this range."""
        record = self.record(1, f"the {what}")
        value = record.whole(0, what)
        remedy = f"Give one from {least} to {most}, and check that no value is missing above."
        record.check(least <= value <= most, f"The {what} cannot be {value}.", remedy)
        return value

    def switch(self, what: str, allowed: Collection[int], feature: str) -> int:
        """The next value, as `Record.only` takes it."""
        return self.record(1, what).only(0, what, allowed, feature)

    def table(self, width: int, what: str) -> Iterator[Record]:
        """The rows of a list, up to the one that starts with -9999."""
        while (record := self.record(width, what)).values[0] != END_OF_LIST:
            yield record

    def finish(self, mark: float, meaning: str) -> None:
        """Pass over options that only affect reports, to the value that ends the file."""
        while self.number(f"its closing {meaning}") != mark:
            pass

    def close(self) -> None:
        """Record the lines that were taken, and name as unused any numbers that follow them."""
        taken, rest = self._fields[: self._next], self._fields[self._next :]
        account.took(self.path, (row.line for row, _ in taken))
        numbers = (row for row, column in rest if parse(row.fields[column]) is not None)
        leave_out(numbers, "Stock Synthesis reads nothing after the value that ends a file.")


def _number(row: Row, column: int, what: str) -> float:
    try:
        value = row.number(column)
    except InputError as error:
        remedy = error.remedy.replace(", or write NA for a missing value", "")
        raise row.error(f"{error.cause} Expected {what}.", remedy) from None
    if math.isnan(value):
        cause = f"Expected {what}, but found {quoted(row.fields[column])}."
        raise row.error(cause, "These files have no missing values: make the row's fleet negative.")
    return value


@contextmanager
def reading(path: Path) -> Iterator[Stream]:
    """A stream whose errors point to a row of the wrong length, if one came before them.

    Such a row shifts all that follows it, so that the first sign of trouble is somewhere else.
    """
    stream = Stream(path)
    try:
        yield stream
    except InputError as error:
        misfit = stream.misfit
        if misfit and error.file == path:
            raise misfit from None
        raise
    stream.close()
