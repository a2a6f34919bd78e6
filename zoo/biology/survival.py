"""Mortality and ageing. Age is the last axis, and rates are per year."""

import jax
import jax.numpy as jnp

from zoo.arrays import ByAge
from zoo.biology.replaceable import replaceable


@replaceable
def grow_older(alive: ByAge) -> jax.Array:
    """Numbers a year later at the second age and above, the last being a plus group."""
    return jnp.concatenate([alive[..., :-2], alive[..., -2:-1] + alive[..., -1:]], axis=-1)


@replaceable
def log_survivors(log_n: ByAge, z: ByAge, plus_group: bool = True) -> ByAge:
    """Log numbers a year later at the second age and above, under total mortality `z`."""
    alive = log_n - z
    if not plus_group:
        return alive[..., :-1]
    return jnp.concatenate([alive[..., :-2], jnp.log(grow_older(jnp.exp(alive[..., -2:])))], -1)


@replaceable
def log_baranov(log_n: ByAge, log_f: ByAge, z: ByAge) -> ByAge:
    """Log catch in numbers, ``N (F / Z) (1 - exp(-Z))``."""
    return log_n + log_f + jnp.log(-jnp.expm1(-z) / z)


@replaceable
def survivorship(z: ByAge) -> ByAge:
    """Equilibrium numbers at age for each recruit, the last age being a plus group."""
    alive = jnp.exp(z - jnp.cumsum(z, axis=-1))
    return jnp.concatenate([alive[..., :-1], alive[..., -1:] / -jnp.expm1(-z[..., -1:])], axis=-1)
