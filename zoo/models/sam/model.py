"""SAM, the state-space assessment model.

Nielsen and Berg, "Estimation of time-varying selectivity in stock assessments using state-space
models"; Berg and Nielsen, "Accounting for correlated observations in an age-based state-space
stock assessment model". Tables are (year, age), and parameters keep SAM's names.
`parameters.py` says what each site means, and gives its prior.
"""

from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpyro import deterministic, sample

from inference.model.purity import pure
from zoo.arrays import Array, ByYear, ByYearAge
from zoo.biology.recruitment import log_beverton_holt, log_ricker
from zoo.biology.states import cohorts, parents, random_walk
from zoo.biology.survival import log_baranov
from zoo.distributions import normal
from zoo.models.keys import look_up
from zoo.models.sam.design import Design, Fleet, SamData
from zoo.models.states import STATES

Parameters = Mapping[str, Array]


@pure
def sam(data: SamData, design: Design) -> None:
    """Random walks in log F and survival with process error, seen through catches and surveys."""
    prior = data["priors"]
    p = {name: sample(name, prior[name]) for name in prior if name not in STATES}

    # Life history
    m_scale = deterministic("M_scale", jnp.exp(p["log_M_scale"])) if "log_M_scale" in p else 1.0
    m = deterministic("natural_mortality", m_scale * data["natural_mortality"])
    weight = deterministic("stock_weight", data["stock_weight"])
    maturity = deterministic("maturity", data["maturity"])
    catch_weight = deterministic("catch_weight", data["catch_weight"])

    # Fishing
    steps = fishing_steps(p, design, len(m) - 1)
    walk = random_walk(sample("logF_first", prior["logF_first"]), steps)
    log_f = look_up(walk.path(sample("logF", walk)), design.f_state)
    f = jnp.exp(log_f) * (design.f_state >= 0)
    z = f + m

    # Numbers
    def spawning_biomass(log_n: ByYearAge) -> ByYear:
        lost = data["f_before_spawning"] * f + data["m_before_spawning"] * m
        return (jnp.exp(log_n - lost) * (maturity * weight)).sum(axis=1)

    def recruits(log_n: ByYearAge) -> ByYear:
        return log_recruits(p, design, log_n, spawning_biomass(log_n))

    sd_n = jnp.exp(look_up(p["logSdLogN"], design.n_sd_key))
    stock = cohorts(sample("logN_first", prior["logN_first"]), recruits, z, sd_n, design.plus_group)
    log_n = stock.path(sample("logN", stock))
    ssb, log_catch = spawning_biomass(log_n), log_baranov(log_n, log_f, z)

    # Observations
    for fleet in design.fleets:
        if fleet.kind == "catch":
            predicted: Array = (log_catch - look_up(p.get("logScale"), design.scale_key))[
                :, fleet.ages
            ]
        else:
            seen = jnp.log(ssb) if fleet.kind == "biomass" else at_survey(log_n, z, fleet)
            power = jnp.exp(look_up(p.get("logQpow"), fleet.q_power_key))
            predicted = look_up(p.get("logFpar"), fleet.q_key) + power * seen
        observe(fleet, predicted, p, data["observed"][fleet.site], data["present"][fleet.site])

    # Derived quantities
    deterministic("sigma_R", sd_n[0])
    deterministic("ssb", ssb)
    deterministic("recruitment", jnp.exp(log_n[:, 0]))
    fbar = deterministic("fbar", f[:, design.fbar_ages].mean(axis=1))
    caught = jnp.exp(log_catch) * (design.f_state >= 0) * filled_in(catch_weight, data["unweighed"])
    deterministic("catch", jnp.where(data["catch_year"], caught.sum(axis=1), jnp.nan))
    deterministic("numbers", jnp.exp(log_n))
    deterministic("fishing_mortality", f)
    deterministic("selectivity", f / fbar[:, None])


def filled_in(weight: ByYearAge, unknown: ByYearAge) -> ByYearAge:
    """Weights in which each that is `unknown` is its age's mean, or else zero."""
    known = jnp.where(weight > 0, weight, 0.0)
    return jnp.where(unknown, known.sum(axis=0) / jnp.maximum((weight > 0).sum(axis=0), 1), known)


def fishing_steps(p: Parameters, design: Design, years: int) -> dist.Distribution:
    """The yearly changes in log F, correlated between its states."""
    sd = jnp.exp(look_up(p["logSdLogFsta"], design.f_sd_key))
    if design.f_correlation == "independent":
        return dist.Normal(np.zeros((years, 1)), sd)
    rho, no_drift = deterministic("rho_F", jnp.tanh(p["itrans_rho"][0])), np.zeros((years, len(sd)))
    if design.f_correlation == "ar1":
        return normal.MarkovNormal(no_drift, sd, normal.ar1_correlation(rho, len(sd)))
    return normal.CorrelatedNormal(no_drift, sd, normal.compound_correlation(rho, len(sd)))


def log_recruits(p: Parameters, design: Design, log_n: ByYearAge, ssb: ByYear) -> ByYear:
    """Expected log recruitment in all years but the first."""
    if design.recruitment == "random-walk":
        return log_n[:-1, 0]
    if design.recruitment == "constant":
        return look_up(p["rec_pars"], design.recruitment_period[1:])
    curve = {"ricker": log_ricker, "beverton-holt": log_beverton_holt}[design.recruitment]
    return curve(parents(ssb, design.min_age), *p["rec_pars"])


def at_survey(log_n: ByYearAge, z: ByYearAge, fleet: Fleet) -> ByYearAge:
    """Log numbers at the time of a survey, over its ages."""
    alive = log_n - fleet.time * z
    if not fleet.sums_older_ages:
        return alive[:, fleet.ages]
    oldest = fleet.ages.stop - 1
    plus_group = jnp.log(jnp.exp(alive[:, oldest:]).sum(axis=1))
    return jnp.column_stack([alive[:, fleet.ages.start : oldest], plus_group])


def observe(fleet: Fleet, predicted: Array, p: Parameters, observed: Array, present: Array) -> None:
    """One fleet's log observations, and what those that are missing would have been."""
    sd: Array = jnp.exp(look_up(p["logSdLogObs"], fleet.sd_key))
    if fleet.correlation == "independent":
        sample(fleet.site, dist.Normal(predicted, sd).mask(present), obs=observed)
        filled, spread = predicted, sd**2
    else:
        errors: normal.CorrelatedNormal
        if fleet.correlation == "ar":
            steps = jnp.exp(look_up(p["transfIRARdist"], fleet.correlation_key))
            errors = normal.MarkovNormal(predicted, sd, normal.grid_correlation(steps), present)
        else:
            lower = look_up(p["sigmaObsParUS"], fleet.correlation_key)
            correlation = normal.unstructured_correlation(lower, len(sd))
            errors = normal.CorrelatedNormal(predicted, sd, correlation, present)
        sample(fleet.site, errors, obs=observed)
        filled, spread = errors.fill(observed)
    deterministic(f"{fleet.site}_predicted", fleet.labelled(jnp.exp(predicted)))
    deterministic(f"{fleet.site}_filled", fleet.labelled(jnp.where(present, observed, filled)))
    deterministic(f"{fleet.site}_spread", fleet.labelled(jnp.where(present, 0.0, spread)))
