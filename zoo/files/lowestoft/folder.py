"""Which layout of data at age a folder holds. SAM and cod growth read and write through this."""

from dataclasses import replace

import xarray as xr

from zoo.errors import InputError
from zoo.files import inputs
from zoo.files.lowestoft import native, recipe, selection, tidy
from zoo.files.lowestoft.native import write
from zoo.files.lowestoft.tidy_writer import tables
from zoo.files.stock_folder import Folder

__all__ = ["frames", "read", "recognises", "tables", "write"]

frames = tables


def recognises(folder: Folder) -> bool:
    return selection.recognises(folder) or tidy.recognises(folder)


def read(folder: Folder, simulated: bool = False) -> xr.Dataset:
    """Read and check the files. Simulated ones are held to the same rules."""
    if pinned := inputs.take().pinned:
        entries = tuple(entry for entry in folder.entries if entry.sheet.path.name in pinned)
        folder = replace(folder, entries=entries)
    if recipe.current().names_tables:
        return native.read(folder)
    is_tidy = folder.is_tidy(tidy.TABLES, ["cn.dat", "survey.dat", "sw.dat"])
    main = selection.main_file(folder)
    if main and is_tidy and (rival := folder.under_prefix(tidy.TABLES).find(tidy.TABLES[0])):
        cause = f"This folder has data in two layouts, with {rival.name} and with {main}."
        raise InputError(cause, "Move one set to a folder of its own.", folder.path)
    if main or not is_tidy:
        return native.read(folder)
    return tidy.read(folder)
