"""One table as a reader meets it, whether it is a text file, a workbook's sheet or a data frame."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from zoo.errors import InputError, Place

Cells = dict[int, list[str]]
"""The text of each cell, by the number of its row."""

UNCALCULATED, MERGED = "#UNCALCULATED!", "#MERGED!"
ERROR_VALUE = re.compile(r"#[A-Z/0_]+[!?]|#{3,}|Err:\d{3}")
_FAULTS = {
    UNCALCULATED: (
        "is a formula whose result the workbook does not hold.",
        "Open the workbook in a spreadsheet program, recalculate it and save it.",
    ),
    MERGED: ("is merged with another cell.", "Unmerge the cells, and give each its own value."),
}


@dataclass(frozen=True)
class Sheet(Place):
    """The place of a table, with the means to read it.

    Attributes
    ----------
    cells
        Gives the cells of a workbook's sheet or a frame. A text file has none until it is split.
    """

    cells: Callable[[], Cells] | None = field(default=None, compare=False, repr=False)

    @property
    def path(self) -> Path:
        """The file, which a frame does not have."""
        return Path(self.file or "")


Source = Path | Sheet
"""What every reader of a table takes."""


def as_sheet(source: Source) -> Sheet:
    return source if isinstance(source, Sheet) else Sheet(source)


def of_frame(name: object, frame: object) -> Sheet:
    """A data frame as a sheet. A named index counts as a column."""
    if not isinstance(frame, pd.DataFrame) or not isinstance(name, str) or Path(name).name != name:
        raise InputError(f"{name!r} is not a named table.", "Give DataFrames by name.")

    def cells() -> Cells:
        table = with_index(frame)
        columns = [map(as_text, column.array) for _, column in table.items()]
        rows = map(list, zip(*columns, strict=True))
        return dict(enumerate([[as_text(heading) for heading in table.columns], *rows], -1))

    return Sheet(frame=name.removesuffix(".csv"), cells=cells)


def with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` with each named level of its index as a column, unless it is one already."""
    levels = [name for name in frame.index.names if name and name not in frame.columns]
    return (frame.reset_index(levels) if levels else frame).reset_index(drop=True)


def as_text(value: object) -> str:
    """A cell's value as text that reads back exactly, and empty if it is missing."""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(value).removesuffix(".0")
    return unicodedata.normalize("NFC", " ".join(str(value).split()))


def spreadsheet_fault(cell: str) -> tuple[str, str] | None:
    """If a cell holds no value but a spreadsheet's mark, the end of a cause, and a remedy."""
    if not ERROR_VALUE.fullmatch(cell):
        return None
    remedy = "Mend the formula or widen the column, and save the table again."
    return _FAULTS.get(cell, ("is a spreadsheet's error value.", remedy))
