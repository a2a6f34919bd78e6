"""SPAM's stock, as reference points and forecasts need it."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from zoo.biology.population import Population
from zoo.models.spam.model import CURVES
from zoo.models.spam.settings import SpamSettings


def population(settings: SpamSettings, sites: Mapping[str, xr.DataArray]) -> Population:
    """The stock, from the model's sites alone."""
    state, sd = np.array(settings.f_state_by_age), np.exp(sites["log_std_logF"].values)
    steps = (sites["correlation_F"].values * sd[:, None] * sd[:, :, None])[:, state][:, :, state]

    def curve(ssb: np.ndarray) -> np.ndarray:
        return np.exp(np.asarray(CURVES[settings.recruitment](ssb, *sites["rec_parm"].values.T)))

    return Population(
        numbers=sites["numbers"],
        fishing_mortality=sites["fishing_mortality"],
        pressure="fbar",
        natural_mortality=sites["natural_mortality"],
        fecundity=sites["stock_weight"] * sites["maturity"],
        stock_weight=sites["stock_weight"],
        catch_weight=sites["catch_weight"],
        catch=sites["landings"],
        recruitment_curve=curve if settings.recruitment in CURVES else None,
        recruitment_lag=settings.spawning_lag,
        recruitment_sd=sites["sigma_R"],
        survival_sd=xr.DataArray(np.exp(sites["log_sdS"].values[:, 0]), dims="draw"),
        fishing_steps=xr.DataArray(steps, dims=("draw", "age", "other_age")),
        pressure_ages=settings.fbar_ages,
    )
