"""A stock as tidy tables."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from zoo.files.grid import rows_of
from zoo.files.vocabulary import CATCH, FLEET_WEIGHTS, STOCK_AT_AGE, SURVEYS
from zoo.models.sporc.data import COMPOSITIONS
from zoo.models.sporc.files.layout import ALL


def tables(data: xr.Dataset) -> dict[str, pd.DataFrame]:
    """The tables that `tidy.read` turns back into `data`."""
    return {name: table for name, table in _tables(data) if len(table)}


def _varying(data: xr.Dataset, dims: tuple[str, ...]) -> xr.Dataset:
    """`data` without those of `dims` along which nothing changes."""
    for dim in dims:
        first = data.isel({dim: 0}, drop=True)
        data = first if data.broadcast_equals(first.expand_dims({dim: data[dim].values})) else data
    return data


def _tables(data: xr.Dataset) -> Iterator[tuple[str, pd.DataFrame]]:
    biology = [name for name in ("weight", "maturity", "natural_mortality") if name in data]
    table = _varying(data[biology], ("year", "region"))
    rows = rows_of(table["weight"].notnull(), **{name: table[name] for name in biology})
    yield STOCK_AT_AGE, rows.rename(columns={"weight": "stock_weight"})
    catch = data["catch"].fillna(0.0)
    more = {"se": data["catch_log_sd"]} if "catch_log_sd" in data else {}
    if "catch_pooled" in data:
        more["pooled"] = data["catch_pooled"].astype(int)
    yield CATCH, rows_of((catch >= 0) & (catch > 0).any(["year", "region"]), catch=catch, **more)
    if "index" in data:
        yield SURVEYS, rows_of(data["index"].notnull(), index=data["index"], se=data["index_se"])
    for source in COMPOSITIONS:
        if source in data:
            yield source, _compositions(data, source)
    for name, dims in (("size_at_age", ("year", "region", "sex")), ("ageing_error", ("year",))):
        if name in data:
            shares = _varying(data[[name]], dims)[name]
            keep = shares > 0
            if "year" in shares.dims:
                keep &= (shares != shares.shift(year=1)).any(shares.dims[1:])
            keep[(0,) * (keep.ndim - 1)] = True  # Every length bin is named.
            yield name, rows_of(keep, proportion=shares)
    if "fleet_weight" in data:
        weight = _varying(data[["fleet_weight"]], ("year", "region"))["fleet_weight"]
        yield FLEET_WEIGHTS, rows_of(weight.notnull(), weight=weight)
    if "covariate" in data:
        values = data["covariate"].rename(covariate_name="name")
        yield "covariates", rows_of(values.notnull(), value=values)
    if "released" in data:
        yield "tag_releases", rows_of(data["released"] > 0, released=data["released"])
        yield "tag_recaptures", _recaptures(data)
    if "option" in data:
        chosen = {"option": data["option_name"].values, "value": data["option"].values.astype(int)}
        yield "options", pd.DataFrame(chosen)


def _compositions(data: xr.Dataset, source: str) -> pd.DataFrame:
    structure, size = data[f"{source}_structure"], data[f"{source}_size"]
    size = size.where(structure != "joint", size.isel(sex=0, drop=True))
    keep = (data[source] > 0) & (size > 0)
    table = rows_of(keep, proportion=data[source], sample_size=size, structure=structure)
    table.loc[table["structure"] == "aggregated", "region"] = ALL
    table.loc[table["structure"].isin(["aggregated", "unsexed"]), "sex"] = ALL
    return table


def _recaptures(data: xr.Dataset) -> pd.DataFrame:
    counts = data["recaptured"]
    within = counts["liberty"] + counts["year"] <= data["year"].item(-1) + 1
    keep = (counts > 0) & within
    # A row at the longest time at liberty, if only of zero, says how long tags were looked for.
    keep[min(data.sizes["liberty"], data.sizes["year"]) - 1, 0, 0, 0, 0, 0] |= not keep[-1].any()
    table = rows_of(keep, recaptured=counts).rename(columns={"year": "release_year"})
    table.insert(3, "year", table["release_year"] + table["liberty"] - 1)
    return table.drop(columns="liberty")
