"""An integrated catch-at-age model in which each cohort grows at its own pace.

After the second case of Thorson, Hicks and Methot, "Random effect estimation of time-varying
factors in Stock Synthesis". Tables are (year, age), and the last age is a plus group.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpyro import deterministic, sample

from inference.model.trace_cache import pure
from zoo.biology.survival import grow_older, log_baranov
from zoo.models.cod_growth.design import Fleet, Form


@pure
def cod_growth(data: dict[str, Any], form: Form) -> None:
    """Separable fishing, survival without process error, and weights at age as observations."""
    years, ages = data["m"].shape
    centre = data["centre"]

    def around(name: str, spread: float) -> Any:
        """A parameter with a weak prior about a rough guess from the data."""
        return sample(name, dist.Normal(centre[name], spread).to_event(jnp.ndim(centre[name])))

    sigma_g = sample("sigma_g", dist.LogNormal(np.log(0.07), 1.0))
    sigma_r = sample("sigma_R", dist.LogNormal(np.log(0.7), 0.75))
    pace = sample(
        "growth_deviation", dist.Normal(0, sigma_g).expand([years + ages - 1]).to_event(1)
    )
    luck = sample("recruitment_deviation", dist.Normal(0, sigma_r).expand([years]).to_event(1))

    # Growth. Cohorts are counted from the one that is oldest in the first year.
    k = sample("K", dist.LogNormal(np.log(0.2), 0.75))
    length = lengths(form, jnp.exp(around("log_weight", 1.0) / 3), k, pace)
    cohort = np.arange(years)[:, None] + np.arange(ages)[::-1]
    log_weight = 3 * jnp.log(length)[cohort, np.arange(ages)]
    kept = sample("log_youngest_excess", dist.Normal(0.0, 1.0))  # Gear keeps the larger of them.
    log_catch_weight = log_weight + kept * (np.arange(ages) == form.caught.start)

    # Population. Selectivity is 1 at the two oldest ages, and 0 below the youngest in the catch.
    log_s = jnp.pad(around("log_selectivity", 2.0), (form.caught.start, 2))
    log_f = around("log_F", 2.0)[np.array(form.f_of_year), None] + log_s
    f = jnp.exp(log_f) * (np.arange(ages) >= form.caught.start)
    z = f + data["m"]

    def year(older: jax.Array, inputs: tuple[Any, Any]) -> tuple[jax.Array, jax.Array]:
        recruits, survival = inputs
        n = jnp.append(recruits, older)
        return grow_older(n * survival), n

    recruits = deterministic("recruitment", jnp.exp(around("log_R", 3.0) + luck))
    n = jax.lax.scan(year, jnp.exp(around("log_N_first", 3.0)), (recruits, jnp.exp(-z)))[1]
    spawners = n * jnp.exp(-data["f_before_spawning"] * f - data["m_before_spawning"] * data["m"])
    weight = deterministic("weight", jnp.exp(log_weight))
    ssb = deterministic("ssb", (spawners * data["maturity"] * weight).sum(1))
    log_n = jnp.log(n)
    log_catch = log_baranov(log_n, log_f, z)

    # Observations. The youngest age of each source has its own error.
    sd = sample("sigma_obs", dist.LogNormal(np.log(0.3), 1.0).expand([form.errors]).to_event(1))
    log_q: Any = around("log_q", 3.0) if np.size(centre["log_q"]) else None
    for fleet in form.fleets:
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
    catch_weight = deterministic("catch_weight", jnp.exp(log_catch_weight))
    deterministic("catch", (jnp.exp(log_catch) * catch_weight)[:, form.caught].sum(1))
    deterministic("fbar", f[:, form.fbar].mean(1))
    deterministic("numbers", n)
    deterministic("fishing_mortality", f)
    deterministic("selectivity", jnp.exp(log_s) * (np.arange(ages) >= form.caught.start))


def lengths(form: Form, ends: Any, k: Any, pace: Any) -> jax.Array:
    """Length (cohort, age), as the cube root of weight, from birth on by von Bertalanffy's steps.

    ``L(a + 1) = L(a) + exp(g) (L∞ - L(a)) (1 - exp(-K))``. `ends` are the lengths of a cohort with
    g = 0 at the first age and the last, which the data fix far better than they do L∞.
    """
    ages = np.array(form.ages)
    room = (ends[1] - ends[0]) / -jnp.expm1(-k * (ages[-1] - ages[0]))
    left = jnp.log1p(jnp.exp(pace) * jnp.expm1(-k))  # the log share of L∞ - L that a year leaves
    return ends[0] + room * -jnp.expm1(k * ages[0] + left[:, None] * ages)


def observe(fleet: Fleet, data: dict[str, Any], expected: Any, sd: Any) -> None:
    """Independent lognormal errors. Predictions have every age, with zero where there is none."""
    errors = dist.Normal(expected, sd[np.array(fleet.errors)]).mask(data["present"][fleet.site])
    sample(fleet.site, errors, obs=data["observed"][fleet.site])
    predicted = jnp.exp(expected)
    if fleet.kind == "biomass":
        predicted = predicted[:, 0]
    else:
        predicted = jnp.zeros(data["m"].shape).at[:, fleet.ages].set(predicted)
    deterministic(f"{fleet.site}_predicted", predicted)
