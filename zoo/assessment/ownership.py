"""Keep an assessment's data and settings as they were when its model was first made.

Until then they can be edited. From then on fits are saved and shown with them, so the assessment
has copies of its own: their arrays cannot be changed, and any other edit is undone with a warning.
"""

import warnings
from copy import deepcopy
from typing import TypeVar

import numpy as np
import xarray as xr

from zoo.settings.base import Settings

Part = TypeVar("Part", xr.Dataset, Settings)
FIELDS, KEPT = ("data", "settings", "chosen"), "_kept"


class Guarded:
    """One of the `FIELDS`, which is checked against the kept copy whenever it is read."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __set__(self, owner: object, value: object) -> None:
        vars(owner)[self.name] = value

    def __get__(self, owner: object, kind: type | None = None) -> object:
        if owner is None:
            return self
        state = vars(owner)
        if KEPT in state and not _same(state[self.name], kept := state[KEPT][self.name]):
            state[self.name] = _read_only(kept)
            warnings.warn(
                f"An edit to the {'data' if self.name == 'data' else 'settings'} of "
                f"{state['name']} has been undone, because its model is already made and its fits "
                "must agree with them. Edit the copy that .with_settings() returns, and fit that.",
                stacklevel=2,
            )
        return state[self.name]


def keep(owner: object) -> None:
    """Part `owner` from all who share its data and settings, and guard them from now on."""
    if not is_kept(owner):
        state = vars(owner)
        state[KEPT] = kept = {name: deepcopy(state[name]) for name in FIELDS}
        state.update({name: _read_only(kept[name]) for name in FIELDS})


def is_kept(owner: object) -> bool:
    return KEPT in vars(owner)


def editable(data: xr.Dataset) -> xr.Dataset:
    """`data` itself, or a copy if it has arrays that an assessment guards."""
    return data if all(array.flags.writeable for array in _arrays(data)) else deepcopy(data)


def _arrays(data: xr.Dataset) -> list[np.ndarray]:
    return [table.values for name, table in data.variables.items() if name not in data.xindexes]


def _read_only(part: Part) -> Part:
    copy = deepcopy(part)
    if isinstance(copy, xr.Dataset):
        for array in _arrays(copy):
            array.flags.writeable = False
    return copy


def _same(shown: Part, kept: Part) -> bool:
    if isinstance(shown, xr.Dataset):
        return shown.identical(kept)
    try:
        return shown == kept or repr(shown) == repr(kept)  # NaN is not equal to itself
    except ValueError:  # a user's own settings may hold arrays
        return repr(shown) == repr(kept)
