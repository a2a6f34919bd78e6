"""The cod growth model's stock, as reference points and forecasts need it."""

from collections.abc import Mapping

import xarray as xr

from zoo.biology.population import Population
from zoo.models.cod_growth.settings import CodGrowthSettings


def population(
    data: xr.Dataset, settings: CodGrowthSettings, sites: Mapping[str, xr.DataArray]
) -> Population:
    """The stock, whose catch has weights only in the years that have a catch."""
    fished = data["observed"].isel(fleet=0, drop=True).notnull().any("age")
    return Population(
        numbers=sites["numbers"],
        fishing_mortality=sites["fishing_mortality"],
        pressure="fbar",
        natural_mortality=sites["natural_mortality"],
        fecundity=sites["weight"] * sites["maturity"],
        body_weight=sites["weight"],
        catch_weight=sites["catch_weight"].where(fished),
        f_before_spawning=data["f_before_spawning"],
        m_before_spawning=data["m_before_spawning"],
        recruitment_lag=int(data["age"].values[0]),
        recruitment_sd=sites["sigma_R"],
        pressure_ages=settings.fbar_ages,
    )
