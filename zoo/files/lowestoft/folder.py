"""Which of SAM's two layouts a folder holds: Lowestoft files, or tidy CSV files."""

from pathlib import Path

import xarray as xr

from zoo.files.lowestoft import native as lowestoft
from zoo.files.lowestoft import tidy
from zoo.files.stock_folder import Folder


def recognises(folder: Path) -> bool:
    return lowestoft.recognises(folder) or tidy.recognises(Folder.at(folder))


def read(folder: Path) -> xr.Dataset:
    tables = Folder.at(folder)
    is_tidy = tables.is_tidy(tidy.TABLES, ["cn.dat", "survey.dat", "sw.dat"])
    return tidy.read(tables) if is_tidy else lowestoft.read(folder)
