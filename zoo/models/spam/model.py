"""SPAM, the St. Pierre Bank assessment model.

Babyn, "St. Pierre bank assessment model". It has SAM's processes, but sees the catch as proportions
at age and as landings within bounds. Tables are (year, age), and parameters keep Babyn's names.
`parameters.py` says what each site means, and gives its prior.

Each choice of form arrives as a weight of 0 or 1 on every option, so that all combinations of forms
are one compiled program.
"""

from collections.abc import Callable, Mapping

import jax.numpy as jnp
import numpy as np
from numpyro import deterministic, sample

from inference.model.purity import pure
from zoo.arrays import Array, ByYear, ByYearAge, Keys, Matrix, Scalar, Vector
from zoo.biology.catch import continuation_logits
from zoo.biology.recruitment import log_beverton_holt, log_hockey_stick, log_ricker
from zoo.biology.states import cohorts, parents, random_walk
from zoo.biology.survival import log_baranov
from zoo.distributions import normal
from zoo.distributions.censored import CensoredNormal, IntervalCensoredNormal
from zoo.models.keys import look_up
from zoo.models.spam.design import CATCH, LANDINGS, Choice, Design, SpamData
from zoo.models.states import STATES

CURVES: dict[str, Callable[[Array, Scalar, Scalar], Array]] = {
    "beverton-holt": log_beverton_holt,
    "ricker": log_ricker,
    "smooth-hockey-stick": log_hockey_stick,
}
PARALLEL = 0.999  # a correlation of 1 would be singular


@pure
def spam(data: SpamData, design: Design) -> None:
    """Random walks in log F and survival with process error, seen through censored data."""
    prior, observed, present = data["priors"], data["observed"], data["present"]
    p = {name: sample(name, prior[name]) for name in prior if name not in STATES}

    # Life history
    m = deterministic("natural_mortality", data["natural_mortality"])
    weight = deterministic("stock_weight", data["stock_weight"])
    maturity = deterministic("maturity", data["maturity"])
    catch_weight = deterministic("catch_weight", data["catch_weight"])

    # Fishing
    sd_f = jnp.exp(p["log_std_logF"])
    between = correlation(data["f_correlation"], p["tRhoF_all"], p.get("tRhoF"), design.f_rho_key)
    steps = normal.CorrelatedNormal(np.zeros((len(m) - 1, len(sd_f))), sd_f, between)
    walk = random_walk(sample("logF_first", prior["logF_first"]), steps)
    log_f = look_up(walk.path(sample("logF", walk)), design.f_state)
    f = jnp.exp(log_f)
    z = f + m

    # Numbers
    def spawning_biomass(log_n: ByYearAge) -> ByYear:
        return (jnp.exp(log_n) * (weight * maturity)).sum(axis=1)

    def log_recruits(log_n: ByYearAge) -> ByYear:
        ssb = parents(spawning_biomass(log_n), design.spawning_lag)
        forms = {name: curve(ssb, *p["rec_parm"]) for name, curve in CURVES.items()}
        return chosen(data["recruitment"], forms | {"random-walk": log_n[:-1, 0]})

    recruits = np.arange(len(design.f_state)) == 0
    sd_n = jnp.exp(jnp.where(recruits, p["log_std_log_R"], p["log_sdS"]))
    stock = cohorts(sample("logN_first", prior["logN_first"]), log_recruits, z, sd_n)
    log_n = stock.path(sample("logN", stock))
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
    form = data["crl_correlation"]
    among = correlation(form, p["tRhoCRL_all"], p.get("tRhoCRL"), design.crl_rho_key)
    logits = normal.CorrelatedNormal(continuation_logits(log_catch), sd, among)
    sample(CATCH, logits.mask(present[CATCH]), obs=observed[CATCH])

    landings = (catch * catch_weight).sum(axis=1)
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


def correlation(form: Choice, t_all: Vector, t_each: Vector | None, key: Keys) -> Matrix:
    """The correlation matrix of table 1 in the report, from the inverse tanh of each rho."""
    rho, size = jnp.tanh(t_all[0]), len(key)
    each = look_up(None if t_each is None else jnp.tanh(t_each), key)
    forms: dict[str, Matrix] = {
        "independent": np.eye(size),
        "parallel": normal.compound_correlation(PARALLEL, size),
        "compound": normal.compound_correlation(rho, size),
        "ar1": normal.ar1_correlation(rho, size),
        "custom": normal.product_correlation(each),
    }
    return chosen(form, forms)


def chosen(weights: Choice, forms: Mapping[str, Array]) -> Array:
    """The one of `forms` whose weight is 1."""
    return jnp.asarray(sum(weights[name] * form for name, form in forms.items()))
