"""SAM's stock, as reference points and forecasts need it."""

from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr
from scipy.special import expit

from zoo.biology.population import Population
from zoo.models.sam.curves import CURVES, log_curve
from zoo.models.sam.design import Design
from zoo.models.sam.parts.fishing import PARALLEL, separable_basis

Sites = Mapping[str, xr.DataArray]


def population(data: xr.Dataset, design: Design, sites: Sites) -> Population:
    """The stock for the data that `modelled` returns."""
    ages = data["age"].values[design.fbar_ages]
    sd = np.exp(sites["logSdLogN"].values[:, design.n_sd_key])
    tables = data[["landed_fraction", "landing_weight", "f_before_spawning", *_modelled(design)]]
    tables = tables.rename(catch_fleet="fleet") if "catch_fleet" in tables.dims else tables
    same = {"fecundity": "stock_weight"} if design.fields_of("stock_weight") else {}
    names = {table: table for table in _modelled(design)} | same
    return Population(
        numbers=sites["numbers"],
        fishing_mortality=sites.get("fishing_mortality_by_fleet", sites["fishing_mortality"]),
        pressure="fbar",
        natural_mortality=sites["natural_mortality"],
        fecundity=sites["stock_weight"],
        stock_weight=sites["stock_weight"],
        maturity=sites["maturity"],
        catch_weight=sites["catch_weight"],
        landed_fraction=tables["landed_fraction"].clip(min=0),
        landing_weight=tables["landing_weight"].clip(min=0),
        f_before_spawning=tables["f_before_spawning"],
        m_before_spawning=data["m_before_spawning"],
        plus_group=design.plus_group,
        recruitment_curve=_curve(design, sites),
        recruitment_lag=design.min_age,
        recruitment_sd=sites["sigma_R"],
        bias_corrected=bool(design.n_shift[0] < 0),
        survival_sd=xr.DataArray(sd, dims=("draw", "age")),
        survival_shift=xr.DataArray(design.n_shift * sd**2, dims=("draw", "age")),
        fishing_steps=_steps(design, sites),
        pressure_ages=(int(ages[0]), int(ages[-1])),
        projected={name: _projected(table, design, sites) for name, table in names.items()},
        observed={name: _scaled(table, tables[table], sites) for name, table in names.items()},
    )


def _modelled(design: Design) -> list[str]:
    return list(dict.fromkeys(field.table for field in design.fields))


def _scaled(table: str, values: xr.DataArray, sites: Sites) -> xr.DataArray:
    scaled = table == "natural_mortality" and "M_scale" in sites
    return sites["M_scale"] * values if scaled else values


def _projected(table: str, design: Design, sites: Sites) -> xr.DataArray:
    """A modelled table on its natural scale, through the spare years of its field."""
    names = [field.names.field for field in design.fields_of(table)]
    fields = [sites[name].rename({f"{name}_year": "year"}) for name in names]
    fleets = xr.DataArray([fleet.name for fleet in design.of_kind("catch")], dims="fleet")
    whole = fields[0] if len(fields) == 1 else xr.concat(fields, fleets)
    natural = whole.copy(data=(expit if table == "maturity" else np.exp)(whole.values))
    return _scaled(table, natural, sites)


def _curve(design: Design, sites: Sites) -> Callable[[np.ndarray], np.ndarray] | None:
    """The mean or the median of recruitment. A curve that is the mode lies below the median."""
    if design.recruitment not in CURVES:
        return None
    form, p = (design.recruitment, design.depensation), list(sites["rec_pars"].values.T)
    shift = max(design.n_shift[0], 0.0) * sites["sigma_R"].values ** 2
    return lambda ssb: np.exp(np.asarray(log_curve(*form, ssb, p)) + shift)


def _steps(design: Design, sites: Sites) -> xr.DataArray:
    """The covariance of the steps in log F, spread from its states to the fleets and ages."""
    states = np.arange(design.states)
    if design.separable:
        sd = np.exp(sites["sepFlogSd"].values[:, (states == states[-1]) * 1])
        root = separable_basis(design.states) * sd[:, None, :]
        covariance = root @ root.swapaxes(1, 2)
    else:
        sd = np.exp(sites["logSdLogFsta"].values[:, design.f_sd_key])
        covariance = _correlation(design, sites) * sd[:, None] * sd[:, :, None]
    if len(design.f_state) == 1:
        (key,) = design.f_state
        return xr.DataArray(covariance[:, key][:, :, key], dims=("draw", "age", "other_age"))
    spread = covariance[:, design.f_state][..., design.f_state]
    return xr.DataArray(spread, dims=("draw", "fleet", "age", "other_fleet", "other_age"))


def _correlation(design: Design, sites: Sites) -> np.ndarray:
    lag = np.abs(np.subtract.outer(*[np.arange(design.states)] * 2))
    correlation = np.eye(design.states)
    for block in design.f_blocks:
        rho = np.array([PARALLEL])
        if block.key >= 0:
            rho = sites["rho_F"].values.reshape(sites["rho_F"].sizes["draw"], -1)[:, block.key]
        within = rho[:, None, None] ** (lag if block.form == "ar1" else lag > 0)
        correlation = np.where(np.outer(block.states, block.states), within, correlation)
    return correlation
