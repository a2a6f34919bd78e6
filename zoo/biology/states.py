"""The two processes of a state-space assessment, as NumPyro sites. Tables are (year, age).

Nielsen and Berg, "Estimation of time-varying selectivity in stock assessments using state-space
models". The first year of each is a site of its own, whose prior a family may list as flat.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpyro import sample

from zoo.arrays import Array, ByAge, ByYear, ByYearAge
from zoo.biology.survival import log_survivors
from zoo.distributions.process import Process

FIRST_STATES = ("logF_first", "logN_first")
STATES = (*FIRST_STATES, "logF", "logN")
STATE_DIMS = {
    "logF_first": ("f_state",),
    "logF": ("later_year", "f_state"),
    "logN_first": ("age",),
    "logN": ("later_year", "age"),
}


def random_walk(first: Array, steps: dist.Distribution) -> Process:
    """Log F by year and state, from its `first` year on."""
    return Process(first, lambda log_f: log_f[:-1], steps)


def cohorts(
    first: ByAge,
    log_recruits: Callable[[ByYearAge], ByYear],
    z: ByYearAge,
    sd: ByAge,
    plus_group: bool = True,
) -> Process:
    """Log numbers: recruits and the survivors of mortality `z`, with process error `sd` at age.

    `log_recruits` maps the log numbers of all years to their expected first age in all but the
    first year.
    """

    def expected(log_n: ByYearAge) -> ByYearAge:
        recruits = log_recruits(log_n)
        return jnp.column_stack([recruits, log_survivors(log_n[:-1], z[:-1], plus_group)])

    return Process(first, expected, dist.Normal(np.zeros((len(z) - 1, 1)), sd))


def log_fishing(centre: Any, steps: dist.Distribution) -> Array:
    """Log F by year and state: a random walk with these `steps`, from somewhere near `centre`."""
    first = sample("logF_first", dist.Normal(centre, 2.0).to_event(1))
    walk = Process(first, lambda log_f: log_f[:-1], steps)
    return walk.path(sample("logF", walk))


def log_numbers(
    centre: Any, log_recruits: Callable[[Any], Any], z: Any, sd: Any, plus_group: bool = True
) -> Array:
    """Log numbers: recruits and the survivors of mortality `z`, with process error `sd` at age.

    `log_recruits` maps the log numbers of all years to their expected first age in all but the
    first year.
    """

    def expected(log_n: ByYearAge) -> ByYearAge:
        recruits = log_recruits(log_n)
        return jnp.column_stack([recruits, log_survivors(log_n[:-1], z[:-1], plus_group)])

    first = sample("logN_first", dist.Normal(centre, 3.0).to_event(1))
    stock = Process(first, expected, dist.Normal(np.zeros((len(z) - 1, 1)), sd))
    return stock.path(sample("logN", stock))


def parents(ssb: Any, lag: int) -> jax.Array:
    """The SSB `lag` years before each year but the first. Before the first year it is level."""
    return jnp.concatenate([jnp.full(lag, ssb[0]), ssb])[1 : len(ssb)]
