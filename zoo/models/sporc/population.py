"""A fitted SPoRC stock, as reference points and forecasts need it."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from zoo.biology.population import Population
from zoo.biology.recruitment import beverton_holt
from zoo.models.sporc.arrays import fecundity
from zoo.models.sporc.axes import Axes, block_of
from zoo.models.sporc.data import CELL
from zoo.models.sporc.parameters import known_mortality
from zoo.models.sporc.settings import SporcSettings


def population(
    data: xr.Dataset, settings: SporcSettings, sites: Mapping[str, xr.DataArray]
) -> Population:
    """Local density dependence is taken as one curve, with the mean steepness of the recruits."""
    cells, options = Axes.of(data, *CELL), settings.recruitment
    fisheries = [fleet for fleet in settings.fleets if f"{fleet}.F" in sites]
    rates = [sites[f"{fleet}.F"] * sites[f"{fleet}.selectivity"] for fleet in fisheries]
    f: Any = sum(rates[1:], rates[0])
    weight = cells.label(data["weight"].values)
    if "fleet_weight" in data:
        f = xr.concat(xr.broadcast(*rates), "fleet").assign_coords(fleet=fisheries)
        weight = data["fleet_weight"].sel(fleet=fisheries)
        weight = weight.squeeze([dim for dim in CELL if data.sizes[dim] == 1], drop=True)
    curve = None
    if options.model == "beverton_holt":
        r0, steepness = sites["R0"].values, sites["steepness"]
        ssb0 = sites["ssb0"].values.reshape(len(r0), -1).sum(1)
        if "region" in steepness.dims:
            steepness = (steepness * sites["recruitment_share"]).sum("region")

        def curve(ssb: Any) -> Any:
            return beverton_holt(ssb, r0, ssb0, steepness.values)

    m = sites.get("natural_mortality")
    return Population(
        numbers=sites["numbers"],
        fishing_mortality=f,
        pressure="fishing_mortality",
        natural_mortality=cells.label(known_mortality(data, settings)) if m is None else m,
        fecundity=cells.label(fecundity(data, settings).values),
        catch_weight=weight,
        f_before_spawning=settings.spawn_time,
        m_before_spawning=settings.spawn_time,
        movement=_movement(data, settings, sites.get("movement_rate")),
        recruitment_curve=curve,
        recruitment_lag=options.lag or 1,
        recruitment_sd=sites["sigma_R"],
        bias_corrected=options.bias_correction,
    )


def _movement(data: xr.Dataset, settings: SporcSettings, rates: Any) -> xr.DataArray | None:
    if rates is None:
        return None
    ages, options = data["age"], settings.movement
    if "movement_age_block" in rates.dims:
        block = ages.copy(data=block_of(ages.values, options.age_blocks))
        rates = rates.isel(movement_age_block=block).drop_vars("movement_age_block")
    moves = (ages > ages.item(0)) | options.recruits_move
    return xr.where(moves, rates, 1.0 * (rates["region"] == rates["destination"]))
