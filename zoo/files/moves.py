"""Move many files as one step, which is undone if it fails and finished later if it is killed."""

import json
import os
import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

Move = tuple[Path, Path]
JOURNAL, DISCARDED, OUTDATED = "moves.json", "old", "outdated"
PAUSES = (0.02, 0.1, 0.4)
"""Seconds between tries at a move, which Windows refuses while a virus scanner reads the file."""


def unused_archive(folder: Path) -> Path:
    """Where to put files that must leave `folder` but not be lost."""
    places = (folder / OUTDATED / str(number) for number in count(1))
    return next(place for place in places if not os.path.lexists(place))


def move_all(moves: Sequence[Move], scratch: Path) -> None:
    """Make every move or none, within the locked folder that holds `scratch`."""
    rows = [
        [*(path.relative_to(scratch.parent).as_posix() for path in move), _changed_at(move[0])]
        for move in moves
    ]
    (scratch / JOURNAL).write_text(json.dumps(rows), encoding="utf-8")
    begun: list[Move] = []
    try:
        for source, target in moves:
            begun.append((source, target))
            _move(source, target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                _move(target, source)
            remove_empty(target.parent, scratch.parent)
        raise
    finally:
        (scratch / JOURNAL).unlink()


def finish_killed(folder: Path) -> None:
    """Make the moves that a killed writer left undone. Only the lock's holder may call this."""
    for journal in list(folder.glob(f".stockzoo-*/{JOURNAL}")):
        discarded, archive = journal.parent / DISCARDED, unused_archive(folder)
        for (source, target), changed_at in _read(journal).items():
            if os.path.lexists(source) and not os.path.lexists(target):
                if discarded in target.parents and _changed_at(source) != changed_at:
                    target = archive / source.relative_to(folder)  # it has been edited since
                _move(source, target)
        journal.unlink()
        shutil.rmtree(journal.parent, ignore_errors=True)


def _changed_at(file: Path) -> int:
    return file.lstat().st_mtime_ns


def _read(journal: Path) -> dict[Move, int]:
    """Each move with its file's date: none if the journal is cut short, or leaves its folder."""
    folder = journal.parents[1]
    try:
        rows = json.loads(journal.read_text("utf-8"))
        moves = {(folder / source, folder / target): date for source, target, date in rows}
    except (ValueError, TypeError):
        return {}
    inside = (folder.resolve() in path.resolve().parents for move in moves for path in move)
    return moves if all(inside) else {}


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    for pause in PAUSES:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def remove_empty(folder: Path, kept: Path) -> None:
    """Remove `folder` and those above it, short of `kept`, for as long as they are empty."""
    with suppress(OSError):
        while kept in folder.parents:
            folder.rmdir()
            folder = folder.parent
