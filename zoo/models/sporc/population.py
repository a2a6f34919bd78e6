"""A fitted SPoRC stock, as reference points and forecasts need it."""

from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from zoo.biology.population import Population
from zoo.biology.recruitment import beverton_holt
from zoo.models.sporc.settings import SporcSettings


def population(settings: SporcSettings, sites: Mapping[str, xr.DataArray]) -> Population:
    """The stock as the model's own sites describe it."""
    numbers, fecundity, options = sites["numbers"], sites["fecundity"], settings.recruitment
    if "sex" in numbers.dims:
        fecundity = fecundity * (numbers["sex"] == numbers["sex"].item(0))
    stock_weight = sites["stock_weight"].isel(sex=0, drop=True, missing_dims="ignore")
    fisheries = [fleet for fleet in settings.fleets if f"{fleet}.F" in sites]
    rates = {fleet: sites[f"{fleet}.F"] * sites[f"{fleet}.selectivity"] for fleet in fisheries}
    weight = sites.get("catch_weight")
    if weight is None:
        weight = _by_fleet({fleet: sites[f"{fleet}.catch_weight"] for fleet in fisheries})
    first, *others = (_over_regions(sites[f"{fleet}.catch_predicted"]) for fleet in fisheries)
    local = options.density_dependence == "local" and "region" in numbers.dims
    return Population(
        numbers=numbers,
        fishing_mortality=_by_fleet(rates),
        pressure="fishing_mortality",
        natural_mortality=sites["natural_mortality"],
        fecundity=fecundity,
        stock_weight=stock_weight,
        body_weight=sites["stock_weight"],
        catch_weight=weight,
        catch=sum(others, first),
        f_before_spawning=settings.spawn_time,
        m_before_spawning=settings.spawn_time,
        movement=sites.get("movement_at_age"),
        recruitment_curve=_curve(sites) if options.model == "beverton_holt" else None,
        curve_is_exact=not local,
        recruitment_lag=options.lag or 1,
        recruitment_sd=sites["sigma_R"],
        bias_corrected=options.bias_correction,
    )


def _over_regions(table: xr.DataArray) -> xr.DataArray:
    return table.sum("region") if "region" in table.dims else table


def _by_fleet(tables: Mapping[str, xr.DataArray]) -> xr.DataArray:
    return xr.concat(xr.broadcast(*tables.values()), "fleet").assign_coords(fleet=list(tables))


def _curve(sites: Mapping[str, xr.DataArray]) -> Callable[[np.ndarray], np.ndarray]:
    """Local density dependence is taken as one curve, with the mean steepness of the recruits."""
    r0, steepness = sites["R0"].values, sites["steepness"]
    ssb0 = sites["ssb0"].values.reshape(len(r0), -1).sum(1)
    if "region" in steepness.dims:
        steepness = (steepness * sites["recruitment_share"]).sum("region")
    return lambda ssb: np.asarray(beverton_holt(ssb, r0, ssb0, steepness.values))
