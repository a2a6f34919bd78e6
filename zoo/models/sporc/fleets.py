"""Fishing mortality, catches and indices."""

from typing import Any

import jax.numpy as jnp
import numpyro.distributions as dist
from numpyro import factor

from zoo.models.sporc.axes import unblock
from zoo.models.sporc.design import Sites, observe


def fishing_mortality(sites: Sites, data: dict[str, Any], fleet: str) -> Any:
    """F about its mean in each region, and zero wherever there is no catch."""
    fished = data["fished"][fleet]
    deviations = sites.deviations(f"{fleet}.log_F_dev", sites[f"{fleet}.F_sigma"], fished)
    f = jnp.exp(sites[f"{fleet}.log_F_mean"] + deviations) * fished
    sites.report(f"{fleet}.F", f)
    return f[..., None, None]


def observe_catch(sites: Sites, data: dict[str, Any], fleet: str, caught: Any) -> None:
    """The weight of the catch, with lognormal error."""
    seen, weight = data[f"{fleet}.log_catch"], sites.settings.fleets[fleet].catch.weight
    predicted = (caught * data["fleet_weight"].get(fleet, data["weight"])).sum((2, 3))
    sites.report(f"{fleet}.catch_predicted", predicted * data["fished"][fleet])
    observe(f"{fleet}.log_catch", _lognormal(predicted, seen), seen, weight)
    if "catch_constant" in sites.settings.as_original:
        factor(f"{fleet}.catch_constant", -weight * data["fished"][fleet].sum())


def observe_index(sites: Sites, data: dict[str, Any], fleet: str, available: Any) -> None:
    """An index of the numbers or biomass that the fleet sees, with lognormal error."""
    if not (seen := data.get(f"{fleet}.log_index")):
        return
    options = sites.settings.fleets[fleet].index
    if options.units == "biomass":
        available = available * data["fleet_weight"].get(fleet, data["weight"])
    sites.report(f"{fleet}.q", q := jnp.exp(sites[f"{fleet}.log_q"]))
    q = unblock(q, sites.labels["year"], options.year_blocks)
    if options.covariates:
        q = q * jnp.exp(seen["covariates"] @ sites[f"{fleet}.q_effect"])
    sites.report(f"{fleet}.index_predicted", predicted := q * available.sum((2, 3)))
    observe(f"{fleet}.log_index", _lognormal(predicted, seen), seen, options.weight)


def _lognormal(predicted: Any, seen: dict[str, Any]) -> dist.Normal:
    return dist.Normal(
        jnp.log(predicted).reshape(seen["sd"].shape), seen["sd"], validate_args=False
    )
