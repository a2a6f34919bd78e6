"""POP's stock, as reference points and forecasts need it."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from zoo.biology.population import Population
from zoo.biology.recruitment import beverton_holt


def population(sites: Mapping[str, xr.DataArray]) -> Population:
    """The stock that the model's sites describe."""
    female = xr.DataArray([1.0, 0.0], dims="sex")
    # The stock starts unfished. A normal draw of log h may pass 1, where the curve has a pole.
    r0, ssb0 = sites["R0"].values, sites["ssb"].values[:, 0]
    steepness = np.minimum(sites["h"].values, 1.0)
    return Population(
        numbers=sites["numbers"],
        fishing_mortality=sites["exploitation_at_age"],
        pressure="exploitation_rate",
        natural_mortality=sites["natural_mortality"],
        fecundity=sites["fecundity"] * female,
        body_weight=sites["stock_weight"],
        catch_weight=sites["catch_weight"],
        catch=sites["exploitation_rate"] * sites["vulnerable_biomass"],
        mid_year_catch=True,
        recruitment_curve=lambda ssb: beverton_holt(ssb, r0, ssb0, steepness),
        recruitment_sd=sites["sigma_R"],
        bias_corrected=True,
    )
