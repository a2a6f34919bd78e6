"""From the rows of a tidy table to a labelled array, and back."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from zoo.errors import InputError
from zoo.files.columns import Columns, Labels
from zoo.files.limits import MOST_CELLS, check_count

LONE_GAP, ANY_GAP = 3, 20
"""The most years or ages that may be absent before a single last one, and before several."""


class Grid:
    """The stock's labels, which place each row of a file.

    `sources` names the table that each axis comes from, where that is not the catch.
    """

    def __init__(self, labels: Mapping[str, Labels], sources: Mapping[str, str]) -> None:
        self.labels, self.sources = dict(labels), sources

    def positions(self, table: Columns, column: str) -> np.ndarray:
        """Each row's place along an axis. The column may be left out if the axis has one label."""
        dim = column.removeprefix("release_").removeprefix("observed_")
        if column in table:
            return table.positions(column, self.labels[dim], self.sources.get(dim, "the catch"))
        if len(self.labels[dim]) > 1:
            cause = f"The stock has more than one {dim}, but this table has no column {column}."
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
        front[tuple(at)] = values.reshape(len(values), *[1] * (len(dims) - len(given)))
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
    distinct = np.unique(values)
    refuse_strays(table, column, distinct, distinct[[len(distinct) // 2]])
    count = int(np.ptp(values)) + 1
    check_count(count, f"{column}s", table.file, int(table.lines[values.argmax()]))
    if count < fewest:
        cause = f"The table spans only {count} {column}{'s' * (count > 1)}."
        raise InputError(cause, f"Give at least {fewest}.", table.file)
    return list(range(values.min(), values.max() + 1))


def refuse_strays(table: Columns, column: str, every: np.ndarray, sound: np.ndarray) -> None:
    """Refuse a year or age so far from the rest that a typing mistake would stretch the model.

    `every` has the values of all tables that set the axis, and `sound` some that are not in doubt.
    """
    distinct, values = np.unique(every), table.numbers(column)
    for at in np.flatnonzero(np.diff(distinct) - 1 > LONE_GAP):
        before, after = distinct[at : at + 2]
        late = after > sound.max()
        far, nearest = (distinct[at + 1 :], before) if late else (distinct[: at + 1], after)
        if (len(far) == 1 and len(distinct) > 2) or after - before - 1 > ANY_GAP:
            cause = f"is far from the other {column}s, which {'end' if late else 'start'} at"
            remedy = f"Correct it. If it is right, add rows for the {column}s between."
            table.refuse(np.isin(values, far), column, f"{cause} {nearest}.", remedy)


def are_alike(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two surveys' values, on the same grid, are mostly the same, as a copy's would be."""
    same = one[(one == other) & (one > 0)]
    return len(set(same)) > 2 and 2 * len(same) > min((one > 0).sum(), (other > 0).sum())


def rows_of(keep: xr.DataArray, /, **columns: xr.DataArray) -> pd.DataFrame:
    """A row for each cell to `keep`, with its labels and its value in each of `columns`."""
    at = np.nonzero(keep.values)
    labels = {dim: keep[dim].values[where] for dim, where in zip(keep.dims, at, strict=True)}
    values = {
        n: c.broadcast_like(keep).transpose(*keep.dims).values[at] for n, c in columns.items()
    }
    return pd.DataFrame(labels | values)
