"""Keep traced and compiled programs on disk, so that later processes start quickly.

``STOCKZOO_CACHE`` moves the folder, or turns the cache off with ``off``. ``STOCKZOO_CACHE_MB``
bounds its size. Nothing here can fail a fit: what cannot be read or written is made again.
"""

import hashlib
import os
import tempfile
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path

import jax
import platformdirs
from jax.experimental.compilation_cache import compilation_cache

DEFAULT_MEGABYTES = 500


@cache
def folder() -> Path | None:
    """The cache's folder, made ready on first use, or None if there is none."""
    chosen = os.environ.get("STOCKZOO_CACHE") or platformdirs.user_cache_dir("stockzoo")
    if chosen.lower() == "off":
        return None
    programs = Path(chosen).expanduser() / "programs"
    try:
        programs.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    _trim(programs)
    if not jax.config.values["jax_compilation_cache_dir"]:
        jax.config.update("jax_compilation_cache_dir", str(programs))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
        compilation_cache.reset_cache()
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    return programs


def _trim(programs: Path) -> None:
    """Delete the files used longest ago, until the rest fit the bound."""
    size = os.environ.get("STOCKZOO_CACHE_MB", "")
    room = 1e6 * (int(size) if size.isdecimal() else DEFAULT_MEGABYTES)
    with suppress(OSError):
        files = [(entry.stat(), entry.path) for entry in os.scandir(programs)]
        for status, path in sorted(
            files, key=lambda file: -max(file[0].st_atime, file[0].st_mtime)
        ):
            room -= status.st_size
            if room < 0:
                os.unlink(path)


def read(key: str) -> bytes | None:
    """What was stored under `key`, if it is still there and whole."""
    if (programs := folder()) is None:
        return None
    try:
        stored = (programs / key).read_bytes()
    except OSError:
        return None
    digest, content = stored[:32], stored[32:]
    return content if digest == hashlib.sha256(key.encode() + content).digest() else None


def write(key: str, content: bytes) -> None:
    """Store `content`. Another process sees all of it or none."""
    if (programs := folder()) is None:
        return
    with suppress(OSError):
        with tempfile.NamedTemporaryFile(dir=programs, delete=False) as file:
            file.write(hashlib.sha256(key.encode() + content).digest() + content)
        os.replace(file.name, programs / key)
