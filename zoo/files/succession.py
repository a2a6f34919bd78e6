"""What becomes of the files in a folder when a new set arrives.

Only a file that is still as stockzoo wrote it is ever deleted. Results that were edited, or that
come from another fit, are set aside. Input, and any other file that is in the way, is refused.
"""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from zoo.errors import InputError
from zoo.files import manifest
from zoo.files.manifest import DATA, OF_NO_FIT, RESULTS, Entry, Origin, share_a_fit

ELSEWHERE = "Choose another folder."


@dataclass(frozen=True, kw_only=True)
class FileSet:
    """Files that belong together.

    Attributes
    ----------
    kind
        It replaces the earlier set of this kind. A set of no kind is the user's from the start.
    key
        The file that goes first and comes back last: while it is there, the set is whole.
    write
        Writes the files in an empty folder.
    origins
        The fits that it comes from.
    members
        Sets that go in subfolders of these names.
    inputs
        Files that it was made from, and so must not replace.
    precious
        Whether it cannot be made again, as real data cannot. It is then never deleted.
    """

    kind: str
    key: str
    write: Callable[[Path], None]
    origins: Sequence[Origin] = ()
    members: Mapping[str, "FileSet"] = field(default_factory=dict)
    inputs: Collection[Path] = ()
    precious: bool = False


@dataclass(frozen=True)
class Leaver:
    """A file that makes way, and whether it must be kept."""

    file: Path
    kept: bool


def leavers(folder: Path, new: FileSet, names: Collection[str], member: bool) -> list[Leaver]:
    """The files that make way for `new`, which has files of these `names`."""
    found = manifest.entries(folder)
    refuse_other_fit(folder, new.kind, new.origins)
    going = []
    if earlier := found.pop(new.kind, None):
        refuse_replacing(earlier, new.inputs)
        going += [Leaver(file, _precious(earlier, file)) for file in earlier.files(new.key)]
        for name in earlier.members:
            if name not in new.members:
                going += _set_aside(_of_fits(manifest.entries(folder / name).values()))
                going += _bare_fit(folder / name)
    else:
        # A list may have outlived its files.
        lists = [Entry(folder, new.kind, {}).list_file] if new.kind else []
        going += [Leaver(file, False) for file in lists if file.is_file()]
        going += _bare_fit(folder) if member else []
    going += _set_aside(entry for entry in _of_fits(found.values()) if _outdated(entry, new))
    refuse_in_the_way(folder, names, [leaver.file for leaver in going])
    return going


def comparisons_with(replaced: Entry, new: FileSet) -> list[Leaver]:
    """The files in the folder above that set the `replaced` fit beside others."""
    folder = replaced.folder.absolute()
    if share_a_fit(new.origins, replaced.origins):
        return []
    found = manifest.entries(folder.parent)
    if RESULTS in found:
        return _set_aside(_of_fits(found.values())) if folder.name in found[RESULTS].members else []
    return _set_aside(
        entry
        for entry in found.values()
        if len(entry.origins) > 1 and share_a_fit(entry.origins, replaced.origins)
    )


def holds_other_fit(folder: Path, origins: Sequence[Origin]) -> bool:
    """Whether `folder` has the results of a fit that is none of these."""
    held = manifest.entries(folder).get(RESULTS)
    return bool(origins and held and held.origins and not share_a_fit(origins, held.origins))


def refuse_other_fit(folder: Path, kind: str, origins: Sequence[Origin]) -> None:
    if kind != RESULTS and holds_other_fit(folder, origins):
        remedy = "Choose another folder, or first write this fit's results here."
        raise InputError("This folder holds the results of another fit.", remedy, folder)


def refuse_replacing(earlier: Entry, inputs: Iterable[Path]) -> None:
    """Refuse to replace a set that has some of the `inputs`, or data that were edited."""
    inputs = [path for path in inputs if path.exists()]
    for file in earlier.files():
        if any(map(file.samefile, inputs)):
            raise InputError("This is input, and would be replaced.", ELSEWHERE, file)
        if earlier.kind == DATA and earlier.edited(file):
            cause = "This has changed since stockzoo wrote it, and would be replaced."
            raise InputError(cause, "Move it, or choose another folder.", file)


def refuse_in_the_way(folder: Path, names: Iterable[str], going: Collection[Path]) -> None:
    for path in (folder / name for name in names):
        # On Windows and macOS, names that differ only in case are one file.
        alike = [file for file in going if file.name.casefold() == path.name.casefold()]
        if os.path.lexists(path) and not (path.exists() and any(map(path.samefile, alike))):
            cause = "This is in the way: it is not one of the files that stockzoo may replace."
            raise InputError(cause, "Move it, or choose another folder.", path)


def _precious(entry: Entry, file: Path) -> bool:
    return file != entry.list_file and (entry.precious or entry.edited(file))


def _of_fits(entries: Iterable[Entry]) -> Iterator[Entry]:
    return (entry for entry in entries if entry.kind not in OF_NO_FIT)


def _outdated(entry: Entry, new: FileSet) -> bool:
    if new.kind == RESULTS:
        return not (entry.origins and all(share_a_fit([o], new.origins) for o in entry.origins))
    if not (entry.origins and new.origins) or RESULTS in manifest.entries(entry.folder):
        return False
    return not share_a_fit(entry.origins, new.origins)


def _set_aside(entries: Iterable[Entry]) -> list[Leaver]:
    return [Leaver(file, True) for entry in entries for file in entry.files()]


def _bare_fit(folder: Path) -> list[Leaver]:
    """A comparison's saved fit that has neither a summary nor a list beside it."""
    file = folder / manifest.SAVED_FIT
    return (
        [Leaver(file, True)] if file.is_file() and RESULTS not in manifest.entries(folder) else []
    )
