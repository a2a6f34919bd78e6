"""SPoRC's two kinds of input: tidy tables, and the R package's list."""

from pathlib import Path

import pandas as pd
import xarray as xr

from zoo.errors import InputError
from zoo.files.r_data import ENDINGS
from zoo.files.stock_folder import Folder
from zoo.files.vocabulary import STOCK_AT_AGE, catch_columns, with_aliases, write_tables
from zoo.models.sporc.files import rda, tidy
from zoo.models.sporc.files.layout import OWN
from zoo.models.sporc.files.tidy_writer import tables
from zoo.wording import listed

__all__ = ["frames", "read", "recognises", "tables", "write"]


def _r_files(folder: Folder) -> list[Path]:
    return [file for file in folder.files if file.suffix.lower() in ENDINGS]


def recognises(folder: Folder) -> bool:
    """The hake model's catch is by fleet too, but it has lines of parameters."""
    found = tidy.tables_in(folder).folder
    if found.holds(OWN[STOCK_AT_AGE].table):
        return True
    is_tidy = not found.holds("parameter_lines") and "fleet" in catch_columns(folder)
    return is_tidy or (bool(_r_files(folder)) and not found.holds(STOCK_AT_AGE))


def read(folder: Folder, simulated: bool = False) -> xr.Dataset:
    found = _r_files(folder)
    if tidy.tables_in(folder).holds(STOCK_AT_AGE) or not found:
        return tidy.read(folder)
    if len(found) > 1:
        cause = f"This folder has several R data files: {listed(file.name for file in found)}."
        raise InputError(cause, "Give the path of one.", folder.path)
    return rda.read(found[0])


def write(data: xr.Dataset, folder: Path) -> None:
    write_tables(tables(data), folder)


def frames(data: xr.Dataset) -> dict[str, pd.DataFrame]:
    return with_aliases(tables(data), OWN)
