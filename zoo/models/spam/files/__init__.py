"""SPAM's layouts: tidy tables, wide ones, and the published files of 3Ps cod."""

from pathlib import Path

import xarray as xr

from zoo.errors import InputError
from zoo.files.stock_folder import Folder
from zoo.files.vocabulary import write_tables
from zoo.models.spam.files import plain, published
from zoo.models.spam.files.plain import frames, tables

__all__ = ["frames", "read", "recognises", "tables", "write"]


def recognises(folder: Folder) -> bool:
    return published.recognises(folder) or plain.recognises(folder)


def read(folder: Folder, simulated: bool = False) -> xr.Dataset:
    if not published.recognises(folder):
        return plain.read(folder, simulated)
    if plain.recognises(folder):
        cause = "This folder has both the published files of 3Ps cod and the plain layout."
        raise InputError(cause, "Move one set to a folder of its own.", folder.path)
    return published.read(folder, simulated)


def write(data: xr.Dataset, folder: Path) -> None:
    write_tables(tables(data), folder)
