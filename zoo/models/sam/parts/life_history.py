"""Weights, maturity and natural mortality: known, or a random field that the table observes."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpyro import deterministic, sample

from zoo.arrays import Array, ByYearAge
from zoo.distributions.lattice import SmoothTable
from zoo.distributions.squeezed_beta import SqueezedBeta
from zoo.models.keys import look_up
from zoo.models.sam.data import SamData
from zoo.models.sam.design import Design, Field
from zoo.models.sam.parts.shared import Parameters, by_fleet

MOST_PRECISION = 1000.0
"""The limit of the precision of the observed maturity."""


def table(name: str, p: Parameters, data: SamData, design: Design) -> Array:
    """One of the four tables over the model's years."""
    fields = [_modelled(field, p, data) for field in design.fields_of(name)]
    if not fields:
        return data[name]  # type: ignore[literal-required]
    return fields[0] if len(fields) == 1 else jnp.stack(fields)


def _modelled(field: Field, p: Parameters, data: SamData) -> ByYearAge:
    names = field.names
    mean, ties = look_up(p[names.mean], field.mean_key), look_up(p[names.ties], field.tie_key)
    scale = jnp.exp(p[names.scale][field.place])
    x = sample(names.field, SmoothTable(mean, scale, jnp.exp(ties), field.years))
    x = x[: len(field.rows)] if np.all(np.diff(field.rows) == 1) else x[field.rows]
    if field.table == "maturity":
        value = jax.nn.sigmoid(x)
        seen: dist.Distribution = SqueezedBeta(x, MOST_PRECISION * jax.nn.sigmoid(p[names.sd]))
    else:
        value, seen = jnp.exp(x), dist.Normal(x, jnp.exp(look_up(p[names.sd], field.sd_key)))
    site = names.observed
    sample(site, seen.mask(data["present"][site]), obs=data["observed"][site])
    deterministic(f"{site}_predicted", value)
    return value


def catch_weights(weight: Array, unknown: Array) -> list[ByYearAge]:
    """Each catch fleet's weights, with its age's mean or else 0 for each that is `unknown`."""
    known = jnp.where(weight > 0, weight, 0.0)
    counts = jnp.maximum((weight > 0).sum(axis=-2, keepdims=True), 1)
    return by_fleet(jnp.where(unknown, known.sum(axis=-2, keepdims=True) / counts, known))
