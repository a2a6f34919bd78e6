"""The hake model's stock, as reference points and forecasts need it."""

from collections.abc import Mapping

import xarray as xr

from zoo.biology.population import Population
from zoo.biology.recruitment import beverton_holt


def population(sites: Mapping[str, xr.DataArray]) -> Population:
    """The stock that the model's sites describe, up to the year of the last catch."""
    r0, ssb0, steepness = (sites[name].values for name in ("R0", "B0", "h"))
    fished = {"year": slice(-1)}
    f = sites["fishing_mortality"].rename(fishery="fleet").isel(fished)
    return Population(
        numbers=sites["numbers"].isel(fished),
        fishing_mortality=f,
        pressure="apical_f",
        natural_mortality=sites["natural_mortality"],
        fecundity=sites["fecundity"].isel(fished),
        catch_weight=sites["catch_weight"].sel(fleet=f["fleet"]).isel(fished),
        recruitment_curve=lambda ssb: beverton_holt(ssb, r0, ssb0, steepness),
        recruitment_lag=0,
        recruitment_sd=sites["sigma_R"],
        bias_corrected=True,
    )
