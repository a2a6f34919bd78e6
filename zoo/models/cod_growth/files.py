"""The cod growth model's files, which are SAM's data in any of their layouts."""

import xarray as xr

from zoo.errors import InputError
from zoo.files.lowestoft import dataset
from zoo.files.lowestoft import folder as layouts
from zoo.files.lowestoft.folder import frames, tables, write
from zoo.files.lowestoft.roles import MODELLED
from zoo.files.stock_folder import Folder

__all__ = ["frames", "read", "recognises", "tables", "write"]

_WITHOUT = 'write without = "{}" under [inputs] in assessment.toml'
_ONE_CATCH = "give the whole catch in one table"
# What only SAM can use, by the variable that holds it, with the way to do without.
_ONLY_SAM = {
    "sum_of": ("summed fleets", _ONE_CATCH),
    "catch_fleet": ("several catch fleets", _ONE_CATCH),
    "larvae": ("larval components", _WITHOUT.format("larvae")),
    "tag": ("tag recaptures", _WITHOUT.format("tags")),
    "observation_correlation": ("supplied covariances or correlations", "take them out"),
    "observation_weight": ("weights on observations", "take them out"),
}


def recognises(folder: Folder) -> bool:
    """Never: such a folder is SAM's, so this model has to be asked for by name."""
    return False


def read(folder: Folder, simulated: bool = False) -> xr.Dataset:
    """Read the data, and refuse those parts of SAM's that this model lacks."""
    data = layouts.read(folder, simulated)
    for name, (what, remedy) in _ONLY_SAM.items():
        if name in data.variables:
            cause = f"These data have {what}, which the cod-growth model cannot use."
            raise InputError(cause, f"Fit them with the sam model, or {remedy}.", folder.path)
    for name in MODELLED:
        dataset.require_known(data, name, "Fill it in.")
    return data
