"""Which of SPoRC's two kinds of input a path holds: tidy CSV files, or the R package's list."""

from pathlib import Path

import xarray as xr

from zoo.errors import InputError
from zoo.files.folder import holds_any, names
from zoo.files.r_data import ENDINGS
from zoo.models.sporc.files import rda, tidy
from zoo.models.sporc.files.tidy_writer import write
from zoo.wording import listed

__all__ = ["read", "recognises", "write"]


def _r_files(path: Path) -> list[Path]:
    found = [path] if path.is_file() else [path / name for name in names(path)]
    return [file for file in found if file.suffix.lower() in ENDINGS]


def recognises(path: Path) -> bool:
    return holds_any(path, "biology.csv") or bool(_r_files(path))


def read(path: Path) -> xr.Dataset:
    found = _r_files(path)
    if holds_any(path, "biology.csv") or not found:
        return tidy.read(path)
    if len(found) > 1:
        cause = f"This folder has several R data files: {listed(file.name for file in found)}."
        raise InputError(cause, "Give the path of one.", path)
    return rda.read(found[0])
