"""Write files so that a reader finds all of one, or none of it."""

import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PREFIX = ".stockzoo-partial-"
ABANDONED = 24 * 3600
"""Seconds without a change after which a scratch folder's writer is taken for dead."""

PAUSES = (0.02, 0.1, 0.4)
"""Seconds between tries at replacing a file, which Windows refuses while anything reads it."""


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """A new hidden folder in `folder`, which is gone afterwards.

    Those that killed writers left there long ago are removed too.
    """
    _sweep(folder)
    scratch = folder / f"{PREFIX}{secrets.token_hex(4)}"
    # On Windows, files moved out of a folder from `tempfile` could be read by their owner alone.
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write, which takes the place of `path` if the block ends without an error.

    Close it within the block. Missing folders are made, and any `OSError` names `path`.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch_in(path.parent) as scratch:
            new = scratch / "new"
            yield new
            with new.open("r+b") as file:
                os.fsync(file.fileno())
            _replace(new, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error


def _replace(new: Path, path: Path) -> None:
    for pause in PAUSES:
        with suppress(PermissionError):
            return os.replace(new, path)
        time.sleep(pause)
    os.replace(new, path)


def _sweep(folder: Path) -> None:
    with suppress(OSError):
        for left in [folder / name for name in os.listdir(folder) if name.startswith(PREFIX)]:
            with suppress(OSError):  # another writer may be removing it too
                changed = max(path.lstat().st_mtime for path in (left, *left.rglob("*")))
                if time.time() - changed > ABANDONED:
                    shutil.rmtree(left) if left.is_dir() else left.unlink()
