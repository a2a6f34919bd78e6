"""Read a table that is to be smoothed."""

from pathlib import Path

import numpy as np
import xarray as xr

from zoo.files.rows import refuse_where
from zoo.files.wide import read_at_age

RULES = {"weight": "A weight must be 0 or more", "maturity": "A maturity must be from 0 to 1"}


def impossible(values: np.ndarray, kind: str) -> np.ndarray:
    """Which values break the rule of their kind."""
    return (values < 0) | np.isinf(values) | ((values > 1) & (kind == "maturity"))


def read(path: Path, kind: str) -> xr.DataArray:
    """The table in a file with a header such as ``year,2,3,4``."""
    ages, table = read_at_age(path)
    refuse_where(impossible(table.values, kind), table.values, table.rows, RULES[kind])
    return xr.DataArray(table.values, {"year": table.keys, "age": ages}, name=path.name)
