"""The age-structured model of Pacific hake, as Stock Synthesis computes it.

Methot and Wetzel (2013), "Stock synthesis: a biological and statistical framework for fish stock
assessment and fishery management". Numbers are (year, age) in thousands, weights are in kg, and
biomass is in tonnes. The last year follows the last catch, and only its start is reported.
`parameters.py` says what each site means, and `objective.py` adds Stock Synthesis's constants.
"""

from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpyro import deterministic, factor, sample

from zoo.arrays import Array, ByAge, ByYear, ByYearAge, Scalar, Vector
from zoo.biology.harvest import fishing_for
from zoo.biology.recruitment import beverton_holt
from zoo.biology.survival import grow_older, survivorship
from zoo.distributions.compositions import DirichletMultinomial, Multinomial, proportions
from zoo.models.hake.design import Ages, ByFleetYearAge, Design, Fleet, HakeData

Parameters = Mapping[str, Array]


def hake(data: HakeData, design: Design) -> None:
    """A known catch, from a stock with Beverton-Holt recruitment that starts unfished."""
    prior, shape = data["priors"], data["fecundity"].shape
    # A saved fit holds its covariances in the order of the `sample` calls.
    p = {name: sample(name, prior[name]) for name in prior if name not in ("sigma_R", "log_q")}
    r0 = deterministic("R0", jnp.exp(p["log_R0"]))
    sigma_r = sample("sigma_R", prior["sigma_R"])

    # Life history
    m = deterministic("natural_mortality", p["M"] * np.ones(shape[1]))
    fecundity = deterministic("fecundity", data["fecundity"])
    weight = deterministic("catch_weight", data["weight"])

    # Recruitment and fishing
    luck = year_classes(data, design, sigma_r)
    s = deterministic("selectivity", selectivity(data, design, p))
    fished_weight, fished = (jnp.stack([x[i] for i in design.fisheries], 1) for x in (weight, s))
    by_year = data["catch"], fished_weight, fished, fecundity
    ssb0, (n, z, f, exposed, taken) = project(r0, p["h"], m, data["max_f"], luck, *by_year)

    # Observations. The catch is met exactly, unless that needs more than the greatest F.
    shortfall = (data["catch"] - taken) / (data["catch"] + (data["catch"] == 0))
    factor("uncaught", -(data["catch_precision"] * jnp.log1p(-shortfall / 1.1) ** 2).sum() / 2)

    def selected(i: int, years: ByYear | slice, time: ByYear) -> ByYearAge:
        """The numbers that a fleet sees: over the whole year, or at one time in it."""
        if design.fleets[i].whole_year:
            return exposed[years, design.fisheries.index(i)]
        return s[i][years] * n[years] * jnp.exp(-z[years] * time[:, None])

    if data["index"]:
        log_q = sample("log_q", prior["log_q"])
    for i, fleet in enumerate(design.fleets):
        if index := data["index"].get(fleet.name):
            fitted, everywhere = (
                (selected(i, years, index["time"][years]) * weight[i][years]).sum(1)
                for years in (index["years"], slice(None))
            )
            extra = 0.0 if fleet.extra_sd is None else p["extra_sd"][fleet.extra_sd]
            errors = dist.Normal(log_q[fleet.q] + jnp.log(fitted), index["sd"] + extra)
            sample(f"log_index_{fleet.name}", errors.mask(index["present"]), obs=index["log"])
            deterministic(f"index_{fleet.name}_predicted", jnp.exp(log_q[fleet.q]) * everywhere)
        if ages := data["ages"].get(fleet.name):
            theta = None if fleet.theta is None else jnp.exp(p["log_theta"][fleet.theta])
            observe_ages(fleet, ages, selected(i, ages["years"], ages["time"]), theta, shape)

    # Derived quantities
    ssb = deterministic("ssb", (n * fecundity).sum(1))
    deterministic("recruitment", n[:, 0].at[-1].set(np.nan))
    f_at_age = f[..., None] * fished
    deterministic("fishing_mortality", f_at_age.at[-1].set(np.nan))
    deterministic("apical_f", f_at_age.sum(1).max(1).at[-1].set(np.nan))
    deterministic("depletion", ssb / deterministic("B0", ssb0))
    deterministic("catch_shortfall", shortfall.max())
    deterministic("numbers", n)


@jax.jit  # so that it is traced once, however often the model is
def project(
    r0: Scalar, steepness: Scalar, m: ByAge, max_f: Scalar, luck: Vector, *by_year: Array
) -> tuple[Scalar, tuple[jax.Array, ...]]:
    """Unfished SSB, and each year's numbers, Z, F, mean selected numbers and catch.

    `by_year` is the catch, the fisheries' weights and selectivity, and the fecundity.
    """
    oldest = len(m) - 1
    unfished = r0 * survivorship(m)
    ssb0 = unfished @ by_year[-1][0]

    @jax.checkpoint  # A Hessian takes longer to store a year's workings than to do them again.
    def year(older: ByAge, inputs: tuple[Array, ...]) -> tuple[ByAge, tuple[Array, ...]]:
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


def year_classes(data: HakeData, design: Design, sigma_r: Scalar) -> Vector:
    """``exp(ε - b sigma² / 2)`` for every cohort, from the oldest of the first year on.

    The latent site is the whole exponent, since that is what the data fix whatever sigma is. Where
    the main deviations must sum to zero their mean is taken out, and its density keeps it at zero.
    """
    correction, centred = data["bias"] * sigma_r**2 / 2, data["centred"]
    strength = sample("log_strength", dist.Normal(-correction, sigma_r).to_event(1))
    strength -= centred * (centred * (strength + correction)).sum() / jnp.maximum(centred.sum(), 1)
    deterministic("recruitment_deviation", strength + correction)
    first_cohort, span = design.years.start - data["fecundity"].shape[1] + 1, design.deviation_years
    return jnp.exp(jnp.pad(strength, (span.start - first_cohort, design.years.stop - span.stop)))


def selectivity(data: HakeData, design: Design, p: Parameters) -> ByFleetYearAge:
    """Pattern 17, where log selectivity is a sum of steps from age to age."""
    (fleets, ages), years = data["selected"].shape, design.years

    def rises(places: tuple[tuple[int, int], ...]) -> np.ndarray:
        """What each step adds to (fleet, age)."""
        table = np.zeros((len(places), fleets, ages))
        for row, (fleet, age) in zip(table, places, strict=True):
            row[fleet, age:] = 1.0
        return table

    log_s, curves = data["held_steps"] @ np.triu(np.ones((ages, ages))), []
    if design.steps:
        log_s += jnp.tensordot(p["selectivity_step"], rises(design.steps), 1)
    if design.varying:
        noise = dist.Normal().expand(data["varies"].shape).mask(data["varies"]).to_event(2)
        shifts = p["selectivity_sd"][:, None] * sample("selectivity_deviation", noise)
        span = design.selectivity_years
        shifts = jnp.pad(shifts, ((0, 0), (span.start - years.start, years.stop - span.stop)))
    for fleet in range(fleets):
        own = log_s[fleet, None]
        if any(place[0] == fleet for place in design.varying):
            own += shifts.T @ rises(design.varying)[:, fleet]
        curves.append(data["selected"][fleet] * jnp.exp(own - own.max(1, keepdims=True)))
    return jnp.stack([jnp.broadcast_to(curve, (len(years), ages)) for curve in curves])


def observe_ages(
    fleet: Fleet, seen: Ages, caught: ByYearAge, theta: Scalar | None, shape: tuple[int, ...]
) -> None:
    """The ages that are read from a sample of the fish `caught`, in the years with samples."""
    expected = proportions(jnp.einsum("ya,yab->yb", caught, seen["reading"]))
    errors: dist.Distribution
    if theta is None:
        errors = Multinomial(expected, seen["size"], added=seen["added"])
    else:
        errors = DirichletMultinomial(expected, seen["size"], theta, added=seen["added"])
    sample(f"ages_{fleet.name}", errors.mask(seen["present"]), obs=seen["observed"])
    table = jnp.zeros(shape).at[seen["years"][:, None], seen["bins"]].set(expected)
    deterministic(f"ages_{fleet.name}_predicted", table)
