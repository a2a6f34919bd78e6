"""The two processes of a state-space assessment, as distributions. Tables are (year, age).

Nielsen and Berg, "Estimation of time-varying selectivity in stock assessments using state-space
models".
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

from zoo.arrays import ByAge, ByState, ByYear, ByYearAge
from zoo.biology.replaceable import for_later, replaceable
from zoo.biology.survival import log_survivors
from zoo.distributions.process import Process


@replaceable
def random_walk(first: ByState, steps: dist.Distribution) -> Process:
    """Log F by year and state, from its `first` year on."""
    return Process(first, lambda log_f: log_f[:-1], steps)


@replaceable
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

    return Process(first, for_later(expected), dist.Normal(np.zeros((len(z) - 1, 1)), sd))


@replaceable
def parents(ssb: ByYear, lag: int) -> ByYear:
    """The SSB `lag` years before each year but the first. Before the first year it is level."""
    return jnp.concatenate([jnp.full(lag, ssb[0]), ssb])[1 : len(ssb)]
