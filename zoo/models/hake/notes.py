"""Sentences for the summary: how deviations are treated, and what in the data looks like a gap."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from zoo.models.hake.design import held_steps
from zoo.models.hake.lines import UNSELECTED
from zoo.models.hake.settings import HakeSettings
from zoo.wording import listed


def on_deviations(settings: HakeSettings) -> Iterator[str]:
    if settings.deviations == "penalised":
        yield "Deviations are penalised, and the objective is Stock Synthesis's."
    else:
        yield "Deviations are independent random effects, with no sum-to-zero constraint."
    if settings.bias_correction == "full":
        yield "Every recruitment has the full bias correction, in place of the ramp."
    else:
        form = "The bias ramp rises from {:g} to {:g}, falls from {:g} to {:g}, and peaks at {:g}."
        yield form.format(*settings.ramp or ())


def on_data(data: xr.Dataset) -> Iterator[str]:
    """Zeros and gaps that the model takes as real, and rows that it leaves out."""
    years, selected = data["year"].values, held_steps(data) != UNSELECTED
    for i, name in enumerate(data["fleet"].values):
        own = data.isel(fleet=i)
        fishes = (own["kind"].item() == "catch") & (years < years[-1])
        if len(gaps := years[fishes & own["catch"].isnull().values]):
            yield f"The catch of {name} is unknown in {listed(gaps)}, and is taken to be 0."
        weight, used = own["weight"].values, fishes | own["index"].notnull().values
        odd = (weight == 0) & ((weight.cumsum(axis=1) > 0) | weight.any(axis=0))
        yield from _zeros(data, f"weight of {name}", odd & selected[i] & used[:, None])
    fecundity = data["fecundity"].values
    yield from _zeros(data, "fecundity", (fecundity == 0) & (fecundity.cumsum(axis=1) > 0))
    if len(barren := years[~fecundity.any(axis=1)]):
        yield f"No fish is mature in {listed(barren)}: the fecundity is 0 at every age."
    if outside := data.attrs.get("rows_outside"):
        yield f"Rows of the data file outside the model's years, not fitted: {outside}."


def _zeros(data: xr.Dataset, name: str, odd: np.ndarray) -> Iterator[str]:
    """A sentence on the cells of a (year, age) table that `odd` marks, if there are any."""
    if odd.any():
        years, ages = data["year"].values[odd.any(axis=1)], data["age"].values[odd.any(axis=0)]
        yield (
            f"The {name} has zeros at age {listed(ages)} in {listed(years)}. "
            "The fit and the advice take them as real. If they stand for unknown, fill them in."
        )
