"""The two-sex model of Pacific ocean perch, with recruitment as its one random effect.

Aeberhard, "Pacific Ocean Perch State-Space Assessment Model Implementation in Template Model
Builder", whose equation numbers are quoted. Numbers are (year, sex, age) in thousands, weights are
in kg, and biomass is in tonnes. `parameters.py` says what each site means, and gives its prior.
"""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpyro import deterministic, factor, sample

from inference.model.purity import pure
from zoo.arrays import Array, ByYear, Scalar
from zoo.biology.recruitment import beverton_holt
from zoo.biology.selectivity import logistic
from zoo.biology.survival import grow_older, survivorship
from zoo.distributions.proportions import BinomialProportion, NormalProportion
from zoo.models.pop.design import BySexAge, ByYearSexAge, PopData, Proportions
from zoo.models.pop.settings import PopSettings

SAFE_RATE = 0.9
EVERY_YEAR = slice(None)


@pure
def pop(data: PopData, fleets: tuple[str, ...], settings: PopSettings) -> None:
    """A known catch, taken at mid-year by the first fleet from a stock that starts unfished."""
    prior = data["priors"]
    r0 = sample("R0", prior["R0"])
    m_by_sex = jnp.stack([sample("M1", prior["M1"]), sample("M2", prior["M2"])])
    steepness = sample("h", prior["h"])
    sigma_r = deterministic("sigmaR", sample("sigma_R", prior["sigma_R"]))

    # Life history and selectivity
    m = deterministic("natural_mortality", m_by_sex[:, None] * np.ones(len(data["maturity"])))
    weight = deterministic("stock_weight", data["weight"])
    catch_weight = deterministic("catch_weight", data["weight"])
    maturity = deterministic("maturity", data["maturity"])
    fecundity = deterministic("fecundity", weight[0] * maturity)
    curves = [selectivity(data, row, fleet) for row, fleet in enumerate(fleets)]
    s = deterministic("selectivity", jnp.stack(curves))

    # Population
    deviation = dist.Normal(-(sigma_r**2) / 2, sigma_r).expand([len(data["catch"])]).to_event(1)
    luck = jnp.exp(sample("recruitment_deviation", deviation))  # F.17
    half_year, fished = jnp.exp(-m / 2), s[0]
    vulnerable_weight = half_year * catch_weight * fished
    unfished = r0 / 2 * survivorship(m)  # F.4, F.5
    ssb0 = (unfished[0] * fecundity).sum()  # F.6

    def year(n: BySexAge, inputs: tuple[Array, Array]) -> tuple[BySexAge, BySexAge]:
        catch, next_luck = inputs
        rate = possible(catch / (n * vulnerable_weight).sum())
        recruits = next_luck * beverton_holt((n[0] * fecundity).sum(), r0, ssb0, steepness)  # F.10
        older = grow_older(n * half_year**2 * (1 - rate * fished))  # F.2, F.3
        return jnp.column_stack([jnp.full(2, recruits / 2), older]), n  # F.1

    n = jax.lax.scan(year, unfished, (data["catch"], jnp.roll(luck, -1)))[1]
    vulnerable = (n * vulnerable_weight).sum(axis=(1, 2))  # F.11
    wanted = data["catch"] / vulnerable  # F.12
    rate = possible(wanted)
    excess = jnp.log(jnp.maximum(wanted / SAFE_RATE, 1.0))
    factor("uncaught", -1e3 * jnp.sum(data["assessed"] * excess**3))

    # Observations
    def at_mid_year(years: ByYear | slice, curve: BySexAge) -> ByYearSexAge:
        return n[years] * (half_year * curve) * (1 - rate[years, None, None] / 2 * fished)

    for row, fleet in enumerate(fleets):
        if index := data["index"].get(fleet):
            q = deterministic(f"q{fleet}", jnp.exp(sample(f"log_q{fleet}", prior[f"log_q{fleet}"])))
            fitted, predicted = (
                (at_mid_year(years, s[row]) * (q * weight)).sum(axis=(1, 2))  # F.14
                for years in (index["years"], EVERY_YEAR)
            )
            errors = dist.Normal(jnp.log(fitted) - index["sd"] ** 2 / 2, index["sd"])  # F.20
            sample(f"log_index_{fleet}", errors.mask(index["present"]), obs=index["log"])
            deterministic(f"index_{fleet}_predicted", predicted)
        if ages := data["proportions"].get(fleet):
            errors = proportion_errors(shares(at_mid_year(ages["years"], s[row])), ages, settings)
            sample(f"proportions_{fleet}", errors.mask(ages["present"]), obs=ages["observed"])
            deterministic(f"proportions_{fleet}_predicted", shares(at_mid_year(EVERY_YEAR, s[row])))

    # Derived quantities. The first year's recruitment is reported, but F.4 sets that year's fish.
    deterministic("ssb", n[:, 0] @ fecundity)  # F.9
    deterministic("recruitment", jnp.append(r0 * luck[0], 2 * n[1:, 0, 0]))
    deterministic("vulnerable_biomass", vulnerable)
    deterministic("exploitation_rate", rate)
    deterministic("exploitation_at_age", rate[:, None, None] * fished)  # F.13
    deterministic("numbers", n)


def selectivity(data: PopData, row: int, fleet: str) -> BySexAge:
    """F.7 and F.8. A survey without proportions has known parameters."""
    prior = data["priors"]
    if f"mu{fleet}" in prior:
        mu = sample(f"mu{fleet}", prior[f"mu{fleet}"])
        delta = sample(f"delta{fleet}", prior[f"delta{fleet}"])
        log_upsilon = sample(f"log_upsilon{fleet}", prior[f"log_upsilon{fleet}"])
        upsilon = deterministic(f"upsilon{fleet}", jnp.exp(log_upsilon))
    else:
        mu, delta, upsilon = data["known_selectivity"][row]
    midpoint = mu + delta * np.array([[0.0], [1.0]]) - upsilon / 2
    return logistic(np.arange(1.0, len(data["maturity"]) + 1), midpoint, 10 / upsilon)


def possible(rate: Scalar) -> jax.Array:
    """The exploitation rate itself up to 0.9, bending smoothly above that so as to stay below 1."""
    excess = jnp.maximum(rate - SAFE_RATE, 0.0)
    return rate - excess + 0.09 * jnp.tanh(excess / 0.09)


def shares(numbers: ByYearSexAge) -> ByYearSexAge:
    """F.15: proportions over both sexes and all ages."""
    return numbers / numbers.sum(axis=(1, 2), keepdims=True)


def proportion_errors(
    expected: ByYearSexAge, seen: Proportions, settings: PopSettings
) -> dist.Distribution:
    """F.19, or its binomial alternative."""
    trips = seen["trips"][:, None, None]
    if settings.composition == "binomial":
        return BinomialProportion(expected, trips)
    return NormalProportion(expected, trips, settings.add_variance / (10 * expected.shape[-1]))
