"""An assessment from pandas tables."""

import re
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from zoo.assessment.configure import combine
from zoo.assessment.core import Assessment
from zoo.errors import InputError
from zoo.family import Family
from zoo.files.writing import write_csv
from zoo.models import catalogue
from zoo.settings.layers import Layer


def from_frames(
    model: str | Family[Any],
    frames: Mapping[str, pd.DataFrame],
    *,
    name: str = "stock",
    settings: Mapping[str, Any] | None = None,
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
    with TemporaryDirectory() as scratch:
        for key, frame in frames.items():
            if not isinstance(frame, pd.DataFrame) or Path(str(key)).name != key:
                raise InputError(f"{key!r} is not a named table.", "Give DataFrames by name.")
            table = frame.reset_index(drop=not any(frame.index.names))
            write_csv(table, Path(scratch, f"{key.removesuffix('.csv')}.csv"))
        try:
            data = family.read(Path(scratch), simulated=simulated)
        except InputError as error:
            raise _in_frame(error) from None
    chosen = combine(family, data, [Layer(settings or {})])
    return Assessment(family, name, data, chosen, simulated)


def _in_frame(error: InputError) -> InputError:
    """The error with its table and row, in place of a scratch file and its line."""
    if not str(error.file).endswith(".csv"):
        return InputError(error.cause, error.remedy)
    place = f"Table {Path(error.file or '').stem!r}"
    place += f", row {error.line - 2}" if error.line and error.line > 1 else ""
    cause = re.sub(r"\bline (\d+)", lambda line: f"row {int(line[1]) - 2}", error.cause)
    remedy = error.remedy.replace("to the folder", "to the frames")
    return InputError(cause.replace("The file", "The table"), remedy, place)
