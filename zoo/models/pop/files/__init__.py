"""POP's two layouts: the original's text files, and tidy tables."""

import pandas as pd
import xarray as xr

from zoo.files.stock_folder import Folder
from zoo.files.vocabulary import with_aliases
from zoo.models.pop.files import native, tidy
from zoo.models.pop.files.native import FIXED_SELECTIVITY, write
from zoo.models.pop.files.tidy import tables

__all__ = ["FIXED_SELECTIVITY", "frames", "read", "recognises", "tables", "write"]


def recognises(folder: Folder) -> bool:
    return native.recognises(folder) or tidy.recognises(folder)


def read(folder: Folder, simulated: bool = False) -> xr.Dataset:
    is_tidy = folder.is_tidy(tidy.tables_in(folder).names, native.FILES, main=2)
    return (tidy if is_tidy else native).read(folder, simulated)


def frames(data: xr.Dataset) -> dict[str, pd.DataFrame]:
    return with_aliases(tables(data), tidy.OWN)
