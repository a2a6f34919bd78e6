"""Which of SPAM's two layouts a folder holds: the published files of 3Ps cod, or plain ones."""

from pathlib import Path

import xarray as xr

from zoo.errors import InputError
from zoo.models.spam import plain, published


def recognises(folder: Path) -> bool:
    return published.recognises(folder) or plain.recognises(folder)


def read(folder: Path, simulated: bool = False) -> xr.Dataset:
    if not published.recognises(folder):
        return plain.read(folder, simulated)
    if plain.recognises(folder):
        cause = "This folder has both the published files of 3Ps cod and the plain layout."
        raise InputError(cause, "Move one set to a folder of its own.", folder)
    return published.read(folder, simulated)
