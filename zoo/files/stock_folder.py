"""A stock's files and tables by name: in a folder, in one workbook, or as data frames."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple, NoReturn

from zoo.errors import InputError, Place
from zoo.files import account, manifest, workbooks
from zoo.files.folder import OTHER_WORKBOOKS, WORKBOOKS, names
from zoo.files.sheets import Sheet, of_frame
from zoo.wording import listed, quoted

_TEXT_TABLE = re.compile(r"(.+?)(?:\.csv)*\.(?:csv|tsv|csv\.txt)", re.IGNORECASE)
_NOTES = re.compile(r"notes?|read_?me|info|about|metadata|comments?|sources?")
FILE, CSV, TEXT, WORKBOOK, SHEET = range(5)
"""Where a table is kept in several forms, the first of these is read."""


class Entry(NamedTuple):
    """A name that a file or sheet answers to, and the form in which it does."""

    title: str
    form: int
    sheet: Sheet


@dataclass(frozen=True, eq=False)
class Folder:
    """What a family's readers choose from.

    A name with an ending, such as ``Ct.txt``, is that file. A name without one is a table: a CSV
    file, a workbook of one table, a sheet of any workbook, or a frame. Letter case never matters,
    and in a table's name a space or a hyphen is an underscore.

    Attributes
    ----------
    path
        The folder, or the one file that holds the whole stock. Frames have none.
    """

    path: Path | None
    entries: tuple[Entry, ...]
    prefixes: tuple[str, ...] = ("",)
    _missed: list[str] = field(default_factory=list)

    @classmethod
    def at(cls, path: Path) -> "Folder":
        files = [path] if path.is_file() else [path / name for name in names(path)]
        return cls(path, tuple(entry for file in files for entry in _entries(file)))

    @classmethod
    def of_frames(cls, frames: Mapping[str, object]) -> "Folder":
        sheets = [of_frame(name, frame) for name, frame in frames.items()]
        return cls(None, tuple(Entry(sheet.frame or "", TEXT, sheet) for sheet in sheets))

    @property
    def files(self) -> list[Path]:
        """Every file and subfolder, but for hidden ones."""
        found = (entry.sheet.path for entry in self.entries if entry.sheet.file)
        return list(dict.fromkeys(found))

    def under_prefix(self, known: Collection[str]) -> "Folder":
        """This folder, in which names are found after the prefix that its `known` files share.

        One file makes no prefix, and files that need none are preferred.
        """
        matched: dict[str, set[str]] = {}
        for entry in self.entries:
            title = _key(entry.title)
            if ends := [name for name in map(_key, known) if title.endswith(name)]:
                name = max(ends, key=len)
                matched.setdefault(title.removesuffix(name), set()).add(name)
        shared = tuple(prefix for prefix, found in matched.items() if len(found) > 1)
        return replace(self, prefixes=("",) if "" in shared or not shared else shared)

    def holds(self, *wanted: str) -> bool:
        """Whether any of these is here."""
        return any(map(self._called, wanted))

    def titles(self, pattern: str, *, files: bool = False) -> list[re.Match[str]]:
        """The match of each table's name, or each file's, that fits `pattern` after the prefix."""
        found: dict[str, re.Match[str]] = {}
        for entry, prefix in product(self.entries, self.prefixes):
            match = re.fullmatch(pattern, entry.title[len(prefix) :], re.IGNORECASE)
            if match and (entry.form == FILE) == files and _key(entry.title).startswith(prefix):
                found.setdefault(_key(match[0]), match)
        return list(found.values())

    def find(self, *spellings: str) -> Sheet | None:
        """The file or table of any of these names: in its best form, and then the first named."""
        if len(self.prefixes) > 1:
            cause = f"There are sets of files that start {listed(map(quoted, self.prefixes))}."
            raise InputError(cause, "Give each set a folder of its own.", self.path)
        groups = [group for group in map(self._called, spellings) if group]
        if not groups:
            self._missed.append(spellings[-1])
            return None
        best, *others = min(groups, key=lambda group: group[0].form)
        for rival in (other.sheet for other in others if other.form == best.form):
            both = f"{best.sheet.name} and {rival.name}"
            alike = best.sheet.name.lower() == rival.name.lower()
            cause = "differ only in letter case" if alike else "are the same table by their names"
            remedy = "Keep the one to be used."
            raise InputError(f"{both} {cause}.", remedy, self.path, also=Place.of(rival))
        for other in (entry for group in groups for entry in group if entry.sheet != best.sheet):
            whole = other.form == WORKBOOK and other.sheet.file != best.sheet.file
            reason = f"In its place, {best.sheet.name} was read."
            account.unused(other.sheet.path if whole else other.sheet, reason)
        return best.sheet

    def require(self, name: str, content: str, *preferred: str) -> Sheet:
        """As `find`, with any `preferred` spellings first. `content` says what it should hold."""
        if sheet := self.find(*preferred, name):
            return sheet
        if self.path is None:
            cause = f"The table is missing. It should hold {content}."
            raise InputError(cause, "Add it to the frames.", Place(frame=name))
        remedy = "Add it to the folder."
        if self.path.is_file():
            workbooks.Workbook(self.path).sheets()  # which refuses one that cannot be opened
            cause = f"There is no sheet called {name}. It should hold {content}."
            raise InputError(cause, "Add it to the workbook.", self.path)
        if like := self._nearest(name, [entry for entry in self.entries if not entry.sheet.cells]):
            remedy = f"If that is {like.name}, rename it."
        for entry in self.entries:
            if entry.form == WORKBOOK and entry.sheet.path.suffix.lower() not in WORKBOOKS:
                remedy = f"If it is in {entry.sheet.name}: {workbooks.SAVE_AGAIN}"
        file = f"{self.prefixes[0]}{name}{'' if '.' in name else '.csv'}"
        cause = f"The file is missing. It should hold {content}."
        raise InputError(cause, remedy, self.path / file)

    def is_tidy(self, tables: Sequence[str], files: Sequence[str], main: int = 1) -> bool:
        """Whether to read `tables`, or else native `files`.

        The first file marks its layout, and so does any of the `main` first tables.
        """
        tidy, native = self.under_prefix(tables), self.under_prefix(files)
        one = [entry for name in tables[:main] for entry in tidy._called(name)]
        other = native._called(files[0])
        if one and other:
            both = f"with {one[0].sheet.name} and with {other[0].sheet.name}"
            cause = f"This folder has data in two layouts, {both}."
            raise InputError(cause, "Move one set to a folder of its own.", self.path)
        if one or other:
            return bool(one)
        counts = sum(map(tidy.holds, tables)), sum(map(native.holds, files))
        return self.path is None or counts[0] > counts[1]

    def name_unread(self) -> None:
        """Put in the account each file, sheet and frame that no reader has opened."""
        unread = [entry for entry in self.entries if not account.was_read(entry.sheet)]
        ours = _own_output(self.path) if self.path else set()
        unread = [entry for entry in unread if entry.sheet.path.name not in ours]
        for name in self._missed:
            if like := self._nearest(name, unread):
                is_text = like.cells is None and "." not in name
                called = f"{self.prefixes[0]}{name}{'.csv' * is_text}"
                account.unused(like, f"To have it read, call it {called}.")
        opened = {entry.sheet.file for entry in self.entries if account.was_read(entry.sheet)}
        with_sheets = {entry.sheet.file for entry in self.entries if entry.form == SHEET}
        for entry in unread:
            if entry.sheet.sheet is None and entry.sheet.file in with_sheets & opened:
                continue
            ending = entry.sheet.path.suffix.lower()
            reason = workbooks.SAVE_AGAIN if ending in OTHER_WORKBOOKS else ""
            if entry.sheet.sheet is None or entry.sheet.file in opened:
                account.unused(entry.sheet, reason)

    def _called(self, name: str) -> list[Entry]:
        """Each file or sheet of this name once, in the order of preference."""
        keys = {prefix + _key(name) for prefix in self.prefixes}
        found = [entry for entry in self.entries if _key(entry.title) in keys]
        found = [entry for entry in found if entry.form != FILE or "." in name]
        found.sort(key=lambda entry: entry.form)
        return [e for at, e in enumerate(found) if e.sheet not in [f.sheet for f in found[:at]]]

    def _nearest(self, name: str, entries: list[Entry]) -> Sheet | None:
        """Among those not read, the one whose name is most like this, endings aside."""
        stems = {
            _key(entry.title).removeprefix(self.prefixes[0]).split(".")[0]: entry.sheet
            for entry in entries
            if not account.was_read(entry.sheet)
        }
        wanted = _key(name).split(".")[0]
        close = get_close_matches(wanted, stems, 1, 0.85)
        close = close or [stem for stem in stems if len(wanted) > 5 and wanted in stem]
        return stems[close[0]] if close else None


def _own_output(folder: Path) -> set[str]:
    """The names of the files and subfolders that stockzoo wrote as results, and not as data."""

    def results(path: Path) -> set[str]:
        try:
            sets = [
                entry for kind, entry in manifest.entries(path).items() if kind != manifest.DATA
            ]
        except OSError:
            return set()
        return {name for entry in sets for name in (*entry.hashes, *entry.members)}

    def holds_results(path: Path) -> bool:
        return bool(results(path) or any(map(results, path.glob("*/"))))

    inside = (folder / name for name in names(folder))
    return {"truth.csv", *results(folder), *(path.name for path in inside if holds_results(path))}


def _key(name: str) -> str:
    return re.sub("[ -]", "_", unicodedata.normalize("NFC", name).lower())


def _entries(file: Path) -> Iterator[Entry]:
    name = unicodedata.normalize("NFC", file.name)  # macOS may keep an accent apart from its letter
    yield Entry(name, FILE, Sheet(file))
    if table := _TEXT_TABLE.fullmatch(name):
        yield Entry(table[1], CSV if name[len(table[1]) :].lower() == ".csv" else TEXT, Sheet(file))
    if file.suffix.lower() not in (*WORKBOOKS, *OTHER_WORKBOOKS):
        return
    # A workbook that cannot be used is refused only if a reader asks for it by name.
    stem = re.sub(r"(?i)(\.(csv|xlsx?))*\.\w+$", "", name)
    try:
        sheets = workbooks.Workbook(file).sheets()
    except InputError as error:
        yield Entry(stem, WORKBOOK, Sheet(file, cells=partial(_refuse, error)))
        return
    yield from (Entry((sheet.sheet or "").strip(), SHEET, sheet) for sheet in sheets)
    named = [sheet for sheet in sheets if _key(sheet.sheet or "") == _key(stem)]
    tables = named or [sheet for sheet in sheets if not _NOTES.fullmatch(_key(sheet.sheet or ""))]
    if len(tables) == 1:
        yield Entry(stem, WORKBOOK, tables[0])
    else:
        cause = f"The workbook has {len(tables)} sheets that could be its table."
        unclear = InputError(cause, f"Put the table on a sheet called {stem}.", file)
        yield Entry(stem, WORKBOOK, Sheet(file, cells=partial(_refuse, unclear)))


def _refuse(error: InputError) -> NoReturn:
    raise error
