"""SPoRC, the Stochastic Population over Regional Components model.

It follows the model equations of the SPoRC R package, by Cheng, Goethel, Hulson and Cunningham.
Each year fish recruit, then move, then die and grow older. The first sex spawns.
`parameters.py` and `fleet_parameters.py` say what each site means, and give its prior.

Arrays are (year, region, sex, age), with length one along any axis in which they do not change.
A site has no such axes: `squeeze` drops them, and `restore` puts them back.
"""

from functools import reduce

import jax.numpy as jnp
import numpyro.distributions as dist
from numpyro import deterministic, factor, handlers, sample

from inference.model.purity import pure
from zoo.arrays import Array
from zoo.distributions.priors import OrZero
from zoo.models.sporc.axes import unblock
from zoo.models.sporc.data import pool
from zoo.models.sporc.design import (
    AmountData,
    ByCell,
    ByYearRegion,
    Design,
    Parameters,
    SporcData,
    seen_by,
)
from zoo.models.sporc.parts.compositions import observe_compositions
from zoo.models.sporc.parts.dynamics import first_year, project
from zoo.models.sporc.parts.rates import fishing_mortality, movement_rates, natural_mortality
from zoo.models.sporc.parts.selectivity import selectivities
from zoo.models.sporc.parts.tags import observe_tags, tag_rates


@pure
def sporc(data: SporcData, design: Design) -> None:
    """A stock of any number of regions and sexes, seen by fisheries, surveys and tags."""
    settings, axes, p = design.settings, design.axes, draw_parameters(data, design)

    # Life history
    weight, fecundity, fleet_weight = life_history(data, design)
    m, movement = natural_mortality(p, data, design), movement_rates(p, design)

    # Fishing
    selectivity = selectivities(p, data, design)
    f = {fleet: fishing_mortality(p, data, design, fleet) for fleet in data["fished"]}
    f_at_age = reduce(jnp.add, (f[fleet][..., None, None] * selectivity[fleet] for fleet in f))
    z = m + f_at_age

    # Population
    first = first_year(p, data, design, m, selectivity, movement)
    n = project(p, data, design, first, m, z, fecundity, movement)

    # Observations
    dying = n * -jnp.expm1(-z) / z
    for fleet in design.fleets:
        sampled = seen = n * jnp.exp(-settings.fleets[fleet].timing * z) * selectivity[fleet]
        if fleet in f:
            # The tiny rate gives a composition even where nothing is caught.
            sampled = dying * selectivity[fleet] * (f[fleet][..., None, None] + 1e-20)
            observe_catch(data, design, fleet, (sampled * fleet_weight[fleet]).sum((2, 3)))
        if f"{fleet}.log_index" in axes:
            each = fleet_weight[fleet] if settings.fleets[fleet].index.units == "biomass" else 1.0
            observe_index(p, data, design, fleet, (seen * each).sum((2, 3)))
        for source in ("age_comps", "length_comps"):
            if f"{fleet}.{source}" in axes:
                observe_compositions(p, data, design, fleet, source, sampled)
    if "tags" in data:
        tag_f, tag_m = tag_rates(design, f, selectivity, m)
        observe_tags(p, data["tags"], design, tag_f, tag_m + tag_f, movement)

    # Derived quantities
    spawning = fecundity * jnp.exp(-settings.spawn_time * z[:, :, :1])
    by_region = {
        "ssb": (n[:, :, :1] * spawning).sum((2, 3)),
        "recruitment": n[..., 0].sum(2),
        "total_biomass": (n * weight).sum((2, 3)),
    }
    for name, values in by_region.items():
        deterministic(name, values.sum(1))
        deterministic(f"{name}_by_region", axes[f"{name}_by_region"].squeeze(values))
    biomass, total_f = by_region["total_biomass"], jnp.stack(list(f.values())).sum(0)
    deterministic("fishing_mortality", (total_f * biomass).sum(1) / biomass.sum(1))
    deterministic(
        "fishing_mortality_by_region", axes["fishing_mortality_by_region"].squeeze(total_f)
    )
    deterministic("numbers", axes["numbers"].squeeze(n))


def draw_parameters(data: SporcData, design: Design) -> Parameters:
    """Every parameter that has a prior of its own. Deviations are drawn where they act."""
    p, weights = {}, {"movement": design.settings.movement.prior_weight}
    for name, prior in data["priors"].items():
        if name in ("tag_mortality", "tag_shedding"):
            prior = OrZero(prior)
        with handlers.scale(scale=weights.get(name, 1.0)):
            p[name] = design.axes[name].restore(sample(name, prior))
    return p


def life_history(data: SporcData, design: Design) -> tuple[ByCell, ByCell, dict[str, ByCell]]:
    """A fish's weight in the stock, what it adds to SSB, and its weight in each fleet."""

    def table(name: str, values: Array) -> ByCell:
        return design.axes[name].restore(deterministic(name, design.axes[name].squeeze(values)))

    weight, maturity = table("stock_weight", data["weight"]), table("maturity", data["maturity"])
    females = design.settings.female_fraction or 1
    fecundity = table("fecundity", weight[:, :, :1] * maturity * females)
    if own := data["fleet_weight"]:
        by_fleet = {fleet: table(f"{fleet}.catch_weight", own[fleet]) for fleet in design.fleets}
    else:
        caught = table("catch_weight", weight)
        by_fleet = {fleet: caught if fleet in data["fished"] else weight for fleet in design.fleets}
    return weight, fecundity, by_fleet


def observe_catch(data: SporcData, design: Design, fleet: str, caught: ByYearRegion) -> None:
    """The weight of the catch, by region or, in years that are pooled, over all regions."""
    site, seen = f"{fleet}.log_catch", seen_by(data, fleet, "log_catch")
    weight, predicted = design.settings.fleets[fleet].catch.weight, caught * data["fished"][fleet]
    if fleet in data["pooled"]:
        predicted = pool(predicted, data["pooled"][fleet])
        caught = jnp.where(seen["present"], predicted, 1.0)
    deterministic(f"{fleet}.catch_predicted", design.axes[site].squeeze(predicted))
    observe_lognormal(site, caught, seen, weight)
    if "catch_constant" in design.settings.as_original:
        factor(f"{fleet}.catch_constant", -weight * seen["present"].sum())


def observe_index(
    p: Parameters, data: SporcData, design: Design, fleet: str, available: ByYearRegion
) -> None:
    """An index of the numbers or biomass that the fleet sees."""
    site, seen = f"{fleet}.log_index", seen_by(data, fleet, "log_index")
    options, axes = design.settings.fleets[fleet].index, design.axes[f"{fleet}.q"]
    q = axes.restore(deterministic(f"{fleet}.q", axes.squeeze(jnp.exp(p[f"{fleet}.log_q"]))))
    q = unblock(q, design.labels["year"], options.year_blocks)
    if options.covariates:
        q = q * jnp.exp(seen["covariates"] @ p[f"{fleet}.q_effect"])
    predicted = q * available
    deterministic(f"{fleet}.index_predicted", design.axes[site].squeeze(predicted))
    observe_lognormal(site, predicted, seen, options.weight)


def observe_lognormal(site: str, predicted: ByYearRegion, seen: AmountData, weight: float) -> None:
    logs = jnp.log(predicted).reshape(seen["sd"].shape)
    errors = dist.Normal(logs, seen["sd"], validate_args=False)
    with handlers.scale(scale=weight):
        sample(site, errors.mask(seen["present"]), obs=seen["observed"])
