"""SAM, the state-space assessment model.

Nielsen and Berg, "Estimation of time-varying selectivity in stock assessments using state-space
models"; Berg and Nielsen, "Accounting for correlated observations in an age-based state-space
stock assessment model". Tables are (year, age), and parameters keep SAM's names.
`parameters.py` says what each site means, and `parts/` has the choices within each step.
"""

import jax.numpy as jnp
from numpyro import deterministic, sample

from inference.model.purity import pure
from zoo.arrays import ByYear, ByYearAge
from zoo.biology.survival import log_baranov
from zoo.models.keys import look_up
from zoo.models.sam.data import SamData
from zoo.models.sam.design import Design
from zoo.models.sam.parts.fishing import fishing_process
from zoo.models.sam.parts.life_history import catch_weights, table
from zoo.models.sam.parts.numbers import numbers_process
from zoo.models.sam.parts.observations import OBSERVE, Stock, component_shares
from zoo.models.sam.parts.shared import by_fleet, total


@pure
def sam(data: SamData, design: Design) -> None:
    """Random walks in log F and survival with process error, seen through catches and surveys."""
    prior = data["priors"]
    p = {name: sample(name, prior[name]) for name in prior if not name.endswith("_first")}

    # Life history
    m_scale = deterministic("M_scale", jnp.exp(p["log_M_scale"])) if "log_M_scale" in p else 1.0
    m = deterministic("natural_mortality", m_scale * table("natural_mortality", p, data, design))
    weight = deterministic("stock_weight", table("stock_weight", p, data, design))
    maturity = deterministic("maturity", table("maturity", p, data, design))
    catch_weight = deterministic("catch_weight", table("catch_weight", p, data, design))

    # Fishing, in lists by catch fleet
    walk = fishing_process(p, prior, design, len(m))
    states = walk.path(sample("logF", walk))
    log_f = [look_up(states, state) for state in design.f_state]
    fleet_f = [
        jnp.exp(own) * (state >= 0) for own, state in zip(log_f, design.f_state, strict=True)
    ]
    f = total(fleet_f)
    z = f + m

    # Numbers
    def spawning_biomass(log_n: ByYearAge) -> ByYear:
        fished = total(map(jnp.multiply, by_fleet(data["f_before_spawning"]), fleet_f))
        lost = fished + data["m_before_spawning"] * m
        return (jnp.exp(log_n - lost) * (maturity * weight)).sum(axis=1)

    cohorts, sd_n = numbers_process(p, prior, design, z, spawning_biomass)
    log_n = cohorts.path(sample("logN", cohorts))
    stock = Stock(
        log_n=log_n,
        z=z,
        fleet_f=fleet_f,
        fished=design.f_state >= 0,
        fbar=f[:, design.fbar_ages].mean(axis=1),
        ssb=spawning_biomass(log_n),
        log_catch=[log_baranov(log_n, own, z) for own in log_f],
        stock_weight=weight,
        catch_weight=catch_weights(catch_weight, data["unweighed"]),
        log_shares=component_shares(p, prior, design),
    )

    # Observations
    for fleet in design.fleets:
        OBSERVE[fleet.kind](fleet, stock, p, data, design)

    # Derived quantities
    deterministic("sigma_R", sd_n[0])
    deterministic("ssb", stock.ssb)
    deterministic("recruitment", jnp.exp(log_n[:, 0]))
    fbar = deterministic("fbar", stock.fbar)
    caught = [own.sum(axis=1) for own in stock.caught(stock.catch_weight)]
    deterministic("catch", jnp.where(data["catch_year"], total(caught), jnp.nan))
    deterministic("numbers", jnp.exp(log_n))
    deterministic("fishing_mortality", f)
    deterministic("selectivity", f / fbar[:, None])
    if len(fleet_f) > 1:
        apart = deterministic("fishing_mortality_by_fleet", jnp.stack(fleet_f))
        deterministic("fbar_by_fleet", apart[..., design.fbar_ages].mean(axis=-1))
        deterministic("catch_by_fleet", jnp.where(data["catch_year"], jnp.stack(caught), jnp.nan))
