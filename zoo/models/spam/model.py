"""SPAM, the St. Pierre Bank assessment model.

Babyn, "St. Pierre bank assessment model". It has SAM's processes, but sees the catch as proportions
at age and as landings within bounds. Tables are (year, age), and parameters keep Babyn's names.

Each choice of form arrives as a weight of 0 or 1 on every option, so that all combinations of forms
are one compiled program.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import deterministic, sample

from inference.model.trace_cache import pure
from zoo.biology.catch import continuation_logits
from zoo.biology.recruitment import log_beverton_holt, log_hockey_stick, log_ricker
from zoo.biology.states import log_fishing, log_numbers, parents
from zoo.biology.survival import log_baranov
from zoo.distributions import normal
from zoo.distributions.censored import CensoredNormal, IntervalCensoredNormal
from zoo.models.keys import look_up
from zoo.models.spam.design import CATCH, LANDINGS, Design
from zoo.models.spam.parameters import parameters

CURVES: dict[str, Any] = {
    "beverton-holt": log_beverton_holt,
    "ricker": log_ricker,
    "smooth-hockey-stick": log_hockey_stick,
}
PARALLEL = 0.999  # a correlation of 1 would be singular


@pure
def spam(data: dict[str, Any], design: Design) -> None:
    """Random walks in log F and survival with process error, seen through censored data."""
    p = parameters(data["centre"], design)
    observed, present = data["observed"], data["present"]

    # Fishing
    sd_f = jnp.exp(p["log_std_logF"])
    between = correlation(data["f_correlation"], p["tRhoF_all"], p["tRhoF"], design.f_rho_key)
    no_drift = np.zeros((len(data["fecundity"]) - 1, len(sd_f)))
    steps = normal.CorrelatedNormal(no_drift, sd_f, between)
    log_f = look_up(log_fishing(data["centre"]["logF_first"], steps), design.f_state)
    f = jnp.exp(log_f)
    z = f + data["natural_mortality"]

    # Numbers
    def spawning_biomass(log_n: Any) -> jax.Array:
        return (jnp.exp(log_n) * data["fecundity"]).sum(axis=1)

    def log_recruits(log_n: jax.Array) -> jax.Array:
        ssb = parents(spawning_biomass(log_n), design.spawning_lag)
        forms = {name: curve(ssb, *p["rec_parm"]) for name, curve in CURVES.items()}
        return chosen(data["recruitment"], forms | {"random-walk": log_n[:-1, 0]})

    recruits = np.arange(len(design.f_state)) == 0
    sd_n = jnp.exp(jnp.where(recruits, p["log_std_log_R"], p["log_sdS"]))
    log_n = log_numbers(data["centre"]["logN_first"], log_recruits, z, sd_n)
    log_catch = log_baranov(log_n, log_f, z)
    n, catch = jnp.exp(log_n), jnp.exp(log_catch)

    # Surveys
    for fleet in design.fleets:
        site, log_q = fleet.site, look_up(p["log_qparm"], design.q_keys(fleet))
        predicted = log_q + log_n - data["time"][site][:, None] * z
        sd = jnp.exp(p["log_std_index"][fleet.survey])
        index = CensoredNormal(predicted[fleet.span], sd, lower=data["log_limit"])
        sample(site, index.mask(present[site]), obs=observed[site])
        deterministic(f"{site}_predicted", jnp.exp(predicted))

    # The catch: its proportions at age, and its weight
    sd = jnp.exp(look_up(p["log_std_CRL"], design.crl_sd_key))
    among = correlation(data["crl_correlation"], p["tRhoCRL_all"], p["tRhoCRL"], design.crl_rho_key)
    logits = normal.CorrelatedNormal(continuation_logits(log_catch), sd, among)
    sample(CATCH, logits.mask(present[CATCH]), obs=observed[CATCH])

    landings = (catch * data["catch_weight"]).sum(axis=1)
    bounds = data["log_lower"], data["log_upper"]
    reported = IntervalCensoredNormal(jnp.log(landings), data["landings_sd"], *bounds)
    sample(LANDINGS, reported.mask(present[LANDINGS]), obs=observed[LANDINGS])

    # Derived quantities
    deterministic("sigma_R", sd_n[0])
    deterministic("ssb", spawning_biomass(log_n))
    deterministic("recruitment", n[:, 0])
    ages = design.fbar_ages
    fbar = deterministic("fbar", (n * f)[:, ages].sum(axis=1) / n[:, ages].sum(axis=1))
    deterministic("landings", landings)
    deterministic("catch_proportions", catch / catch.sum(axis=1, keepdims=True))
    deterministic("numbers", n)
    deterministic("fishing_mortality", f)
    deterministic("selectivity", f / fbar[:, None])
    deterministic("correlation_F", between)


def correlation(form: dict[str, Any], t_all: Any, t_each: Any, key: np.ndarray) -> jax.Array:
    """The correlation matrix of table 1 in the report, from the inverse tanh of each rho."""
    rho, size = jnp.tanh(t_all[0]), len(key)
    forms = {
        "independent": np.eye(size),
        "parallel": normal.compound_correlation(PARALLEL, size),
        "compound": normal.compound_correlation(rho, size),
        "ar1": normal.ar1_correlation(rho, size),
        "custom": normal.product_correlation(look_up(jnp.tanh(t_each), key)),
    }
    return chosen(form, forms)


def chosen(weights: dict[str, Any], forms: dict[str, Any]) -> Any:
    """The one of `forms` whose weight is 1."""
    return sum(weights[name] * form for name, form in forms.items())
