"""SPoRC, the Stochastic Population over Regional Components model.

It follows the model equations of the SPoRC R package, by Cheng, Goethel, Hulson and Cunningham.
Arrays are (year, region, sex, age), with length one along any axis in which they do not change.
Each year fish recruit, then move, then die and grow older. The first sex spawns.
"""

from typing import Any

import jax.numpy as jnp

from inference.model.trace_cache import pure
from zoo.models.sporc.compositions import observe_compositions
from zoo.models.sporc.design import Design, Sites
from zoo.models.sporc.dynamics import first_year, project
from zoo.models.sporc.fleets import fishing_mortality, observe_catch, observe_index
from zoo.models.sporc.rates import movement_rates, natural_mortality
from zoo.models.sporc.selectivity import selectivities
from zoo.models.sporc.tags import observe_tags


@pure
def sporc(data: dict[str, Any], design: Design) -> None:
    """A stock of any number of regions and sexes, seen by fisheries, surveys and tags."""
    sites, settings = Sites(design, data["priors"]), design.settings

    # Rates
    m, movement = natural_mortality(sites, data), movement_rates(sites)
    selectivity = selectivities(sites, data)
    f = {fleet: fishing_mortality(sites, data, fleet) for fleet in data["fished"]}
    f_at_age = sum(f[fleet] * selectivity[fleet] for fleet in f)
    z = m + f_at_age

    # Population
    fecundity = data["fecundity"] * jnp.exp(-settings.spawn_time * z[:, :, :1])
    n = project(sites, data, first_year(sites, data, m, selectivity, movement), m, z, movement)

    # Observations
    dying = n * -jnp.expm1(-z) / z
    for fleet, options in settings.fleets.items():
        if fleet in selectivity:
            sampled = seen = n * jnp.exp(-options.timing * z) * selectivity[fleet]
            if fleet in f:
                # The tiny rate gives a composition even where nothing is caught.
                sampled = dying * selectivity[fleet] * (f[fleet] + 1e-20)
                observe_catch(sites, data, fleet, sampled)
            observe_index(sites, data, fleet, seen)
            observe_compositions(sites, data, fleet, sampled)
    observe_tags(sites, data, f_at_age, z, movement)

    # Derived quantities
    by_region = {
        "ssb": (n[:, :, :1] * fecundity).sum((2, 3)),
        "recruitment": n[..., 0].sum(2),
        "total_biomass": (n * data["weight"]).sum((2, 3)),
    }
    for name, values in by_region.items():
        sites.report(name, values.sum(1))
        sites.report(f"{name}_by_region", values)
    biomass, total_f = by_region["total_biomass"], jnp.stack(list(f.values())).sum((0, 3, 4))
    sites.report("fishing_mortality", (total_f * biomass).sum(1) / biomass.sum(1))
    sites.report("fishing_mortality_by_region", total_f)
    sites.report("numbers", n)
