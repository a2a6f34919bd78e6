"""The record of what was read from a stock's files, and of what was left unused and why.

Readers call `took`, `unused` and `note` as they go, and whoever wants the record wraps them in
`recording`. So it is kept even through a user's own `Family.read`, which is given only a path.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from zoo.errors import InputError, Place
from zoo.wording import listed

MOST_SPANS = 20
UNUSED = NOT_READ, NOT_USED = "Not read: ", "Not used: "
"""How the notes on what was left out begin."""
ABOVE_HEADER = "Rows above the header are not data."
COMMENT = "A row that starts with # is a comment."
Key = TypeVar("Key")


@dataclass
class Account:
    """What some readers took and left.

    Attributes
    ----------
    found
        Each file, sheet or frame that was opened, with the lines of its data if it is a table.
    unused_rows
        For each of those, the reason for each line that was left out.
    unused_parts
        The reason for each other part of a table, such as a column, that was left out.
    unused_tables
        The files, sheets and frames that were not read, each with its reason or with none.
    remarks
        Sentences on anything else that a reader did, such as carrying values forward.
    gaps
        The first gap in each table that only some settings need whole.
    """

    found: dict[Place, set[int]] = field(default_factory=dict)
    unused_rows: dict[Place, dict[int, str]] = field(default_factory=dict)
    unused_parts: dict[str, str] = field(default_factory=dict)
    unused_tables: dict[Place, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    gaps: dict[str, InputError] = field(default_factory=dict)

    def rows_read(self, place: Place) -> set[int]:
        """The lines of a table that went into the data."""
        return self.found[place] - self.unused_rows.get(place, {}).keys()

    def notes(self) -> list[str]:
        """Sentences that name all that was left unused, and then the remarks."""
        said = []
        for reason, places in _by_reason(self.unused_tables).items():
            names = ", ".join(place.name for place in places)
            said.append(f"{NOT_READ}{names}. {reason}".strip())
        rows = {
            lines_in_words(place, lines): reason
            for place, reasons in self.unused_rows.items()
            for reason, lines in _by_reason(reasons).items()
        }
        for reason, parts in _by_reason(rows | self.unused_parts).items():
            said.append(f"{NOT_USED}{'; '.join(parts)}. {reason}".strip())
        return [_printable(sentence) for sentence in (*said, *self.remarks)]


_current: ContextVar[Account | None] = ContextVar("account", default=None)


@contextmanager
def recording(account: Account | None = None) -> Iterator[Account]:
    """The account of all reading within this block. Outside any block, nothing is recorded."""
    account = account or Account()
    token = _current.set(account)
    try:
        yield account
    finally:
        _current.reset(token)


def took(source: Path | Place, lines: Iterable[int] = ()) -> None:
    """Record that `source` was opened, and that these lines hold its data."""
    account, place = _account(), _key(source)
    account.found.setdefault(place, set()).update(map(int, lines))
    account.unused_tables.pop(place, None)


def was_read(source: Path | Place) -> bool:
    """Whether `source` was opened, even under another spelling that the disk takes for its name."""
    place, found = _key(source), _account().found
    return place in found or any(_same_file(place, other) for other in found)


def unused(source: Path | Place, reason: str, lines: Iterable[int] | None = None) -> None:
    """Record that these lines, or else all of `source`, are left out. `reason` is a sentence."""
    account, place = _account(), _key(source)
    if lines is None:
        account.unused_tables.setdefault(place, reason)
    for line in () if lines is None else lines:
        account.unused_rows.setdefault(place, {}).setdefault(int(line), reason)


def unused_part(source: Path | Place, part: str, reason: str = "") -> None:
    """Record that a part of `source` which is not whole rows, such as ``age 1``, is left out."""
    _account().unused_parts.setdefault(f"{part} of {_key(source).name}", reason)


def unused_columns(source: Path | Place, columns: Iterable[str]) -> None:
    """Record that these columns, if there are any, are left out."""
    if left := list(columns):
        unused_part(source, f"column{'s' * (len(left) > 1)} {', '.join(left)}")


def note(sentence: str) -> None:
    """Record something that a reader of the results should know about how the data were read."""
    if sentence not in (remarks := _account().remarks):
        remarks.append(sentence)


@contextmanager
def gaps_allowed(table: str) -> Iterator[None]:
    """Keep the refusal of a gap, for whoever learns later that `table` has to be whole."""
    try:
        yield
    except InputError as error:
        _account().gaps.setdefault(table, error)


def gap_in(table: str) -> InputError | None:
    """The refusal that `gaps_allowed` kept, if any."""
    return _account().gaps.get(table)


def lines_in_words(source: Path | Place, lines: Iterable[int]) -> str:
    """As in ``lines 2-7, 12 of catch.csv``."""
    place, numbers = Place.of(source), sorted(set(lines))
    return f"{place.unit}{'s' * (len(numbers) > 1)} {spans(numbers)} of {place.name}"


def spans(numbers: Iterable[int]) -> str:
    """Whole numbers in order, with each run of them as in ``2-7``."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and number == runs[-1][-1] + 1:
            runs[-1][1:] = [number]
        else:
            runs.append([number])
    return listed(("-".join(map(str, run)) for run in runs), MOST_SPANS)


def _account() -> Account:
    return _current.get() or Account()


def _key(source: Path | Place) -> Place:
    place = Place.of(source)
    return replace(place, file=place.file and Path(os.path.abspath(place.file)), line=None)


def _same_file(one: Place, other: Place) -> bool:
    if one.sheet != other.sheet or not (one.file and other.file):
        return False
    try:
        return one.name.lower() == other.name.lower() and os.path.samefile(one.file, other.file)
    except OSError:
        return False


def _by_reason(reasons: dict[Key, str]) -> dict[str, list[Key]]:
    groups: dict[str, list[Key]] = {}
    for key, reason in reasons.items():
        groups.setdefault(reason, []).append(key)
    return groups


def _printable(text: str) -> str:
    """A file's name may hold what a terminal would act on, or what is not Unicode at all."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
