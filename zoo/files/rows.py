"""A file as rows of fields that know where they came from."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from zoo.errors import InputError, Place
from zoo.files import account, dialect
from zoo.files.limits import LIMITS, MAX_YEAR, check_count
from zoo.files.numbers import parse
from zoo.files.sheets import Source, as_sheet, spreadsheet_fault
from zoo.files.text import TYPOGRAPHY, read_text
from zoo.wording import quoted

# A spreadsheet's error values and overflowing cells start with # too, but are no comments.
_COMMENT = re.compile(r"^\s*##.*|(?<!\S)#(?!N/A|[A-Z/0]+[!?]|#).*")
_SPACED_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}([ \u00a0\u202f]\d{3})+(?!\d)([.,]\d+)?")


@dataclass(frozen=True)
class Row:
    """One line that is not blank.

    Attributes
    ----------
    file, line, text
        Where it is, counting lines from 1, and what is written there.
    fields
        Its values, unquoted, with decimal points and without any comment or trailing separators.
    cells
        The same with every blank cell kept, as a spreadsheet would see it.
    """

    file: Source
    line: int
    text: str
    fields: tuple[str, ...]
    cells: tuple[str, ...]

    @property
    def is_numeric(self) -> bool:
        """Whether each field is a number or a missing value."""
        return self.leading_numbers == len(self.fields)

    @property
    def leading_numbers(self) -> int:
        """How many fields are numbers or missing values, before any remark."""
        words = (place for place, field in enumerate(self.fields) if parse(field) is None)
        return next(words, len(self.fields))

    @property
    def label(self) -> str:
        """The whole line as a name, without the padding and quotes of a spreadsheet."""
        text = " ".join(self.text.split()).strip(",; ")
        if len(text) > 2 and text[0] == text[-1] == '"':
            text = text[1:-1].replace('""', '"').strip()
        return text

    @property
    def place(self) -> Place:
        return Place.of(self.file, self.line)

    @property
    def where(self) -> str:
        """As in ``line 7``, for a message about another row of the same table."""
        return f"{self.place.unit} {self.line}"

    def error(self, cause: str, remedy: str = "", also: "Row | None" = None) -> InputError:
        """An error that points to this line, and whose cause may speak of one more."""
        return InputError(cause, remedy, self.place, also=also.place if also else None)

    def number(self, column: int) -> float:
        """The number in a column, counted from 0, or NaN if it is marked as missing."""
        field = self.fields[column]
        value = parse(field)
        if value is not None:
            return value
        if fault := spreadsheet_fault(field):
            raise self.error(f"{quoted(field)} in column {column + 1} {fault[0]}", fault[1])
        cause = f"{quoted(field)} in column {column + 1} is not a number."
        if re.fullmatch(r"[-+0-9.]*,[-+0-9.,]*", field):
            cause = f"The comma in {quoted(field)} could mark decimals, thousands or a new column."
            raise self.error(cause, "Write decimal points throughout, and no thousands marks.")
        if parse(digits := field.translate(str.maketrans("OoIl", "0011"))) is not None:
            raise self.error(cause, f"Did you mean {quoted(digits)}?")
        raise self.error(cause, "Correct it, or write NA for a missing value.")

    def numbers(self, count: int, what: str) -> list[float]:
        """The first `count` numbers. `what` describes them, for the message if some are absent."""
        if len(self.fields) < count:
            for column in range(len(self.fields)):
                self.number(column)
            cause = f"Expected {count} values ({what}), but found {len(self.fields)}."
            raise self.error(cause, "Complete the row, writing NA for a missing observation.")
        return [self.number(column) for column in range(count)]

    def integers(self, count: int, what: str) -> list[int]:
        """The first `count` numbers, which must be whole."""
        values = self.numbers(min(count, len(self.fields)), what)
        if len(values) < count or not all(v.is_integer() and abs(v) < 1e15 for v in values):
            cause = f"Expected {what}, but found {quoted(self.label)}."
            raise self.error(cause, "Write whole numbers here, and check for a missing line above.")
        return [int(value) for value in values]

    def check_year(self, year: int) -> int:
        """`year`, if it could be one."""
        if not 0 <= year <= MAX_YEAR:
            raise self.error(f"{year} is not a year.", f"Years run from 0 to {MAX_YEAR}.")
        return year


def read_rows(
    source: Source, *, one_column: bool = False, comment: re.Pattern[str] = _COMMENT
) -> list[Row]:
    """The rows of a file, a sheet or a frame, without blank lines and ``#`` comments.

    Parameters
    ----------
    one_column
        The file should have one number a line, so that ``0,25`` is not two numbers.
    comment
        What to take out of each line, for a format with its own rule.
    """
    sheet = as_sheet(source)
    if sheet.cells is None:
        return _text_rows(source, one_column, comment)
    account.took(sheet)
    rows = []
    for line, cells in sheet.cells().items():
        filled = max((at + 1 for at, cell in enumerate(cells) if cell), default=0)
        if filled and (sheet.frame or not comment.match(cells[0])):
            rows.append(Row(sheet, line, "\t".join(cells), tuple(cells[:filled]), tuple(cells)))
        elif filled > 1:
            account.unused(sheet, account.COMMENT, [line])
    return rows


def _text_rows(source: Source, one_column: bool, comment: re.Pattern[str]) -> list[Row]:
    path = as_sheet(source).path
    text = read_text(path)
    check_count(text.count("\n"), "lines", path)
    check_count(sum(map(text.count, ",;\t")), "values", path)
    check_count(len(text.split(maxsplit=LIMITS["values"])), "values", path)
    written = text.split("\n")
    lines = [comment.sub("", line.translate(TYPOGRAPHY), count=1) for line in written]
    between = None
    if hint := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):  # Excel's way to name the separator
        lines[0], between = "", hint[1] if hint[1] in ",;" else None
    between = between or dialect.separator(lines, one_column)
    rows = []
    for number, line in enumerate(lines, 1):
        fields, cells = dialect.split(line, between)
        if any(field.strip(",;") for field in fields):
            rows.append(Row(source, number, written[number - 1], tuple(fields), tuple(cells)))
    _name_commented(source, written, rows, between)
    evidence = [row for row in rows if not _is_title(row)] or rows
    if dialect.has_decimal_commas([field for row in evidence for field in row.fields]):
        rows = [replace(r, fields=_points(r.fields), cells=_points(r.cells)) for r in rows]
    return rows


def _name_commented(source: Source, lines: list[str], rows: list[Row], between: str | None) -> None:
    """Put in the account each row of numbers, as wide as some other, that a ``#`` leaves out."""
    widths = {row.leading_numbers for row in rows} - {0, 1}
    for number, line in enumerate(lines, 1):
        if line.lstrip().startswith("#"):
            fields, cells = dialect.split(line.lstrip("# \t").partition("#")[0], between)
            if Row(source, number, line, tuple(fields), tuple(cells)).leading_numbers in widths:
                account.unused(source, account.COMMENT, [number])


def leave_out(rows: Iterable[Row], reason: str) -> None:
    """Name these rows in the account as unused."""
    for row in rows:
        account.unused(row.file, reason, [row.line])


def _is_title(row: Row) -> bool:
    return row.fields[0][:1].isalpha() and parse(row.fields[0]) is None


def _points(fields: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f.replace(",", ".") if dialect.DECIMAL_COMMA.fullmatch(f) else f for f in fields)


def with_blanks(rows: Sequence[Row], count: int) -> list[Row]:
    """Rows of one table of `count` columns, with blank cells as fields where a row needs them.

    Tabs often just line columns up. So they leave blanks only in a row that is otherwise short,
    and only if its cells then fit the table.
    """
    width = max([count, *(row.leading_numbers for row in rows)])
    return [
        replace(row, fields=row.cells[:width])
        if len(row.fields) < width and len(row.cells) >= count and not any(row.cells[width:])
        else row
        for row in rows
    ]


def matrix(rows: Sequence[Row], count: int, what: str) -> np.ndarray:
    """The first `count` numbers of each row, with NaN where missing. Surplus columns are dropped.

    They are refused where a space may have split a value in two: if just one row has a surplus, or
    if there are signs of spaces between thousands.
    """
    longer = [row for row in rows if row.leading_numbers > count]
    ragged = len({row.leading_numbers for row in rows}) > 1
    for row in longer:
        cells = row.text.strip().split("\t")
        split = len(cells) > 1 and any(map(_SPACED_THOUSANDS.fullmatch, cells))
        stray = len(longer) == 1 and len(rows) > 2
        if stray or split or (ragged and _SPACED_THOUSANDS.search(row.text)):
            cause = f"Expected {count} values ({what}), but this row has {row.leading_numbers}."
            raise row.error(cause, "Remove any space inside a number, or delete the extra values.")
    values = [row.numbers(count, what) for row in with_blanks(rows, count)]
    return np.array(values, dtype=float).reshape(len(rows), count)


def refuse_where(
    bad: np.ndarray, values: np.ndarray, rows: Sequence[Row], rule: str, remedy: str = "Correct it."
) -> None:
    """Raise at the first `bad` value, which breaks `rule`. The first axis runs along `rows`."""
    if bad.any():
        place = tuple(np.argwhere(bad)[0])
        found = "a missing value" if math.isnan(values[place]) else f"{values[place]:g}"
        raise rows[place[0]].error(f"{rule}, but this row has {found}.", remedy)
