"""From the rows of a tidy table to a labelled array, and back."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from zoo.errors import InputError
from zoo.files.columns import Columns
from zoo.files.limits import MOST_CELLS, check_count


class Grid:
    """The stock's labels, which place each row of a file.

    `sources` names the file that each axis comes from, where that is not ``catch.csv``.
    """

    def __init__(self, labels: Mapping[str, Sequence[Any]], sources: Mapping[str, str]) -> None:
        self.labels, self.sources = dict(labels), sources

    def positions(self, table: Columns, column: str) -> np.ndarray:
        """Each row's place along an axis. The column may be left out if the axis has one label."""
        dim = column.removeprefix("release_").removeprefix("observed_")
        if column in table:
            return table.positions(column, self.labels[dim], self.sources.get(dim, "catch.csv"))
        if len(self.labels[dim]) > 1:
            cause = f"The stock has more than one {dim}, but this file has no column {column}."
            raise InputError(cause, "Add it.", table.file)
        return np.zeros(len(table.lines), int)

    def empty(self, table: Columns, dims: Sequence[str], fill: float = np.nan) -> np.ndarray:
        shape = [
            len(self.labels[dim.removeprefix("release_").removeprefix("observed_")]) for dim in dims
        ]
        if np.prod(shape, dtype=float) > MOST_CELLS:
            cause = f"Its {', '.join(dims)} make more than {MOST_CELLS:,} cells."
            raise InputError(cause, "Check for a mistyped label, or use fewer.", table.file)
        return np.full(shape, fill)

    def array(
        self, table: Columns, dims: Sequence[str], values: np.ndarray, *, repeat: bool = False
    ) -> np.ndarray:
        """The `values` of the rows, with NaN elsewhere. They may `repeat` along absent columns."""
        given = [dim for dim in dims if dim in table or not repeat]
        at = [self.positions(table, dim) for dim in given]
        table.check_unique(at, [dim for dim in given if dim in table])
        array = self.empty(table, dims)
        order = [dims.index(dim) for dim in given]
        front = np.moveaxis(array, order, range(len(order)))
        front[tuple(at)] = values.reshape(-1, *[1] * (len(dims) - len(given)))
        return array

    def require_all(self, table: Columns, dims: Sequence[str], absent: np.ndarray) -> None:
        """Refuse a table that leaves cells out."""
        if absent.any():
            cell = zip(dims, np.argwhere(absent)[0], strict=True)
            words = [f"{dim} {self.labels[dim][at]}" for dim, at in cell if dim in table]
            raise InputError(f"There is no row for {', '.join(words)}.", "Add it.", table.file)


def span(table: Columns, column: str, most: int, fewest: int = 3) -> list[int]:
    """Every whole number from the least in a column of years or ages to the greatest."""
    values = table.whole(column, most)
    count = int(np.ptp(values)) + 1
    check_count(count, f"{column}s", table.file, int(table.lines[values.argmax()]))
    if count < fewest:
        cause = f"The file spans only {count} {column}{'s' * (count > 1)}."
        raise InputError(cause, f"Give at least {fewest}.", table.file)
    return list(range(values.min(), values.max() + 1))


def rows_of(keep: xr.DataArray, /, **columns: xr.DataArray) -> pd.DataFrame:
    """A row for each cell to `keep`, with its labels and its value in each of `columns`."""
    at = np.nonzero(keep.values)
    labels = {dim: keep[dim].values[where] for dim, where in zip(keep.dims, at, strict=True)}
    values = {
        n: c.broadcast_like(keep).transpose(*keep.dims).values[at] for n, c in columns.items()
    }
    return pd.DataFrame(labels | values)
