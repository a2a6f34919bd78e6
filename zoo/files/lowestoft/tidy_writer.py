"""SAM's data as tidy tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from zoo.files.grid import rows_of
from zoo.files.lowestoft import dataset, larvae
from zoo.files.lowestoft.dataset import CATCHES, Fleet
from zoo.files.lowestoft.roles import CATCH_TABLES, FLEET_TABLES, STOCK_TABLES
from zoo.files.lowestoft.tidy import FLEET_AT_AGE, SUMMED_FLEETS, sole_name
from zoo.files.lowestoft.tidy_supplied import COVARIANCES, OBSERVATION_WEIGHT
from zoo.files.vocabulary import CATCH_AT_AGE, STOCK_AT_AGE, SURVEYS


def tables(data: xr.Dataset) -> dict[str, pd.DataFrame]:
    """The tables that `tidy.read` turns back into `data`. None is empty."""
    fleets, observed, biomass = dataset.fleets_of(data), data["observed"], data["kind"] == "biomass"
    years = (data["first_year"] <= data["year"]) & (data["year"] <= data["last_year"])
    ages = (data["first_age"] <= data["age"]) & (data["age"] <= data["last_age"])
    own = (years & xr.where(biomass, data["age"] == data["age"][0], ages)).transpose(*observed.dims)
    by_fleet = {name: _by_fleet(data, name) for name in FLEET_TABLES}
    weight = {OBSERVATION_WEIGHT: observed.copy(data=dataset.weights(data))}
    is_catch = data["kind"].isin(CATCHES)

    of_catch = {name: by_fleet[name] for name in CATCH_TABLES}
    catch = rows_of(own & is_catch, catch=observed, **of_catch, **weight)
    surveys = rows_of(own & ~is_catch, index=observed, time=data["time"], biomass=biomass, **weight)
    surveys["age"] = surveys["age"].astype(pd.Int64Dtype()).mask(surveys.pop("biomass"))
    for table in (catch, surveys):
        if table[OBSERVATION_WEIGHT].isna().all():
            del table[OBSERVATION_WEIGHT]
    biology = {name: data[name] for name in STOCK_TABLES}
    biology["f_before_spawning"] = first = by_fleet["f_before_spawning"].isel(fleet=0, drop=True)
    beyond = ~own & xr.concat(list(of_catch.values()), "table").notnull().any("table")
    differs = (data["kind"] == "catch") & (by_fleet["f_before_spawning"] != first)
    surveyed = (fleet.name for fleet in fleets if fleet.kind in ("survey", "biomass"))
    if is_catch.sum() == 1 and fleets[0].name != sole_name(surveyed):
        differs |= own & is_catch  # No other table would have its name.
    sums = [(fleet.name, fleets[at].name) for fleet in fleets for at in fleet.members]
    found = {
        CATCH_AT_AGE: catch if is_catch.sum() > 1 else catch.drop(columns="fleet"),
        SURVEYS: surveys,
        STOCK_AT_AGE: rows_of(first.notnull(), **biology),
        FLEET_AT_AGE: rows_of(beyond | differs, **by_fleet),
        SUMMED_FLEETS: pd.DataFrame(sums, columns=["fleet", "member"]),
        COVARIANCES: _correlations(data, fleets),
        "larvae": pd.DataFrame(
            [row for fleet in fleets if fleet.periods for row in larvae.rows(fleet)],
            columns=list(larvae.COLUMNS),
        ),
        "tags": pd.DataFrame(fleets[-1].tags),
    }
    return {name: table for name, table in found.items() if len(table)}


def _by_fleet(data: xr.Dataset, name: str) -> xr.DataArray:
    """A table of the catch fleets along all fleets, with NaN for the others."""
    values = np.full(data["observed"].shape, np.nan)
    values[: dataset.catch_fleets(data)] = dataset.by_catch_fleet(data, name)
    return data["observed"].copy(data=values)


def _correlations(data: xr.Dataset, fleets: Sequence[Fleet]) -> pd.DataFrame:
    """The upper triangle of each matrix, with its diagonal."""
    if all(fleet.correlations is None for fleet in fleets):
        return pd.DataFrame()
    matrices = data["observation_correlation"]
    return rows_of(matrices.notnull() & (data["age"] <= data["other_age"]), correlation=matrices)
