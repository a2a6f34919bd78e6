"""POP's data, arranged as the model function reads them."""

from typing import Annotated, TypeAlias, TypedDict

import numpy as np
import xarray as xr

from zoo.arrays import Array, ByAge, ByYear
from zoo.declarations import Priors
from zoo.models.pop.files import FIXED_SELECTIVITY
from zoo.models.pop.settings import PopSettings

BySexAge: TypeAlias = Annotated[Array, "sex", "age"]
ByYearSexAge: TypeAlias = Annotated[Array, "year", "sex", "age"]


class Index(TypedDict):
    """A survey's log index and its sd, in the `years` at these positions."""

    years: ByYear
    log: ByYear
    sd: ByYear
    present: ByYear


class Proportions(TypedDict):
    """A fleet's proportions at age and the trips behind them, in the `years` at these positions."""

    years: ByYear
    observed: ByYearSexAge
    trips: ByYear
    present: ByYearSexAge


class PopData(TypedDict):
    """The model's numbers. Observations are by fleet.

    Attributes
    ----------
    assessed
        The years whose catch the stock must be able to give. A peel leaves out the later ones.
    known_selectivity
        The three parameters of each fleet's curve, for the surveys that have no proportions.
    """

    catch: ByYear
    weight: BySexAge
    maturity: ByAge
    assessed: ByYear
    known_selectivity: Annotated[Array, "fleet", "parameter"]
    index: dict[str, Index]
    proportions: dict[str, Proportions]
    priors: Priors


def modelled(data: xr.Dataset, settings: PopSettings) -> xr.Dataset:
    """The data in the model's years."""
    return data.sel(year=slice(None, settings.last_year))


def years_with(data: xr.Dataset, variable: str) -> dict[str, np.ndarray]:
    """For each fleet that has such observations, the positions of the years that do."""
    values = data[variable].values
    seen = np.isfinite(values).reshape(*values.shape[:2], -1).any(axis=2)
    rows = zip(data["fleet"].values.tolist(), seen, strict=True)
    return {fleet: np.flatnonzero(row) for fleet, row in rows if row.any()}


def arrays(data: xr.Dataset, priors: Priors) -> PopData:
    """The model's numbers, for the data that `modelled` returns."""
    known = np.column_stack([data[f"fixed_{name}"] for name in FIXED_SELECTIVITY])
    return PopData(
        catch=data["catch"].values,
        weight=data["weight"].values,
        maturity=data["maturity"].values,
        assessed=np.ones(data.sizes["year"], dtype=bool),
        # A survey that loses its proportions to `last_year` takes the report's usual curve.
        known_selectivity=np.where(np.isnan(known), list(FIXED_SELECTIVITY.values()), known),
        index={
            fleet: _index(data.sel(fleet=fleet), years)
            for fleet, years in years_with(data, "index").items()
        },
        proportions={
            fleet: _proportions(data.sel(fleet=fleet), years)
            for fleet, years in years_with(data, "proportions").items()
        },
        priors=priors,
    )


def _index(fleet: xr.Dataset, years: np.ndarray) -> Index:
    return Index(
        years=years,
        log=np.log(fleet["index"].values[years]),
        sd=fleet["index_sd"].values[years],
        present=np.ones(len(years), dtype=bool),
    )


def _proportions(fleet: xr.Dataset, years: np.ndarray) -> Proportions:
    observed = fleet["proportions"].values[years]
    return Proportions(
        years=years,
        observed=np.nan_to_num(observed, nan=0.5),
        trips=fleet["trips"].values[years],
        present=np.isfinite(observed),
    )
