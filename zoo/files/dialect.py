"""Working out what separates a file's fields, and what its commas mean."""

import csv
import re
from collections.abc import Sequence

from zoo.files.numbers import parse

_MISSING = re.compile(r"#?n/?a|nan|null", re.IGNORECASE)
_NUMERIC_LINE = re.compile(r"""[-+0-9.,;eEdD"'\s]*""")
_SPACED = re.compile(r"""[0-9."']\s+[-+0-9."']""")
_QUOTED = re.compile(r'"[^"]*"')
DECIMAL_COMMA = re.compile(r"[+-]?[0-9]*,[0-9]+(?:[eE][+-]?[0-9]+)?")
_DECIMAL_POINT = re.compile(r"[+-]?[0-9]*\.[0-9]+(?:[eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


def separator(lines: Sequence[str], one_column: bool = False) -> str | None:
    """``;`` or ``,``, or None for white space. Only lines of numbers count as evidence.

    ``0,25`` is one number where white space separates others, or if `one_column` is expected.
    """
    lines = [_MISSING.sub("0", line).rstrip(",; \t") for line in lines]
    numeric = [line for line in lines if line and _NUMERIC_LINE.fullmatch(line)]
    lines = [_QUOTED.sub("0.0", line) for line in numeric or filter(_half_numeric, lines)]
    if any(";" in line for line in lines):
        return ";"
    with_commas = [line for line in lines if "," in line]
    if not with_commas or any(_SPACED.search(line) for line in with_commas):
        return None
    if one_column or any(_SPACED.search(line) for line in lines):
        words = (word for line in with_commas for word in line.split() if "," in word)
        if all(DECIMAL_COMMA.fullmatch(word) for word in words):
            return None
    return ","


def _half_numeric(line: str) -> bool:
    words = re.findall(r'[^\s,;"]+', line)
    return 2 * sum(parse(word) is not None for word in words) >= len(words)


def split(line: str, between: str | None) -> tuple[list[str], list[str]]:
    """A line's fields, and its cells as a spreadsheet would see them.

    They differ in two ways. Cells include blanks at the end of the line. And a run of tabs is one
    gap between fields, but leaves blank cells.
    """
    if between and between in line:
        try:
            cells = next(csv.reader([line], delimiter=between, skipinitialspace=True))
        except csv.Error:
            cells = line.split(between)
        cells = [_bare(cell) for cell in cells]
        filled = max((place + 1 for place, cell in enumerate(cells) if cell), default=0)
        return cells[:filled], cells
    line = line.rstrip(",; ")
    fields = [_bare(field) for field in re.findall(r'"[^"]*"(?!\S)|\S+', line)]
    cells = [_bare(cell) for cell in line.split("\t")]
    return fields, cells if list(filter(None, cells)) == fields else fields


def has_decimal_commas(fields: Sequence[str]) -> bool:
    """Whether commas inside these fields can only be decimal marks, and not thousands marks."""
    commas = [field for field in fields if "," in field and DECIMAL_COMMA.fullmatch(field)]
    if all(_THOUSANDS.fullmatch(field) for field in commas):
        return False
    return not any(_DECIMAL_POINT.fullmatch(field) for field in fields)


def _bare(field: str) -> str:
    field = field.strip()
    if len(field) > 1 and field[0] == field[-1] and field[0] in "\"'":
        return field[1:-1].strip()
    return field
