"""The tidy CSV layout: each file's columns, and how its rows become an array."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from zoo.errors import InputError
from zoo.files.columns import Columns
from zoo.sporc.data import MOST_CELLS

ALL = "all"


@dataclass(frozen=True)
class File:
    """The columns that a file needs, those that it may have, and what it holds."""

    required: tuple[str, ...]
    optional: tuple[str, ...]
    content: str = ""


_WHERE = ("year", "region", "sex")
_SAMPLES = ("region", "sex", "structure")
FILES = {
    "biology": File(
        ("age", "weight", "maturity"), (*_WHERE, "natural_mortality"), "weight and maturity at age"
    ),
    "catch": File(("fleet", "year", "catch"), ("region", "log_sd"), "each fishery's yearly catch"),
    "index": File(("fleet", "year", "index", "se"), ("region",)),
    "age_comps": File(("fleet", "year", "age", "proportion", "sample_size"), _SAMPLES),
    "length_comps": File(("fleet", "year", "length", "proportion", "sample_size"), _SAMPLES),
    "size_at_age": File(("age", "length", "proportion"), _WHERE, "the lengths of each age"),
    "ageing_error": File(("age", "observed_age", "proportion"), ("year",)),
    "fleet_weights": File(("fleet", "age", "weight"), _WHERE),
    "covariates": File(("name", "year", "value"), ("region",)),
    "tag_releases": File(("year", "age", "released"), ("region", "sex"), "the fish tagged"),
    "tag_recaptures": File(
        ("release_year", "year", "age", "recaptured"),
        ("release_region", "region", "sex"),
        "the tags returned",
    ),
}
SOURCES = {"age": "biology.csv", "sex": "biology.csv", "length": "size_at_age.csv"}


class Grid:
    """The stock's labels, which place each row of a file."""

    def __init__(self, labels: Mapping[str, Sequence[Any]]) -> None:
        self.labels = dict(labels)

    def positions(self, table: Columns, column: str) -> np.ndarray:
        """Each row's place along an axis. The column may be left out if the axis has one label."""
        dim = column.removeprefix("release_").removeprefix("observed_")
        if column in table:
            return table.positions(column, self.labels[dim], SOURCES.get(dim, "catch.csv"))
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
