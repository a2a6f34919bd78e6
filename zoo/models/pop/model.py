"""The two-sex model of Pacific ocean perch, with recruitment as its one random effect.

Aeberhard, "Pacific Ocean Perch State-Space Assessment Model Implementation in Template Model
Builder", whose equation numbers are quoted. Numbers are (year, sex, age) in thousands, weights are
in kg, and biomass is in tonnes.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpyro import deterministic, factor, sample

from inference.model.trace_cache import pure
from zoo.biology.recruitment import beverton_holt
from zoo.biology.selectivity import logistic
from zoo.biology.survival import grow_older, survivorship
from zoo.distributions.proportions import BinomialProportion, NormalProportion
from zoo.models.pop.parameters import catchability, life_history, selectivity_parameters
from zoo.models.pop.settings import PopSettings

SAFE_RATE = 0.9


@pure
def pop(data: dict[str, Any], fleets: tuple[str, ...], settings: PopSettings) -> None:
    """A known catch, taken at mid-year from a stock that starts unfished."""
    r0, m, steepness, sigma_r = life_history(settings.priors)
    curves = [
        selectivity(data, index, fleet, settings.priors) for index, fleet in enumerate(fleets)
    ]
    deviation = dist.Normal(-(sigma_r**2) / 2, sigma_r).expand([len(data["catch"])]).to_event(1)
    luck = jnp.exp(sample("recruitment_deviation", deviation))  # F.17

    # Population
    half_year = jnp.exp(-m / 2)[:, None]
    fecundity = data["weight"][0] * data["maturity"]
    vulnerable_weight = half_year * data["weight"] * curves[0]
    unfished = r0 / 2 * survivorship(m[:, None] * np.ones(len(fecundity)))  # F.4, F.5
    ssb0 = (unfished[0] * fecundity).sum()  # F.6

    def year(n: jax.Array, inputs: tuple[Any, Any]) -> tuple[jax.Array, jax.Array]:
        catch, next_luck = inputs
        rate = possible(catch / (n * vulnerable_weight).sum())
        recruits = next_luck * beverton_holt((n[0] * fecundity).sum(), r0, ssb0, steepness)  # F.10
        older = grow_older(n * half_year**2 * (1 - rate * curves[0]))  # F.2, F.3
        return jnp.column_stack([jnp.full(2, recruits / 2), older]), n  # F.1

    n = jax.lax.scan(year, unfished, (data["catch"], jnp.roll(luck, -1)))[1]
    vulnerable = (n * vulnerable_weight).sum(axis=(1, 2))  # F.11
    wanted = data["catch"] / vulnerable  # F.12
    rate = possible(wanted)
    excess = jnp.log(jnp.maximum(wanted / SAFE_RATE, 1.0))
    factor("uncaught", -1e3 * jnp.sum(data["assessed"] * excess**3))

    # Observations
    def at_mid_year(years: Any, curve: Any) -> jax.Array:
        return n[years] * (half_year * curve) * (1 - rate[years, None, None] / 2 * curves[0])

    for fleet, curve in zip(fleets, curves, strict=True):
        if seen := data["index"].get(fleet):
            weight = catchability(fleet, settings.priors) * data["weight"]

            def index(years: Any, curve: Any = curve, weight: Any = weight) -> jax.Array:
                return (at_mid_year(years, curve) * weight).sum(axis=(1, 2))  # F.14

            errors = dist.Normal(jnp.log(index(seen["years"])) - seen["sd"] ** 2 / 2, seen["sd"])
            sample(f"log_index_{fleet}", errors.mask(seen["present"]), obs=seen["log"])  # F.20
            deterministic(f"index_{fleet}_predicted", index(slice(None)))
        if seen := data["proportions"].get(fleet):
            errors = proportion_errors(shares(at_mid_year(seen["years"], curve)), seen, settings)
            sample(f"proportions_{fleet}", errors.mask(seen["present"]), obs=seen["observed"])
            deterministic(f"proportions_{fleet}_predicted", shares(at_mid_year(slice(None), curve)))

    # Derived quantities. The first year's recruitment is reported, but F.4 sets that year's fish.
    deterministic("ssb", n[:, 0] @ fecundity)  # F.9
    deterministic("recruitment", jnp.append(r0 * luck[0], 2 * n[1:, 0, 0]))
    deterministic("vulnerable_biomass", vulnerable)
    deterministic("exploitation_rate", rate)
    deterministic("exploitation_at_age", rate[:, None, None] * curves[0])  # F.13
    deterministic("numbers", n)
    deterministic("selectivity", jnp.stack(curves))


def selectivity(data: dict[str, Any], index: int, fleet: str, priors: bool) -> jax.Array:
    """F.7 and F.8, as (sex, age). A survey without proportions has known parameters."""
    if index == 0 or fleet in data["proportions"]:
        mu, delta, upsilon = selectivity_parameters(
            fleet, commercial=index == 0, informative=priors
        )
    else:
        mu, delta, upsilon = data["known_selectivity"][index]
    midpoint = mu + delta * np.array([[0.0], [1.0]]) - upsilon / 2
    return logistic(np.arange(1.0, len(data["maturity"]) + 1), midpoint, 10 / upsilon)


def possible(rate: Any) -> jax.Array:
    """The exploitation rate itself up to 0.9, bending smoothly above that so as to stay below 1."""
    excess = jnp.maximum(rate - SAFE_RATE, 0.0)
    return rate - excess + 0.09 * jnp.tanh(excess / 0.09)


def shares(numbers: jax.Array) -> jax.Array:
    """F.15: proportions over both sexes and all ages."""
    return numbers / numbers.sum(axis=(1, 2), keepdims=True)


def proportion_errors(expected: Any, seen: dict[str, Any], settings: PopSettings) -> Any:
    """F.19, or its binomial alternative."""
    trips = seen["trips"][:, None, None]
    if settings.composition == "binomial":
        return BinomialProportion(expected, trips)
    return NormalProportion(expected, trips, settings.add_variance / (10 * expected.shape[-1]))
