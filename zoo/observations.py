"""A source of data, and its values beside a fit's predictions."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import xarray as xr

if TYPE_CHECKING:
    from inference import Fit


Kind = Literal["catch", "index", "composition", "weight", "recaptures", "maturity", "mortality"]
BOUNDS = ("lower_bound", "upper_bound")


@dataclass(frozen=True)
class Observation:
    """One source of data, as tables and plots show it.

    Attributes
    ----------
    site
        The model's observed site.
    fleet
        The user's name for the fleet.
    kind
        ``catch`` and ``index`` are amounts, by year and perhaps by age. A ``composition`` is
        proportions that sum to one within a year, and a ``weight`` is that of one fish at age.
        ``recaptures`` are yearly totals of tags, which their site holds cohort by cohort.
        ``maturity`` and natural ``mortality`` are tables by year and age.
    observed
        The data on their natural scale, NaN where missing. Its axes are among ``year``, ``age``,
        ``length``, ``sex``, ``region`` and a larval survey's ``period``.
    predicted
        The deterministic site that predicts them. It has the same axes, and at least their labels.
    censored
        True where only a limit is known, in the shape of `observed`.
    bounds
        The least and greatest true value that each observation allows, if it is only an interval.
    """

    site: str
    fleet: str
    kind: Kind
    observed: xr.DataArray
    predicted: str
    censored: xr.DataArray | None = None
    bounds: tuple[xr.DataArray, xr.DataArray] | None = None


def compared(source: Observation, fit: "Fit") -> xr.Dataset:
    """One source's ``observed`` and ``censored``, beside its prediction and that one's interval."""
    observed = source.observed
    labels = {dim: observed[dim].values for dim in observed.dims}
    predicted = fit.labelled(source.predicted).sel(labels).transpose(*observed.dims)
    censored = False if source.censored is None else source.censored.transpose(*labels).values
    columns = {
        "observed": observed.values,
        "censored": np.broadcast_to(censored, observed.shape),
        "predicted": predicted["estimate"].values,
        **{column: predicted[column].values for column in ("se", "lower", "upper")},
    }
    if source.bounds:
        columns |= {
            n: b.transpose(*labels).values for n, b in zip(BOUNDS, source.bounds, strict=True)
        }
    return xr.Dataset({name: (observed.dims, values) for name, values in columns.items()}, labels)
