"""The real observations of all sites along one axis, with one entry for each independent term."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from inference.errors import ModelError
from inference.problem import Problem
from inference.results.estimates import unnamed_axes


@dataclass(frozen=True)
class Labels:
    """What tells one observation from another, beyond the axes of its site.

    Attributes
    ----------
    sites
        The observed sites that hold real data, each with labels that all its elements have.
    axes
        An axis named ``anything_time`` counts as ``time``, if that is among these.
    """

    sites: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    axes: Collection[str] = ()

    def common(self, dim: str) -> str:
        ending = dim.rpartition("_")[2]
        return ending if ending in self.axes else dim


def dims_of(problem: Problem, site: str, count: int) -> list[str]:
    """The names of a site's `count` axes."""
    named = list(problem.dims.get(site, ()))
    return named if len(named) == count else unnamed_axes(site, count)


def labels_at(
    problem: Problem, site: str, ndim: int, chosen: np.ndarray, labels: Labels
) -> pd.DataFrame:
    """A row of labels for each `chosen` place along the first of a site's `ndim` axes."""
    places, frame = np.argwhere(chosen), {"site": site, **labels.sites.get(site, {})}
    for axis, dim in enumerate(dims_of(problem, site, ndim)[: chosen.ndim]):
        ticks = np.asarray(problem.coords.get(dim, range(chosen.shape[axis])))
        frame[labels.common(dim)] = ticks[places[:, axis]]
    return pd.DataFrame(frame, index=range(len(places)))


class Terms:
    """The terms of a likelihood: elements, vectors that have only a joint density, or groups.

    Parameters
    ----------
    present, axes
        By site, which elements are real, and how many of its first axes tell its terms apart.
    shares
        The sites whose vectors sum to one.
    group_by
        The labels that the terms of a group have in common.

    Attributes
    ----------
    table
        The labels of each term.
    """

    def __init__(
        self,
        problem: Problem,
        present: Mapping[str, np.ndarray],
        axes: Mapping[str, int],
        shares: Collection[str],
        labels: Labels,
        group_by: str | Sequence[str] | None,
    ) -> None:
        self._present, self._shares = present, shares
        self._counted = {
            n: np.asarray(m.any(axis=tuple(range(axes[n], m.ndim)))) for n, m in present.items()
        }
        frames = [
            labels_at(problem, n, present[n].ndim, c, labels) for n, c in self._counted.items()
        ]
        self.table = table = pd.concat(frames, ignore_index=True)
        self._group: np.ndarray | None = None
        if keys := [group_by] if isinstance(group_by, str) else list(group_by or ()):
            if not set(keys) <= set(table):
                known = ", ".join(table)
                raise ModelError(f"group_by cannot be {group_by!r}. Choose from: {known}.")
            self._group = table.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
            self.table = table[keys].drop_duplicates()

    def summed(self, terms: Mapping[str, np.ndarray]) -> np.ndarray:
        """Log densities by site, as (chain, draw, term)."""
        return self._grouped([terms[name][:, :, kept] for name, kept in self._counted.items()])

    def averaged(self, data: Mapping[str, np.ndarray]) -> np.ndarray:
        """One number for each term of some `data` by site, as (chain, draw, term).

        A vector gives the mean of its real elements, or if it sums to one its mean bin, counting
        from 0. A group gives the mean of its terms.
        """
        columns = []
        for name, kept in self._counted.items():
            values, real = data[name][:, :, kept], self._present[name][kept]
            if real.ndim > 1:
                real = real.reshape(len(real), -1)
                values = np.where(real, values.reshape(*values.shape[:2], *real.shape), 0.0)
                if name in self._shares:
                    values = values @ np.arange(real.shape[1])
                else:
                    values = values.sum(axis=-1) / real.sum(axis=-1)
            columns.append(values)
        values = self._grouped(columns)
        return values if self._group is None else values / np.bincount(self._group)

    def _grouped(self, columns: Sequence[np.ndarray]) -> np.ndarray:
        values = np.concatenate(columns, axis=2)
        if self._group is None:
            return values
        order = np.argsort(self._group, kind="stable")
        starts = np.flatnonzero(np.diff(self._group[order], prepend=-1))
        return np.add.reduceat(values[:, :, order], starts, axis=2)
