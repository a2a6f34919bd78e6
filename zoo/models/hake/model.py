"""The age-structured model of Pacific hake, as Stock Synthesis computes it.

Methot and Wetzel (2013), "Stock synthesis: a biological and statistical framework for fish stock
assessment and fishery management". Numbers are (year, age) in thousands, weights are in kg, and
biomass is in tonnes. The last year follows the last catch, and only its start is reported.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpyro import deterministic, factor, sample

from inference.model.trace_cache import pure
from zoo.biology.harvest import fishing_for
from zoo.biology.recruitment import beverton_holt
from zoo.biology.survival import grow_older, survivorship
from zoo.distributions.compositions import DirichletMultinomial, Multinomial, proportions
from zoo.models.hake.design import SCALARS, Fleet, Form
from zoo.models.hake.priors import Bounded

LOG_ROOT_2PI = np.log(2 * np.pi) / 2


@pure
def hake(data: dict[str, Any], form: Form) -> None:
    """A known catch, from a stock with Beverton-Holt recruitment that starts unfished."""
    given = {
        site: sample(site, Bounded(lines[site] if site in SCALARS else list(lines.values())))
        for site, lines in form.sites.items()
    }
    m, r0, steepness = given["M"], deterministic("R0", jnp.exp(given["log_R0"])), given["h"]
    sigma_r = sample("sigma_R", dist.LogNormal(0.0, 0.75))
    luck = year_classes(data, form, sigma_r)
    curves = selectivity(data, form, given)

    # Population
    shape = data["fecundity"].shape
    weight = jnp.stack([data["weight"][i] for i in form.fisheries], 1)
    s = jnp.stack([jnp.broadcast_to(curves[i], shape) for i in form.fisheries], 1)
    by_year = data["catch"], weight, s, data["fecundity"]
    ssb0, (n, z, f, exposed, taken) = project(r0, steepness, m, data["max_f"], luck, *by_year)

    # Observations. The catch is met exactly, unless that needs more than the greatest F.
    shortfall = (data["catch"] - taken) / (data["catch"] + (data["catch"] == 0))
    factor("uncaught", -(data["catch_precision"] * jnp.log1p(-shortfall / 1.1) ** 2).sum() / 2)

    def selected(i: int, years: Any, time: Any) -> jax.Array:
        """The numbers that a fleet sees: over the whole year, or at one time in it."""
        if form.fleets[i].whole_year:
            return exposed[years, form.fisheries.index(i)]
        curve = curves[i][years] if len(curves[i]) > 1 else curves[i]
        return curve * n[years] * jnp.exp(-z[years] * time[:, None])

    if data["index"]:
        log_q = sample("log_q", dist.Normal(0.0, 5.0).expand([len(data["index"])]).to_event(1))
    for i, fleet in enumerate(form.fleets):
        if seen := data["index"].get(fleet.name):
            fitted, everywhere = (
                (selected(i, years, seen["time"][years]) * data["weight"][i][years]).sum(1)
                for years in (seen["years"], slice(None))
            )
            extra = 0.0 if fleet.extra_sd is None else given["extra_sd"][fleet.extra_sd]
            errors = dist.Normal(log_q[fleet.q] + jnp.log(fitted), seen["sd"] + extra)
            sample(f"log_index_{fleet.name}", errors.mask(seen["present"]), obs=seen["log"])
            deterministic(f"index_{fleet.name}_predicted", jnp.exp(log_q[fleet.q]) * everywhere)
        if seen := data["ages"].get(fleet.name):
            theta = None if fleet.theta is None else jnp.exp(given["log_theta"][fleet.theta])
            observe_ages(fleet, seen, selected(i, seen["years"], seen["time"]), theta, shape)
    factor("constants", data["original"] * sum(constants(data, form, sigma_r).values()))

    # Derived quantities
    ssb = deterministic("ssb", (n * data["fecundity"]).sum(1))
    deterministic("recruitment", n[:, 0].at[-1].set(np.nan))
    f_at_age = f[..., None] * s
    deterministic("fishing_mortality", f_at_age.at[-1].set(np.nan))
    deterministic("apical_f", f_at_age.sum(1).max(1).at[-1].set(np.nan))
    deterministic("depletion", ssb / deterministic("B0", ssb0))
    deterministic("catch_shortfall", shortfall.max())
    deterministic("numbers", n)
    deterministic("selectivity", jnp.stack([jnp.broadcast_to(curve, shape) for curve in curves]))


@jax.jit  # so that it is traced once, however often the model is
def project(
    r0: Any, steepness: Any, m: Any, max_f: Any, luck: Any, *by_year: Any
) -> tuple[jax.Array, tuple[jax.Array, ...]]:
    """Unfished SSB, and each year's numbers, Z, F, mean selected numbers and catch.

    `by_year` is the catch, the fisheries' weights and selectivity, and the fecundity.
    """
    oldest = by_year[-1].shape[1] - 1
    unfished = r0 * survivorship(m * np.ones(oldest + 1))
    ssb0 = unfished @ by_year[-1][0]

    @jax.checkpoint  # A Hessian takes longer to store a year's workings than to do them again.
    def year(older: jax.Array, inputs: tuple[Any, ...]) -> tuple[jax.Array, tuple[Any, ...]]:
        luck, catch, weight, s, fecundity = inputs
        ssb = (older * fecundity[1:]).sum()
        n = jnp.append(luck * beverton_holt(ssb, r0, ssb0, steepness), older)
        f = fishing_for(catch, n * weight, s, m, max_f)
        z = m + (f[:, None] * s).sum(0)
        alive = n * jnp.exp(-z)
        exposed = s * ((n - alive) / z)
        return grow_older(alive), (n, z, f, exposed, f * (exposed * weight).sum(1))

    first = unfished[1:] * luck[:oldest][::-1]
    return ssb0, jax.lax.scan(year, first, (luck[oldest:], *by_year))[1]


def year_classes(data: dict[str, Any], form: Form, sigma_r: Any) -> jax.Array:
    """``exp(ε - b sigma² / 2)`` for every cohort, from the oldest of the first year on.

    The latent site is the whole exponent, since that is what the data fix whatever sigma is. Where
    the main deviations must sum to zero their mean is taken out, and its density keeps it at zero.
    """
    correction, centred = data["bias"] * sigma_r**2 / 2, data["centred"]
    strength = sample("log_strength", dist.Normal(-correction, sigma_r).to_event(1))
    strength -= centred * (centred * (strength + correction)).sum() / jnp.maximum(centred.sum(), 1)
    deterministic("recruitment_deviation", strength + correction)
    first_cohort = form.years.start - data["fecundity"].shape[1] + 1
    gaps = form.deviation_years.start - first_cohort, form.years.stop - form.deviation_years.stop
    return jnp.exp(jnp.pad(strength, gaps))


def selectivity(data: dict[str, Any], form: Form, given: dict[str, Any]) -> list[jax.Array]:
    """Pattern 17, where log selectivity is a sum of steps from age to age.

    Each fleet's is (year, age), with a single row if it never changes.
    """
    fleets, ages = data["selected"].shape

    def rises(places: tuple[tuple[int, int], ...]) -> np.ndarray:
        """What each step adds to (fleet, age)."""
        table = np.zeros((len(places), fleets, ages))
        for row, (fleet, age) in zip(table, places, strict=True):
            row[fleet, age:] = 1.0
        return table

    log_s = data["held_steps"] @ np.triu(np.ones((ages, ages)))
    if form.steps:
        log_s += jnp.tensordot(given["selectivity_step"], rises(form.steps), 1)
    log_s, curves = log_s[:, None], []
    if form.varying:
        noise = dist.Normal().expand(data["varies"].shape).mask(data["varies"]).to_event(2)
        shifts = given["selectivity_sd"][:, None] * sample("selectivity_deviation", noise)
        span = form.selectivity_years
        shifts = jnp.pad(
            shifts, ((0, 0), (span.start - form.years.start, form.years.stop - span.stop))
        )
    for fleet in range(fleets):
        own = log_s[fleet]
        if any(place[0] == fleet for place in form.varying):
            own += shifts.T @ rises(form.varying)[:, fleet]
        curves.append(data["selected"][fleet] * jnp.exp(own - own.max(1, keepdims=True)))
    return curves


def observe_ages(
    fleet: Fleet, seen: dict[str, Any], caught: Any, theta: Any, shape: tuple[int, ...]
) -> None:
    """The ages that are read from a sample of the fish `caught`, in the years with samples."""
    expected = proportions(jnp.einsum("ya,yab->yb", caught, seen["reading"]))
    errors: Any
    if theta is None:
        errors = Multinomial(expected, seen["size"], added=seen["added"])
    else:
        errors = DirichletMultinomial(expected, seen["size"], theta, added=seen["added"])
    sample(f"ages_{fleet.name}", errors.mask(seen["present"]), obs=seen["observed"])
    table = jnp.zeros(shape).at[seen["years"][:, None], seen["bins"]].set(expected)
    deterministic(f"ages_{fleet.name}_predicted", table)


def constants(data: dict[str, Any], form: Form, sigma_r: Any) -> dict[str, Any]:
    """What turns the log density into Stock Synthesis's, under its names for the components.

    It drops every 2π, counts ``log sigma`` only as far as the bias correction goes, and measures a
    multinomial from the best fit that it could have.
    """
    bias, best = data["bias"], 0.0
    for fleet in form.fleets:
        if fleet.theta is None and (seen := data["ages"].get(fleet.name)):
            exact = Multinomial(seen["observed"], seen["size"], added=seen["added"])
            best += (seen["present"] * exact.log_prob(seen["observed"])).sum()
    return {
        "Survey": LOG_ROOT_2PI * sum(seen["present"].sum() for seen in data["index"].values()),
        "Age_comp": -best,
        "Recruitment": LOG_ROOT_2PI * len(bias) + (1 - bias).sum() * jnp.log(sigma_r),
        "Parm_priors": -form.held_penalty,
        "Parm_devs": LOG_ROOT_2PI * data["varies"].sum(),
    }
