"""An integrated catch-at-age model in which each cohort grows at its own pace.

After the second case of Thorson, Hicks and Methot, "Random effect estimation of time-varying
factors in Stock Synthesis". Tables are (year, age), and the last age is a plus group.
`parameters.py` says what each site means, and gives its prior.
"""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpyro import deterministic, sample

from inference.model.purity import pure
from zoo.arrays import Array, ByAge, ByYearAge, Scalar, Vector
from zoo.biology.survival import grow_older, log_baranov
from zoo.models.cod_growth.design import CodGrowthData, Design, Fleet


@pure
def cod_growth(data: CodGrowthData, design: Design) -> None:
    """Separable fishing, survival without process error, and weights at age as observations."""
    prior, (years, ages) = data["priors"], data["m"].shape
    m = deterministic("natural_mortality", data["m"])
    maturity = deterministic("maturity", data["maturity"])

    # Variation between cohorts, which are counted from the one that is oldest in the first year
    sigma_g = sample("sigma_g", prior["sigma_g"])
    sigma_r = sample("sigma_R", prior["sigma_R"])
    pace = sample("growth_deviation", dist.Normal(0, sigma_g).expand([years + ages - 1]).to_event())
    luck = sample("recruitment_deviation", dist.Normal(0, sigma_r).expand([years]).to_event())

    # Growth. Of the youngest fish that it catches, gear keeps the larger.
    k = sample("K", prior["K"])
    length = lengths(design, jnp.exp(sample("log_weight", prior["log_weight"]) / 3), k, pace)
    cohort = np.arange(years)[:, None] + np.arange(ages)[::-1]
    log_weight = through("stock_weight", 3 * jnp.log(length)[cohort, np.arange(ages)])
    log_weight = through("weight", log_weight)
    excess = sample("log_youngest_excess", prior["log_youngest_excess"])
    kept = excess * (np.arange(ages) == design.caught.start)
    log_catch_weight = through("catch_weight", log_weight + kept)

    # Fishing. Selectivity is 1 at the two oldest ages, and 0 below the youngest in the catch.
    caught = np.arange(ages) >= design.caught.start
    log_s = jnp.pad(sample("log_selectivity", prior["log_selectivity"]), (design.caught.start, 2))
    selectivity = deterministic("selectivity", jnp.exp(log_s) * caught)
    log_level = sample("log_F", prior["log_F"])[np.array(design.f_of_year), None]
    f = jnp.exp(log_level) * selectivity
    z = f + m

    # Numbers
    def year(older: ByAge, inputs: tuple[Array, ByAge]) -> tuple[ByAge, ByAge]:
        recruits, survival = inputs
        n = jnp.append(recruits, older)
        return grow_older(n * survival), n

    recruits = deterministic("recruitment", jnp.exp(sample("log_R", prior["log_R"]) + luck))
    first: ByAge = jnp.exp(sample("log_N_first", prior["log_N_first"]))
    n = jax.lax.scan(year, first, (recruits, jnp.exp(-z)))[1]
    spawners = n * jnp.exp(-data["f_before_spawning"] * f - data["m_before_spawning"] * m)
    ssb = deterministic("ssb", (spawners * maturity * jnp.exp(log_weight)).sum(1))
    log_n = jnp.log(n)
    log_catch = log_baranov(log_n, log_level + jnp.log(selectivity + ~caught), z)

    # Observations. The youngest age of each source has its own error.
    sd = sample("sigma_obs", prior["sigma_obs"])
    log_q = sample("log_q", prior["log_q"]) if "log_q" in prior else np.zeros(0)
    expected: ByYearAge
    for fleet in design.fleets:
        if fleet.kind == "weight":
            expected = log_catch_weight[:, fleet.ages]
        elif fleet.kind == "catch":
            expected = log_catch[:, fleet.ages]
        elif fleet.kind == "biomass":
            expected = log_q[fleet.q] + jnp.log(ssb)[:, None]
        else:
            expected = log_q[fleet.q] + (log_n - fleet.time * z)[:, fleet.ages]
        observe(fleet, data, expected, sd)

    # Derived quantities
    deterministic("catch", jnp.exp(log_catch + log_catch_weight)[:, design.caught].sum(1))
    deterministic("fbar", f[:, design.fbar].mean(1))
    deterministic("numbers", n)
    deterministic("fishing_mortality", f)


def through(site: str, log_value: ByYearAge) -> ByYearAge:
    """The log of a deterministic site that holds ``exp(log_value)``, unless a handler replaces it.

    Only a replaced value is logged again, which keeps the usual model quick to compile.
    """
    value = jnp.exp(log_value)
    given = deterministic(site, value)
    return log_value if given is value else jnp.log(given)


def lengths(design: Design, ends: Vector, k: Scalar, pace: Vector) -> ByAge:
    """Length (cohort, age), as the cube root of weight, from birth on by von Bertalanffy's steps.

    ``L(a + 1) = L(a) + exp(g) (L∞ - L(a)) (1 - exp(-K))``. `ends` are the lengths of a cohort with
    g = 0 at the first age and the last, which the data fix far better than they do L∞.
    """
    ages = np.array(design.ages)
    room = (ends[1] - ends[0]) / -jnp.expm1(-k * (ages[-1] - ages[0]))
    left = jnp.log1p(jnp.exp(pace) * jnp.expm1(-k))  # the log share of L∞ - L that a year leaves
    return ends[0] + room * -jnp.expm1(k * ages[0] + left[:, None] * ages)


def observe(fleet: Fleet, data: CodGrowthData, expected: ByYearAge, sd: Vector) -> None:
    """Independent lognormal errors. Predictions have every age, with zero where there is none."""
    errors = dist.Normal(expected, sd[np.array(fleet.errors)]).mask(data["present"][fleet.site])
    sample(fleet.site, errors, obs=data["observed"][fleet.site])
    predicted = jnp.exp(expected)
    if fleet.kind == "biomass":
        predicted = predicted[:, 0]
    else:
        predicted = jnp.zeros(data["m"].shape).at[:, fleet.ages].set(predicted)
    deterministic(f"{fleet.site}_predicted", predicted)
