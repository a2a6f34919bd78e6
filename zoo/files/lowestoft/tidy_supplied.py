"""Weights, covariances and correlations of observations, from tidy tables."""

from collections.abc import Iterator, Sequence

import numpy as np

from zoo.errors import InputError, Place
from zoo.files.columns import Columns
from zoo.files.grid import Grid
from zoo.files.lowestoft.comments import COR, WEIGHT
from zoo.files.lowestoft.dataset import Fleet
from zoo.files.lowestoft.supplied import KINDS, Supplied
from zoo.files.vocabulary import Tidy
from zoo.wording import quoted

COVARIANCES, OBSERVATION_WEIGHT = "covariances", "observation_weight"
_COLUMNS = {name.replace("-", "_"): kind for name, kind in KINDS.items()}


def own_grid(years: range, ages: range, source: str = "") -> Grid:
    """The grid of one fleet. A yearly index has one column."""
    labels = {"year": years, "age": ages or range(1), "other_age": ages}
    return Grid(labels, dict.fromkeys(labels, source))


def read(tidy: Tidy, fleets: Sequence[Fleet], rows: Sequence[Columns]) -> list[Supplied]:
    """The weights in each fleet's own `rows`, and the matrices in the table of covariances."""
    found = []
    for at, (fleet, own) in enumerate(zip(fleets, rows, strict=True)):
        if OBSERVATION_WEIGHT not in own:
            continue
        weights = own.measures(OBSERVATION_WEIGHT)
        own.refuse(weights == 0, OBSERVATION_WEIGHT, "is not above 0.", "Write NA for no weight.")
        if not np.isnan(weights).all():
            grid, places = (
                own_grid(fleet.years, fleet.ages),
                [Place.of(own.file)] * len(fleet.years),
            )
            values = grid.array(own, ["year", "age"], weights, repeat=True)
            found.append(Supplied(at, WEIGHT, fleet.years, fleet.ages, values, places))
    if table := tidy.find(COVARIANCES, ["fleet", "age", "other_age"], ["year", *_COLUMNS]):
        found += _matrices(table, fleets)
    return found


def _matrices(table: Columns, fleets: Sequence[Fleet]) -> Iterator[Supplied]:
    """One triangle of a matrix will do, and a correlation needs no diagonal."""
    if not any(column in table for column in _COLUMNS):
        cause = "The header has no column for the values."
        raise InputError(cause, f"Call it {' or '.join(_COLUMNS)}.", table.file)
    places = table.positions("fleet", [fleet.name for fleet in fleets], "the catch or the surveys")
    ageless = [not fleets[at].ages for at in places]
    table.refuse(ageless, "fleet", "has no ages.", f"Give it an {OBSERVATION_WEIGHT} instead.")
    dims = ["year", "age", "other_age"]
    for at in np.unique(places).tolist():
        fleet, own = fleets[at], table.where(places == at)
        grid = own_grid(fleet.years, fleet.ages, f"the data of {quoted(fleet.name)}")
        lines = grid.array(own, dims, own.lines, repeat=True)
        first = np.nan_to_num(lines, nan=own.lines[-1]).min(axis=(1, 2))
        where = [Place.of(own.file, int(line)) for line in first]
        for column in filter(own.__contains__, _COLUMNS):
            kind, numbers = _COLUMNS[column], own.numbers(column, missing=True, least=-np.inf)
            values = grid.array(own, dims, numbers, repeat=True)
            values = np.where(np.isnan(values), values.swapaxes(1, 2), values)
            given = ~np.isnan(values).all(axis=(1, 2), keepdims=True)
            diagonal = np.eye(len(fleet.ages), dtype=bool) & (kind == COR)
            values[given & diagonal & np.isnan(values)] = 1
            grid.require_all(own, dims, given & ~diagonal & np.isnan(np.fmin(lines, lines.mT)))
            if given.any():
                yield Supplied(at, kind, fleet.years, fleet.ages, values, where)
