"""SAM's sources of data, as tables and figures show them and as a simulation replaces them."""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from zoo.distributions.squeezed_beta import unsqueezed
from zoo.models.sam.data import arrays, table_of
from zoo.models.sam.design import Design, Field
from zoo.models.sam.fleets import Fleet, own_years
from zoo.models.sam.table_sites import in_words
from zoo.observations import Kind, Observation

TABLE_KINDS: Mapping[str, Kind] = {"maturity": "maturity", "natural_mortality": "mortality"}


def sources(data: xr.Dataset, design: Design) -> Iterator[Observation]:
    """The fleets and then the modelled tables, for the data that `modelled` returns."""
    for index, fleet in enumerate(design.fleets):
        kind: Kind = "catch" if fleet.kind in ("catch", "summed") else "index"
        if fleet.kind == "tags":
            kind, table = "recaptures", _recaptures(data, design, fleet)
        else:
            columns = {fleet.axis or "age": fleet.cells[1]}
            table = data[fleet.source].isel(fleet=index, drop=True).isel(columns, drop=True)
        table = table.isel(year=own_years(data, index))
        yield Observation(fleet.site, fleet.name, kind, table, f"{fleet.site}_predicted")
    for field in design.fields:
        site, kind = field.names.observed, TABLE_KINDS.get(field.table, "weight")
        table = xr.DataArray(table_of(data, field), {axis: data[axis] for axis in ("year", "age")})
        known = table["year"].values[table.notnull().any("age").values]
        table = table.sel(year=slice(known[0], known[-1])) if len(known) else table
        yield Observation(site, _name(field, design), kind, table, f"{site}_predicted")


def _name(field: Field, design: Design) -> str:
    several = len(design.fields_of(field.table)) > 1
    return in_words(field.table).capitalize() + f" of {design.fleets[field.place].name}" * several


def _recaptures(data: xr.Dataset, design: Design, fleet: Fleet) -> xr.DataArray:
    """The tags found, by the year of their release."""
    numbers, years = arrays(data, design), data.sizes["year"]
    counted = np.asarray(numbers["present"][fleet.site])
    year, found = (
        np.asarray(numbers["tags"]["year"])[counted],
        data["tag_recaptured"].values[counted],
    )
    totals = np.where(np.bincount(year, minlength=years), np.bincount(year, found, years), np.nan)
    return xr.DataArray(totals, {"year": data["year"]})


def with_values(
    data: xr.Dataset, used: xr.Dataset, design: Design, values: Mapping[str, np.ndarray]
) -> xr.Dataset:
    """`data` with these values of the sites, wherever the part of it that is `used` has one."""
    younger = int(used["age"][0] - data["age"][0])
    new = {
        name: np.full(data[name].shape, np.nan) for name in ("observed", "larvae") if name in data
    }
    for index, fleet in enumerate(design.fleets):
        if fleet.kind == "tags":
            new["tag_recaptured"] = np.asarray(values[fleet.site], dtype=float)
            continue
        table = new[fleet.source][index, :, younger if fleet.axis == "age" else 0 :]
        gaps = np.isnan(used[fleet.source].values[index][fleet.cells])
        table[fleet.cells] = np.where(gaps, np.nan, np.exp(values[fleet.site]))
    for field in design.fields:
        drawn, whole = values[field.names.observed], data[field.table].values
        tables = new.setdefault(field.table, whole.copy()).reshape(-1, *whole.shape[-2:])
        table = tables[field.place, :, younger : younger + used.sizes["age"]]
        drawn = unsqueezed(drawn) if field.table == "maturity" else np.exp(drawn)
        table[:] = np.where(np.isnan(table), np.nan, drawn)
    return data.assign({name: data[name].copy(data=table) for name, table in new.items()})
