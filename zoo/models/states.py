"""The states and the life history at age, declared once for the families that have them."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import numpyro.distributions as dist

from zoo.declarations import Derived, Parameter, keyed

STATES = ("logF_first", "logN_first", "logF", "logN")
LIFE_HISTORY = {
    "natural_mortality": "Natural mortality",
    "stock_weight": "The weight of a fish in the stock",
    "maturity": "The share that is mature",
    "catch_weight": "The weight of a fish in the catch",
}


def life_history(years: np.ndarray, ages: np.ndarray) -> Iterator[Derived]:
    """The tables that advice reads from the model, and that a handler may replace."""
    for name, meaning in LIFE_HISTORY.items():
        yield Derived(name, meaning, {"year": years, "age": ages}, on_demand=True)


def states(
    years: np.ndarray,
    ages: np.ndarray,
    log_f: np.ndarray,
    log_n: np.ndarray,
    f_state: np.ndarray | None = None,
) -> Iterator[Parameter]:
    """Log F and log numbers, which start at these guesses: by state, and by year and age.

    The first year of each is a site of its own, with a prior that maximum likelihood leaves out.
    `f_state` is the state of each age, by which the states are labelled.
    """
    state, age, later = {"f_state": len(log_f)}, {"age": ages}, {"later_year": years[1:]}
    first_f, first_n = dist.Normal(log_f, 2.0), dist.Normal(log_n[0], 3.0)
    logged, first = partial(Parameter, role="random", scale="log"), {"year": years[0]}
    covers = None if f_state is None else {"f_state": keyed(f_state, age=ages)}
    f = partial(logged, quantity="fishing mortality", start=log_f, covers=covers)
    n = partial(logged, quantity="numbers")
    yield f("logF_first", "Log F in the first year", state, prior=first_f, within=first)
    meaning = "Log numbers in the first year"
    yield n("logN_first", meaning, age, start=log_n[0], prior=first_n, within=first)
    yield f("logF", "Log F in later years", later | state)
    yield n("logN", "Log numbers in later years", later | age, start=log_n[1:])
