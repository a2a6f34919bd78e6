"""SAM's stock, as reference points and forecasts need it."""

from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from zoo.biology.population import Population
from zoo.biology.recruitment import log_beverton_holt, log_ricker
from zoo.distributions.normal import ar1_correlation, compound_correlation
from zoo.models.sam.design import Design


def population(data: xr.Dataset, design: Design, sites: Mapping[str, xr.DataArray]) -> Population:
    """The stock for the data that `modelled` returns."""
    ages = data["age"].values[design.fbar_ages]
    sd = np.exp(sites["logSdLogN"].values[:, design.n_sd_key])
    return Population(
        numbers=sites["numbers"],
        fishing_mortality=sites["fishing_mortality"],
        pressure="fbar",
        natural_mortality=sites["natural_mortality"],
        fecundity=sites["stock_weight"],
        stock_weight=sites["stock_weight"],
        maturity=sites["maturity"],
        catch_weight=sites["catch_weight"],
        landed_fraction=data["landed_fraction"],
        f_before_spawning=data["f_before_spawning"],
        m_before_spawning=data["m_before_spawning"],
        plus_group=design.plus_group,
        recruitment_curve=_curve(design, sites),
        recruitment_lag=design.min_age,
        recruitment_sd=sites["sigma_R"],
        survival_sd=xr.DataArray(sd, dims=("draw", "age")),
        fishing_steps=xr.DataArray(_steps(design, sites), dims=("draw", "age", "other_age")),
        pressure_ages=(int(ages[0]), int(ages[-1])),
    )


def _curve(
    design: Design, sites: Mapping[str, xr.DataArray]
) -> Callable[[np.ndarray], np.ndarray] | None:
    curve = {"ricker": log_ricker, "beverton-holt": log_beverton_holt}.get(design.recruitment)
    if curve is None:
        return None
    log_alpha, log_beta = sites["rec_pars"].values.T
    return lambda ssb: np.exp(np.asarray(curve(ssb, log_alpha, log_beta)))


def _steps(design: Design, sites: Mapping[str, xr.DataArray]) -> np.ndarray:
    """The covariance of the steps in log F, spread from its states to the ages."""
    sd = np.exp(sites["logSdLogFsta"].values[:, design.f_sd_key])
    independent = design.f_correlation == "independent"
    rho = np.zeros(len(sd)) if independent else sites["rho_F"].values
    form = ar1_correlation if design.f_correlation == "ar1" else compound_correlation
    covariance = np.asarray(form(rho[:, None, None], sd.shape[1])) * sd[:, None] * sd[:, :, None]
    return covariance[:, design.f_state][:, :, design.f_state]
