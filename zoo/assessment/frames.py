"""An assessment from pandas tables."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import xarray as xr

from zoo.assessment.configure import combine
from zoo.assessment.core import Assessment
from zoo.errors import InputError, Place
from zoo.family import AnyFamily, FamilyWithFiles
from zoo.files.account import Account, recording
from zoo.files.sheets import with_index
from zoo.files.stock_folder import Folder
from zoo.files.vocabulary import write_tables
from zoo.models import catalogue
from zoo.settings.layers import Layer


def from_frames(
    model: str | AnyFamily,
    frames: Mapping[str, pd.DataFrame],
    *,
    name: str = "stock",
    settings: Mapping[str, object] | None = None,
    simulated: bool = False,
) -> Assessment:
    """Make an assessment from tables in memory, with the same checks as for files.

    Parameters
    ----------
    frames
        The model's tidy tables, each under its file's name without ``.csv``. `Assessment.frames`
        shows the layout. A named index counts as a column.

    Raises
    ------
    InputError
        If a table or a setting cannot be used. Rows are counted from 0, as by ``iloc``.
    """
    family = catalogue.find(model)
    folder = Folder.of_frames(frames)
    with recording() as account:
        if isinstance(family, FamilyWithFiles) and type(family).read is FamilyWithFiles.read:
            data = family.read_from(folder, simulated)
        else:
            data = _through_files(family, frames, simulated)
    with recording(Account(gaps=account.gaps)):
        chosen = combine(family, data, [Layer(settings or {})])
    return Assessment(family, name, data, chosen, simulated, notes=tuple(account.notes()))


def _through_files(
    family: AnyFamily, frames: Mapping[str, pd.DataFrame], simulated: bool
) -> xr.Dataset:
    """A user's own `read` takes nothing but a folder, so it is given one of CSV files."""
    with TemporaryDirectory() as scratch:
        tables = {name.removesuffix(".csv"): with_index(frame) for name, frame in frames.items()}
        write_tables(tables, Path(scratch))
        try:
            return family.read(Path(scratch), simulated=simulated)
        except InputError as error:
            file, row = Path(error.file or ""), error.line - 2 if error.line else None
            place = Place(frame=file.stem) if file.suffix == ".csv" else None
            raise error.at(place, row if place else None) from None
