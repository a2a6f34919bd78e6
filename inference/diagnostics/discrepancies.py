"""Statistics in which data can differ from a model's replicates of them, and their p-values.

Values are (draw, time, group, place), with zero in the gaps. `place` is the last axis of a site
other than time, and `group` stands for any others. A statistic that has too few values is None.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

FEWEST, TAIL, MOST_CELLS = 5, 10, 15
CELLS = (1, 2, 3)


@dataclass(frozen=True, eq=False)
class Table:
    """One site's `values` by draw, which of them are `present`, and their `times`."""

    values: np.ndarray
    present: np.ndarray
    times: np.ndarray

    @classmethod
    def of(
        cls, values: np.ndarray, present: np.ndarray, axis: int | None, times: np.ndarray
    ) -> "Table":
        """From the site's own shape, in which time is this `axis`, if it has any."""
        values = np.where(present, values, 0.0)
        if axis is None:
            values, present, axis = values[:, None], present[None], 0
        values, present = np.moveaxis(values, axis + 1, 1), np.moveaxis(present, axis, 0)
        places = next((size for size in present.shape[:0:-1] if size > 1), 1)
        present = present.reshape(len(present), -1, places)
        order = np.argsort(times, kind="stable")
        used = order[present[order].any(axis=(1, 2))]
        return cls(values.reshape(-1, *present.shape)[:, used], present[used], times[used])

    def changes(self) -> "Table":
        """The differences between successive times."""
        both = self.present[1:] & self.present[:-1]
        return Table(np.diff(self.values, axis=1) * both, both, self.times[1:])

    def centred(self) -> "Table":
        """Each cell's values less their mean over time."""
        means = self.values.sum(axis=1, keepdims=True) / np.maximum(self.present.sum(axis=0), 1)
        return Table((self.values - means) * self.present, self.present, self.times)

    def elapsed(self, window: np.ndarray | bool = True) -> np.ndarray:
        """Each value's time since the middle of its cell's, and zero outside the `window`."""
        seen, times = self.present & np.reshape(window, (-1, 1, 1)), self.times[:, None, None]
        return seen * (times - (seen * times).sum(axis=0) / np.maximum(seen.sum(axis=0), 1))


def mean(table: Table) -> np.ndarray:
    return table.values.sum(axis=CELLS) / table.present.sum()


def size(table: Table) -> np.ndarray | None:
    """The root mean square."""
    count = table.present.sum()
    return np.sqrt(np.square(table.values).sum(axis=CELLS) / count) if count > 1 else None


def spread(table: Table) -> np.ndarray | None:
    """The standard deviation."""
    about = (table.values - mean(table)[:, None, None, None]) * table.present
    return size(Table(about, table.present, table.times))


def extreme(table: Table) -> np.ndarray:
    return np.abs(table.values).max(axis=CELLS)


def trend(table: Table) -> np.ndarray | None:
    """The slope over time that the cells have in common."""
    time = table.elapsed()
    if len(table.times) < FEWEST or not time.any():
        return None
    return (table.values * time).sum(axis=CELLS) / np.square(time).sum()


def correlation(table: Table, axis: int) -> np.ndarray | None:
    """The correlation about zero between each value and the next along an `axis` of a draw."""
    values, present = np.moveaxis(table.values, axis + 1, 1), np.moveaxis(table.present, axis, 0)
    both = present[1:] & present[:-1]
    if both.sum() < FEWEST:
        return None
    x, y = values[:, 1:][:, both], values[:, :-1][:, both]
    return (x * y).sum(axis=1) / np.sqrt(np.square(x).sum(axis=1) * np.square(y).sum(axis=1))


def drift(table: Table, others: Sequence[Table]) -> np.ndarray | None:
    """The part of the `trend` that the trends of the `others` over those times do not explain.

    A process that is drawn afresh moves every source, and this takes it out again. The regression
    is over the draws and treats them all alike, so one of them may be the data.
    """
    if (slope := trend(table)) is None:
        return None
    columns = []
    for other in others:
        time = other.elapsed((other.times >= table.times[0]) & (other.times <= table.times[-1]))
        if (known := time.any(axis=0)).any():
            slopes = (other.values * time).sum(axis=1)[:, known] / np.square(time).sum(axis=0)[
                known
            ]
            columns.append(slopes if known.sum() <= MOST_CELLS else slopes.mean(1, keepdims=True))
    if not columns:
        return None
    x = np.column_stack([np.ones(len(slope)), *columns])
    sound = np.isfinite(x).all(axis=1) & np.isfinite(slope)
    if sound.sum() < 2 * x.shape[1]:
        return None
    left, x, y = np.full(len(slope), np.nan), x[sound], slope[sound]
    errors = y - np.median(y)
    for _ in range(10):  # Cauchy's weights, since a few draws of a process run wild
        root = 1 / np.hypot(errors, 2 * np.median(np.abs(errors)) or 1.0)
        errors = y - x @ np.linalg.lstsq(x * root[:, None], y * root)[0]
    left[sound] = errors
    return left


def upper_tail(excess: np.ndarray) -> float:
    """The chance that `excess` is not negative. Beyond its last few draws it falls exponentially.

    A count alone could never be small enough to stand out among many tests.
    """
    if (count := np.count_nonzero(excess >= 0)) >= TAIL or len(excess) <= 2 * TAIL:
        return (count + 1) / (len(excess) + 1)
    edge, *top = np.sort(excess)[-TAIL - 1 :]
    scale = np.mean(top) - edge
    beyond = TAIL * np.exp(edge / scale) if scale > 0 else 1.0  # a tied tail has no shape
    return float(max(count, beyond) / len(excess))
