"""Tidy tables: a header of names, then a row for each value, with text or numbers in any column."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from zoo.errors import InputError
from zoo.files import dialect
from zoo.files.numbers import MISSING, parse
from zoo.files.text import read_text
from zoo.wording import listed, quoted, suggestion

HEADER_WITHIN = 20
GUARD = re.compile("^'(?=[-=+@])")  # keeps a spreadsheet from taking text for a formula
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u201c": '"', "\u201d": '"', "\u200b": None})


@dataclass(frozen=True, eq=False)
class Columns:
    """The text of each known column, and the line of each row."""

    file: Path
    lines: np.ndarray
    cells: dict[str, list[str]]
    decimal_commas: bool

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def where(self, keep: np.ndarray) -> "Columns":
        """The rows for which `keep` is true."""
        cells = {name: list(compress(column, keep)) for name, column in self.cells.items()}
        return replace(self, lines=self.lines[keep], cells=cells)

    def refuse(self, bad: Any, column: str, cause: str, remedy: str = "Correct it.") -> None:
        """Raise at the first `bad` row, quoting its value in `column` before `cause`."""
        if np.any(bad):
            row = int(np.argmax(bad))
            cause = f"The {column} {quoted(self.cells[column][row])} {cause}"
            raise InputError(cause, remedy, self.file, int(self.lines[row]))

    def numbers(self, column: str, *, missing: bool = False, least: float = 0.0) -> np.ndarray:
        """A column of numbers from `least` up. Gaps are NaN if they may be `missing`."""
        cells = self.cells[column]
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
            not cell or not cell.replace("\u200d", "").isprintable() or len(cell) > 60
            for cell in cells
        ]
        remedy = "Give a name of up to 60 characters."
        self.refuse(odd, column, "cannot be a name.", remedy)
        first: dict[str, str] = {}
        for cell in cells:
            first.setdefault(cell.lower(), cell)
        return list(first.values())

    def positions(self, column: str, labels: Sequence[Any], source: str) -> np.ndarray:
        """Where each row's label is among `labels`, which come from the file `source`."""
        text = isinstance(labels[0], str)
        known = {label.lower() if text else label: at for at, label in enumerate(labels)}
        keys = [c.lower() for c in self.cells[column]] if text else self.numbers(column).tolist()
        at = np.array([known.get(key, -1) for key in keys])
        if (at < 0).any():
            hint = f"It has {labels[0]:g} to {labels[-1]:g}." if not text else ""
            remedy = hint or suggestion(self.cells[column][at.argmin()], labels)
            self.refuse(at < 0, column, f"is not in {source}.", remedy)
        return at

    def check_unique(self, positions: Sequence[np.ndarray], what: Sequence[str]) -> None:
        """Refuse two rows with the same labels."""
        seen: dict[tuple[int, ...], int] = {}
        for line, *key in zip(self.lines.tolist(), *(at.tolist() for at in positions), strict=True):
            if seen.setdefault(tuple(key), line) != line:
                cause = f"This row has the same {', '.join(what)} as line {seen[tuple(key)]}."
                remedy = "Keep one, or add the column that tells them apart."
                raise InputError(cause, remedy, self.file, line)


def read_columns(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> Columns:
    """The named columns, in any order and case. Others are ignored, unless they look mistyped."""
    lines = read_text(path).translate(_TYPOGRAPHY).split("\n")
    start, between, header = _header(path, lines, required)
    known = [*required, *optional]
    for name in filter(None, header):
        absent = [other for other in known if other not in header]
        if name not in known and (close := get_close_matches(name, absent, 1, 0.8)):
            raise InputError(
                f"{quoted(name)} is not a column.", f"Did you mean {close[0]}?", path, start
            )
        if name in known and header.count(name) > 1:
            raise InputError(f"There are two columns called {name}.", "Keep one.", path, start)
    rows, numbers = [], []
    for number, line in enumerate(lines[start:], start + 1):
        cells = _split(line, between)
        if not any(cells) or line.lstrip().startswith("#") or _names(cells) == header:
            continue
        if any(cells[len(header) :]) or (len(cells) < len(header) and any(header[len(cells) :])):
            cause = f"The header has {len(header)} columns, but this row has {len(cells)}."
            remedy = "Give it a value for each, with NA for a missing one and a point for decimals."
            raise InputError(cause, remedy, path, number)
        rows.append(cells)
        numbers.append(number)
    if not rows:
        raise InputError("The file has no rows under its header.", "Add some, or remove it.", path)
    table = {name: [row[at] for row in rows] for at, name in enumerate(header) if name in known}
    commas = dialect.has_decimal_commas([cell for column in table.values() for cell in set(column)])
    return Columns(path, np.array(numbers), table, commas)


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


def _header(path: Path, lines: list[str], required: Sequence[str]) -> tuple[int, str, list[str]]:
    """The number of the line that names the most required columns, its separator and its names."""
    found = [
        (number, between, _names(_split(line, between)))
        for number, line in enumerate(lines[:HEADER_WITHIN], 1)
        for between in ",;\t| "
        if not line.lstrip().startswith("#")
    ] or [(1, ",", [])]
    best = max(found, key=lambda guess: len(set(required) & set(guess[2])))
    if absent := [name for name in required if name not in best[2]]:
        cause = f"The header has no column called {listed(absent)}."
        raise InputError(cause, f"It needs {listed(required)}.", path, best[0])
    return best
