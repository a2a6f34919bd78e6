"""Read a table that is to be smoothed."""

from pathlib import Path

import numpy as np
import xarray as xr

from zoo.files.columns import headings_of, read_columns
from zoo.files.grid import Grid, span
from zoo.files.rows import refuse_where
from zoo.files.wide import read_at_age

RULES = {"weight": "A weight must be 0 or more", "maturity": "A maturity must be from 0 to 1"}
COLUMNS = {"weight": ("stock_weight", "catch_weight", "weight"), "maturity": ("maturity",)}


def impossible(values: np.ndarray, kind: str) -> np.ndarray:
    """Which values break the rule of their kind."""
    return (values < 0) | np.isinf(values) | ((values > 1) & (kind == "maturity"))


def read(path: Path, kind: str) -> xr.DataArray:
    """The table in a file with a header such as ``year,2,3,4``, or a column of a tidy table."""
    headings = headings_of(path, ("year", "age"))
    if "age" in headings and (found := [name for name in COLUMNS[kind] if name in headings]):
        return _column(path, kind, found[0])
    ages, table = read_at_age(path)
    refuse_where(impossible(table.values, kind), table.values, table.rows, RULES[kind])
    return xr.DataArray(table.values, {"year": table.keys, "age": ages}, name=path.name)


def _column(path: Path, kind: str, name: str) -> xr.DataArray:
    rows = read_columns(path, ("year", "age", name))
    labels = {"year": span(rows, "year", 9999), "age": span(rows, "age", 9999)}
    values = rows.measures(name, most=1.0 if kind == "maturity" else np.inf)
    table = Grid(labels, {}).array(rows, list(labels), values)
    return xr.DataArray(table, labels, list(labels), name=f"{name} in {path.name}")
