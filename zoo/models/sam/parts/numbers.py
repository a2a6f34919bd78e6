"""How the numbers at age move from year to year."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from numpyro import sample

from zoo.arrays import ByAge, ByYear, ByYearAge
from zoo.biology.states import cohorts, parents
from zoo.declarations import Priors
from zoo.distributions.process import Process
from zoo.models.keys import look_up
from zoo.models.sam.curves import log_curve
from zoo.models.sam.design import Design
from zoo.models.sam.parts.shared import Parameters, errors


def numbers_process(
    p: Parameters, prior: Priors, design: Design, z: ByYearAge, ssb: Callable[[ByYearAge], ByYear]
) -> tuple[Process, ByAge]:
    """Log numbers by year and age, and the standard deviation of their process error."""

    def recruits(log_n: ByYearAge) -> ByYear:
        return log_recruits(p, design, log_n, ssb(log_n))

    sd, heavy = jnp.exp(look_up(p["logSdLogN"], design.n_sd_key)), design.n_heavy_tails
    first = errors(p["initN"], sd, None, heavy).to_event() if "initN" in p else prior["logN_first"]
    stock = cohorts(sample("logN_first", first), recruits, z, sd, design.plus_group)
    if design.n_shift.any() or heavy.any():
        shift = np.zeros((len(z) - 1, 1)) + design.n_shift * sd**2
        stock = Process(stock.first, stock.expected, errors(shift, sd, None, heavy))
    return stock, sd


def log_recruits(p: Parameters, design: Design, log_n: ByYearAge, ssb: ByYear) -> ByYear:
    """Expected log recruitment in all years but the first."""
    if design.recruitment == "random-walk":
        return log_n[:-1, 0]
    if design.recruitment == "constant":
        return look_up(p["rec_pars"], design.recruitment_period[1:])
    if design.recruitment == "ar1":
        mean, persistence = p["rec_pars"]
        return mean + jnp.tanh(persistence / 2) * (log_n[:-1, 0] - mean)
    spawners = parents(ssb, design.min_age)
    return log_curve(design.recruitment, design.depensation, spawners, list(p["rec_pars"]))
