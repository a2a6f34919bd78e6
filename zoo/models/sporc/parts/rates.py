"""Natural mortality and movement in every year, from their blocks."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from zoo.models.sporc.axes import unblock
from zoo.models.sporc.design import Sites


def natural_mortality(sites: Sites, data: dict[str, Any]) -> Any:
    """M, with every age."""
    if "log_M" not in sites:
        return data["natural_mortality"]
    options, labels = sites.settings.mortality, sites.labels
    sites.report("M", m := jnp.exp(sites["log_M"]))
    m = unblock(m, labels["year"], options.year_blocks)
    m = unblock(m, labels["age"], options.age_blocks, axis=-1) * np.ones(len(labels["age"]))
    sites.report("natural_mortality", m)
    return m


def movement_rates(sites: Sites) -> Any:
    """The share of fish that move, as (year, origin, destination, sex, age), or None."""
    if "movement" not in sites:
        return None
    options, labels = sites.settings.movement, sites.labels
    shares = unblock(sites["movement"], labels["year"], options.year_blocks)
    if options.deviations:
        deviations = sites.deviations("movement_dev", sites["movement_sigma"])
        shares *= jnp.exp(jnp.pad(deviations, [(0, 0)] * 4 + [(1, 0)]))
        shares /= shares.sum(-1, keepdims=True)
    sites.report("movement_rate", shares)
    shares = unblock(shares, labels["age"], options.age_blocks, axis=1).transpose(0, 3, 4, 2, 1)
    stay = (labels["age"] == labels["age"][0]) & (not options.recruits_move)
    return jnp.where(stay, np.eye(len(labels["region"]))[..., None, None], shares)
