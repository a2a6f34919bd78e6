"""Keep compiled programs on disk, so that later processes start quickly.

``STOCKZOO_CACHE`` moves the folder, or turns the cache off with ``off``. ``STOCKZOO_CACHE_MB``
bounds its size. Nothing here can fail a fit: what cannot be read or written is made again.
"""

import hashlib
import os
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs

from inference.atomic import replacing

DEFAULT_MEGABYTES = 500
NAME_LENGTH = 32
"""Of a key, as much as names its file. Windows allows a whole path only 260 characters."""


@cache
def folder() -> Path | None:
    """The cache's folder, made ready on first use, or None if there is none."""
    chosen = os.environ.get("STOCKZOO_CACHE") or platformdirs.user_cache_dir("stockzoo")
    if chosen.lower() == "off":
        return None
    programs = Path(chosen).expanduser().absolute() / "programs"
    try:
        programs.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    _trim(programs)
    return programs


def _trim(programs: Path) -> None:
    """Delete the files used longest ago, until the rest fit the bound."""
    size = os.environ.get("STOCKZOO_CACHE_MB", "")
    room = 1e6 * (int(size) if size.isdecimal() else DEFAULT_MEGABYTES)
    with suppress(OSError):
        files = [(entry.stat(), entry.path) for entry in os.scandir(programs) if entry.is_file()]
        for status, path in sorted(files, key=lambda file: -file[0].st_mtime):
            room -= status.st_size
            if room < 0:
                with suppress(OSError):  # Windows keeps a file that another process is reading
                    os.unlink(path)


def read(key: str) -> bytes | None:
    """What was stored under `key`, if it is still there and whole."""
    if (programs := folder()) is None:
        return None
    path = programs / key[:NAME_LENGTH]
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(path)
    check, packed = stored[:32], stored[32:]
    return zlib.decompress(packed) if check == _check(key, packed) else None


def write(key: str, content: bytes) -> None:
    """Store `content`. Another process sees all of it or none."""
    if (programs := folder()) is None:
        return
    packed = zlib.compress(content, 1)
    with suppress(OSError), replacing(programs / key[:NAME_LENGTH]) as scratch:
        scratch.write_bytes(_check(key, packed) + packed)


def _check(key: str, packed: bytes) -> bytes:
    return hashlib.sha256(key.encode() + packed).digest()
