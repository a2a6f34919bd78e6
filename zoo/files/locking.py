"""Let one writer at a time into a folder. The system frees the lock of a writer that is killed."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from zoo.errors import InputError

NAME = ".stockzoo-lock"
PATIENCE, PAUSE = 120.0, 0.05
"""Seconds to wait for another writer in all, and between tries."""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold `folder` against other threads and processes, and leave no file in it afterwards."""
    path, deadline = folder / NAME, time.monotonic() + PATIENCE
    while (handle := _take(path)) is None:
        if time.monotonic() > deadline:
            remedy = "Wait for it to end, or choose another folder."
            raise InputError("Another stockzoo is writing here.", remedy, folder)
        time.sleep(PAUSE)
    try:
        yield
    finally:
        _release(handle, path)


if sys.platform == "win32":
    import msvcrt

    def _take(path: Path) -> int | None:
        try:
            handle = os.open(path, os.O_RDWR | os.O_CREAT)
        except PermissionError:  # as while the last writer's file is being removed
            time.sleep(10 * PAUSE)
            handle = os.open(path, os.O_RDWR | os.O_CREAT)
        try:
            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        except OSError as error:
            if error.errno == errno.EACCES:
                os.close(handle)
                return None
        return handle

    def _release(handle: int, path: Path) -> None:
        with suppress(OSError):
            msvcrt.locking(handle, msvcrt.LK_UNLCK, 1)
        os.close(handle)
        with suppress(OSError):  # Windows keeps a file that the next writer has opened
            path.unlink()

else:
    import fcntl

    def _take(path: Path) -> int | None:
        try:
            handle = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except PermissionError:  # another user's file can be locked without writing to it
            handle = os.open(path, os.O_RDONLY | os.O_CREAT, 0o666)
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last writer may have removed this file since it was opened.
            if os.path.samestat(os.fstat(handle), path.stat()):
                return handle
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES, errno.ENOENT):
                return handle  # some network disks have no locks, and must still take results
        os.close(handle)
        return None

    def _release(handle: int, path: Path) -> None:
        with suppress(OSError):
            path.unlink()
        os.close(handle)
