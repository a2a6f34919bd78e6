"""Tidy tables: a header of names, then a row for each value, with text or numbers in any column."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from zoo.errors import InputError, Place
from zoo.files import account, dialect
from zoo.files.numbers import MISSING, parse
from zoo.files.sheets import Sheet, Source, as_sheet, spreadsheet_fault
from zoo.files.text import TYPOGRAPHY, read_text
from zoo.wording import listed, quoted, suggestion

HEADER_WITHIN = 20
GUARD = re.compile("^'(?=[-=+@#])")  # keeps text from being taken for a formula or a comment
Labels = Sequence[str] | Sequence[float]
_PLUS = re.compile(r"([0-9]+) ?\+")


@dataclass(frozen=True, eq=False)
class Columns:
    """The text of each known column, and the line of each row.

    Attributes
    ----------
    spelled
        The heading of each column that stands under an alias.
    """

    file: Sheet
    lines: np.ndarray
    cells: dict[str, list[str]]
    decimal_commas: bool
    spelled: Mapping[str, str] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def where(self, keep: np.ndarray) -> "Columns":
        """The rows for which `keep` is true."""
        cells = {name: list(compress(column, keep)) for name, column in self.cells.items()}
        return replace(self, lines=self.lines[keep], cells=cells)

    def without(self, drop: np.ndarray, reason: str) -> "Columns":
        """The other rows. Those to `drop` are named in the account, with this sentence."""
        account.unused(self.file, reason, self.lines[drop])
        return self.where(~drop)

    def refuse(self, bad: ArrayLike, column: str, cause: str, remedy: str = "Correct it.") -> None:
        """Raise at the first `bad` row, quoting its value in `column` before `cause`."""
        if np.any(bad):
            row = int(np.argmax(bad))
            value = f"{self.spelled.get(column, column)} {quoted(self.cells[column][row])}"
            raise InputError(f"The {value} {cause}", remedy, self.file, int(self.lines[row]))

    def numbers(self, column: str, *, missing: bool = False, least: float = 0.0) -> np.ndarray:
        """A column of numbers from `least` up. Gaps are NaN if they may be `missing`."""
        cells = self.cells[column]
        if column.endswith("age"):
            cells = [plus[1] if (plus := _PLUS.fullmatch(cell)) else cell for cell in cells]
        found = {c: parse(c.replace(",", ".") if self.decimal_commas else c) for c in set(cells)}
        remedy = "Write a plain number, with a decimal point and no thousands marks."
        self.refuse([found[cell] is None for cell in cells], column, "is not a number.", remedy)
        values = np.array([found[cell] for cell in cells], dtype=float)
        self.refuse(np.isnan(values) & (not missing), column, "is missing.", "Fill it in.")
        self.refuse(values < least, column, f"is below {least:g}.")
        return values

    def measures(self, column: str, *, most: float = np.inf) -> np.ndarray:
        """A column of amounts up to `most`, with NaN where they are ``NA``, blank or -1."""
        values = self.numbers(column, missing=True, least=-np.inf)
        values[values == -1] = np.nan
        self.refuse(values < 0, column, "is negative.", "Correct it, or write NA if it is missing.")
        self.refuse(values > most, column, f"is above {most:g}.", "Give a proportion.")
        return values

    def whole(self, column: str, most: int) -> np.ndarray:
        values = self.numbers(column)
        self.refuse((values % 1 > 0) | (values > most), column, f"is no whole number up to {most}.")
        return values.astype(int)

    def names(self, column: str) -> list[str]:
        """The names in a column, as first spelled. Letter case does not tell them apart."""
        cells = self.cells[column]
        odd = [
            cell in ("", "#N/A") or not cell.replace("\u200d", "").isprintable() or len(cell) > 60
            for cell in cells
        ]
        remedy = "Give a name of up to 60 characters."
        self.refuse(odd, column, "cannot be a name.", remedy)
        first: dict[str, str] = {}
        for cell in cells:
            first.setdefault(folded(cell), cell)
        return list(first.values())

    def positions(self, column: str, labels: Labels, source: str) -> np.ndarray:
        """Where each row's label is among `labels`, which come from the table `source`."""
        text = isinstance(labels[0], str)
        known = {folded(str(label)) if text else label: at for at, label in enumerate(labels)}
        keys = [*map(folded, self.cells[column])] if text else self.numbers(column).tolist()
        at = np.array([known.get(key, -1) for key in keys], dtype=int)
        if (at < 0).any():
            hint = f"It has {labels[0]:g} to {labels[-1]:g}." if not text else ""
            remedy = hint or suggestion(self.cells[column][at.argmin()], map(str, labels))
            self.refuse(at < 0, column, f"is not in {source}.", remedy)
        if not text:
            plus = np.array([cell.endswith("+") for cell in self.cells[column]], dtype=bool)
            early = (at < len(labels) - 1) & plus
            cause = f"is a plus group, but the oldest age is {labels[-1]}."
            self.refuse(early, column, cause, "Only the oldest age can be a plus group.")
        return at

    def check_unique(self, positions: Sequence[np.ndarray], what: Sequence[str]) -> None:
        """Refuse two rows with the same labels."""
        seen: dict[tuple[int, ...], int] = {}
        for line, *key in zip(self.lines.tolist(), *(at.tolist() for at in positions), strict=True):
            if (first := seen.setdefault(tuple(key), line)) != line:
                cause = f"This row has the same {', '.join(what)} as {self.file.unit} {first}."
                remedy = "Keep one, or add the column that tells them apart."
                raise InputError(cause, remedy, self.file, line, also=Place.of(self.file, first))


class _Line(NamedTuple):
    number: int
    cells: list[str]
    marked: bool
    """Whether it starts with ``#``, outside any quotes."""


def read_columns(
    source: Source,
    required: Sequence[str],
    optional: Sequence[str] = (),
    aliases: Mapping[str, str] | None = None,
    cased: Mapping[str, str] | None = None,
    *,
    row_names: bool = False,
) -> Columns:
    """The named columns, in any order and case, and under any of their `aliases`.

    Other columns are named as unused, or refused if they look mistyped.

    Parameters
    ----------
    cased
        The column that each heading stands for, where letter case alone tells headings apart.
    row_names
        Whether each row may start with a name of its own that has no heading, as R writes a table.
    """
    sheet, aliases, known = as_sheet(source), aliases or {}, [*required, *optional]
    above, top, below = _parts(sheet, [*required, *aliases.values()])
    if row_names and _have_row_names(top, below):
        top = top._replace(cells=["", *top.cells])
    header = _names([(cased or {}).get(cell, cell) for cell in top.cells])
    spelled = {name: alias for name, alias in aliases.items() if alias in header}
    headings = {spelled.get(name, name): name for name in known}
    _check_header(Place.of(sheet, top.number), header, [*headings], len(required))
    stray = [line.number for line in above if _has_values(line)]
    account.unused(sheet, account.ABOVE_HEADER, stray)
    rows = list(_rows(sheet, _names(top.cells), below))
    if not rows:
        raise InputError("There are no rows under the header.", "Add some, or remove it.", sheet)
    account.took(sheet, (row.number for row in rows))
    table, others = {}, []
    for at, heading in enumerate(header):
        column = [row.cells[at] if at < len(row.cells) else "" for row in rows]
        if heading in headings:
            table[headings[heading]] = column
        elif any(column) and (heading or at):  # R and pandas number the rows, without a heading.
            others.append(quoted(top.cells[at]) if heading else str(at + 1))
    account.unused_columns(sheet, others)
    commas = dialect.has_decimal_commas([cell for column in table.values() for cell in set(column)])
    columns = Columns(sheet, np.array([row.number for row in rows]), table, commas, spelled)
    for name, column in table.items():
        for cell in dict.fromkeys(column):
            if fault := spreadsheet_fault(cell):
                columns.refuse([other == cell for other in column], name, *fault)
    return columns


def headings_of(source: Source, expected: Sequence[str]) -> list[str]:
    """The names in the header, which is the line with most of those `expected`."""
    with account.recording():  # A look at the header is not a reading of the table.
        return _names(_parts(as_sheet(source), expected)[1].cells)


def folded(name: str) -> str:
    """A name without what cannot tell it from another: the case and the width of its letters."""
    return unicodedata.normalize("NFKC", name).lower()


def is_blank(cell: str) -> bool:
    return cell.lower() in MISSING


def _split(line: str, between: str) -> list[str]:
    line = " ".join(line.split()) if between == " " else line
    try:
        cells = next(csv.reader([line], delimiter=between, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(between)
    return [GUARD.sub("", " ".join(cell.split())) for cell in cells]


def _names(cells: list[str]) -> list[str]:
    return [re.sub("[ .-]", "_", cell.lower()) for cell in cells]


def _parts(sheet: Sheet, expected: Sequence[str]) -> tuple[list[_Line], _Line, list[_Line]]:
    """The lines above the header, the header, and those below. It has most names `expected`."""

    def score(line: _Line) -> int:
        return 0 if line.marked else len(set(expected) & set(_names(line.cells)))

    if sheet.cells:
        account.took(sheet)
        lines = [
            _Line(number, cells, sheet.frame is None and "".join(cells[:1]).startswith("#"))
            for number, row in sheet.cells().items()
            for cells in [[GUARD.sub("", cell.translate(TYPOGRAPHY)) for cell in row]]
        ]
    else:
        texts = read_text(sheet.path).translate(TYPOGRAPHY).split("\n")

        def split(texts: list[str], between: str) -> list[_Line]:
            return [
                _Line(number, _split(text, between), text.lstrip().startswith("#"))
                for number, text in enumerate(texts, 1)
            ]

        best = max(",;\t| ", key=lambda mark: max(map(score, split(texts[:HEADER_WITHIN], mark))))
        lines = split(texts, best)
    lines = lines or [_Line(1, [], False)]
    at = lines.index(max(lines[:HEADER_WITHIN], key=score))
    return lines[:at], lines[at], lines[at + 1 :]


def _check_header(place: Place, header: list[str], known: list[str], required: int) -> None:
    """The first of the `known` headings are `required`."""
    if absent := [name for name in known[:required] if name not in header]:
        cause = f"The header has no column called {listed(absent)}."
        raise InputError(cause, f"It needs {listed(known[:required], 12)}.", place)
    absent = [name for name in known if name not in header]
    for name in filter(None, header):
        if name not in known and (close := get_close_matches(name, absent, 1, 0.8)):
            raise InputError(f"{quoted(name)} is not a column.", f"Did you mean {close[0]}?", place)
        if name in known and header.count(name) > 1:
            raise InputError(f"There are two columns called {name}.", "Keep one.", place)


def _have_row_names(header: _Line, lines: list[_Line]) -> bool:
    rows = [line.cells for line in lines if any(line.cells) and not line.marked]
    longer = all(len(cells) == len(header.cells) + 1 and cells[-1] for cells in rows)
    return longer and len({cells[0] for cells in rows}) == len(rows)


def _has_values(line: _Line) -> bool:
    return any(line.cells[1:]) and any(cell and parse(cell) is not None for cell in line.cells)


def _rows(sheet: Sheet, header: list[str], lines: list[_Line]) -> Iterator[_Line]:
    """The rows of data. Every other line that is not blank goes in the account."""
    firsts = {line.cells[0].lower() for line in lines if line.cells and not line.marked}
    for line in lines:
        number, cells, _ = line
        fits = not any(cells[len(header) :]) and not any(header[len(cells) :])
        if not any(cells):
            continue
        if _names(cells) == header:
            account.unused(sheet, "The header is repeated there.", [number])
        elif line.marked and (not fits or _is_comment(sheet, line, firsts)):
            account.unused(sheet, account.COMMENT, [number])
        elif fits:
            yield line
        else:
            cause = f"The header has {len(header)} columns, but this row has {len(cells)}."
            remedy = "Give it a value for each, with NA for a missing one and a point for decimals."
            raise InputError(cause, remedy, sheet, number)


def _is_comment(sheet: Sheet, line: _Line, firsts: set[str]) -> bool:
    """Whether a whole row that starts with ``#`` is left out, or has that in its first value."""
    first = line.cells[0]
    if not _has_values(line):
        return True
    if spreadsheet_fault(first) or is_blank(first):
        return False
    bare = first.lstrip("#")
    if bare[:1] in ("", " ") or bare.lower() in firsts:
        return True
    if firsts and all(parse(other.rstrip("+")) is not None for other in firsts):
        return True
    cause = f"{quoted(first)} could be a name, or the start of a comment."
    remedy = "To leave the row out, put a space after the #. To keep it, take the # off the name."
    raise InputError(cause, remedy, sheet, line.number)
