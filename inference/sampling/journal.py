"""Keep each stretch of a run on disk, so that a run which was stopped goes on where it was.

A run makes the same stretches in the same order every time, so it reads them back for as long as
they last. Nothing here can fail a fit: what cannot be read or written is drawn again.
"""

import shutil
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import platformdirs

from inference.atomic import replacing
from inference.compiler import cache

KEPT_SECONDS = 14 * 24 * 3600

Stretch = dict[str, np.ndarray]
"""Fields of the chains' states, each as (chain, transition, ...)."""


def runs_folder() -> Path:
    """Beside the compiled programs, or with the user's other state if those are not kept."""
    programs = cache.folder()
    return (programs.parent if programs else Path(platformdirs.user_state_dir("stockzoo"))) / "runs"


class Journal:
    """The stretches of the run that has this `key`. With no key, nothing is kept."""

    def __init__(self, key: str | None) -> None:
        self._folder = runs_folder() / key[: cache.NAME_LENGTH] if key else None
        self._reading = self._folder is not None and self._folder.is_dir()
        with suppress(OSError):
            for run in runs_folder().iterdir():
                if run != self._folder and time.time() - run.stat().st_mtime > KEPT_SECONDS:
                    shutil.rmtree(run, ignore_errors=True)

    def read(self, name: str) -> Stretch | None:
        """That stretch, unless it or one before it was missing."""
        if self._folder and self._reading:
            damaged = OSError, ValueError, EOFError, zipfile.BadZipFile
            with suppress(*damaged), np.load(self._folder / name, allow_pickle=False) as stored:
                return dict(stored)
        self._reading = False
        return None

    def write(self, name: str, stretch: Stretch) -> None:
        if self._folder:
            with suppress(OSError), replacing(self._folder / name) as new, new.open("wb") as file:
                np.savez(file, **stretch)  # type: ignore[arg-type]

    def close(self) -> None:
        """Forget a run that has ended."""
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
