"""Sentences on values that the model takes as real, but that look like gaps in the data."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from zoo.wording import listed


def on_zeros(data: xr.Dataset) -> Iterator[str]:
    """Zeros at an age above one that has a value, and a stock that cannot spawn."""
    weight, maturity = data["weight"].values, data["maturity"].values
    tables = {f"{sex} weight": row for sex, row in zip(data["sex"].values, weight, strict=True)}
    for name, values in (tables | {"maturity": maturity}).items():
        if len(ages := data["age"].values[(values == 0) & (np.cumsum(values) > 0)]):
            yield (
                f"The {name} is 0 at age {listed(ages)}, though not at a younger age. "
                "The fit and the advice take that as real. If it stands for unknown, fill it in."
            )
    if not (weight[0] * maturity).any():
        yield "No age has both a maturity and a female weight above 0, so the stock cannot spawn."
