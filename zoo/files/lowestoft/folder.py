"""Which of SAM's two layouts a folder holds: Lowestoft files, or tidy CSV files."""

from pathlib import Path

import xarray as xr

from zoo.files.folder import is_tidy
from zoo.files.lowestoft import native as lowestoft
from zoo.files.lowestoft import tidy


def recognises(folder: Path) -> bool:
    return lowestoft.recognises(folder) or tidy.recognises(folder)


def read(folder: Path) -> xr.Dataset:
    return (tidy if is_tidy(folder, tidy.CATCH, "cn.dat") else lowestoft).read(folder)
