"""How log F moves from year to year."""

import jax.numpy as jnp
import numpy as np
from numpyro import deterministic, factor, sample

from zoo.arrays import Array, ByState, Matrix
from zoo.biology.states import random_walk
from zoo.declarations import Priors
from zoo.distributions import normal
from zoo.distributions.process import Process
from zoo.models.keys import look_up
from zoo.models.sam.design import Design
from zoo.models.sam.parts.shared import Parameters, errors

PARALLEL = 0.99
"""The correlation of steps that are all but parallel."""


def fishing_process(p: Parameters, prior: Priors, design: Design, years: int) -> Process:
    """Log F by year and state: a random walk, or else separable."""
    no_drift = np.zeros((years - 1, design.states))
    if design.separable:
        return _separable(p, sample("logF_first", prior["logF_first"]), no_drift)
    sd = jnp.exp(look_up(p["logSdLogFsta"], design.f_sd_key))
    rho = None
    if "itrans_rho" in p:
        rho = jnp.tanh(p["itrans_rho"][0] if len(design.f_state) == 1 else p["itrans_rho"])
        rho = deterministic("rho_F", rho)
    form = sd, _correlation(rho, design), design.f_heavy_tails
    markov = all(block.form == "ar1" and _in_a_run(block.states) for block in design.f_blocks)
    first = errors(p["initF"], *form).to_event() if "initF" in p else prior["logF_first"]
    return random_walk(sample("logF_first", first), errors(no_drift, *form, markov=markov))


def _correlation(rho: Array | None, design: Design) -> Matrix | None:
    """The correlation of the states' steps, if there is any. That between fleets is 0."""
    correlation: Array = np.eye(design.states)
    for block in design.f_blocks:
        own = PARALLEL if rho is None or block.key < 0 else rho[block.key] if rho.ndim else rho
        form = normal.ar1_correlation if block.form == "ar1" else normal.compound_correlation
        within, pairs = form(own, design.states), np.outer(block.states, block.states)
        correlation = within if pairs.all() else jnp.where(pairs, within, correlation)
    return correlation if design.f_blocks else None


def _in_a_run(marked: np.ndarray) -> bool:
    return bool(np.all(np.diff(np.flatnonzero(marked)) == 1))


def separable_basis(states: int) -> np.ndarray:
    """The matrix from the departures of all states but the last, and then the mean, to log F."""
    basis = np.eye(states)
    basis[-1], basis[:, -1] = -1.0, 1.0
    return basis


def _separable(p: Parameters, first: ByState, no_drift: np.ndarray) -> Process:
    """The mean of the states and their departures from it are each autoregressive."""
    states = len(first)
    basis, is_mean = separable_basis(states), np.arange(states) == states - 1
    rho = look_up(jnp.tanh(p["sepFlogitRho"]), is_mean)
    root = basis * look_up(jnp.exp(p["sepFlogSd"]), is_mean)
    alpha = p["sepFalpha"] * np.where(is_mean, -1.0, 1.0)

    def expected(log_f: Array) -> Array:
        return (rho * (log_f[:-1] @ np.linalg.inv(basis).T) + alpha) @ basis.T

    # The first year is flat in the mean and the departures, and this is the change to log F.
    factor("separable_first_year", -np.log(states))
    steps = normal.CorrelatedNormal(no_drift, np.ones(states), root @ root.T)
    return Process(first, expected, steps)
