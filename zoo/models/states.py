"""The states of a state-space assessment, declared once for the families that have them."""

from collections.abc import Iterator

import numpy as np
import numpyro.distributions as dist

from zoo.declarations import Parameter

STATES = ("logF_first", "logN_first", "logF", "logN")


def states(
    years: np.ndarray, ages: np.ndarray, log_f: np.ndarray, log_n: np.ndarray
) -> Iterator[Parameter]:
    """Log F and log numbers, which start at these guesses: by state, and by year and age.

    The first year of each is a site of its own, with a prior that maximum likelihood leaves out.
    """
    state, age, later = {"f_state": len(log_f)}, {"age": ages}, {"later_year": years[1:]}
    first_f, first_n = dist.Normal(log_f, 2.0), dist.Normal(log_n[0], 3.0)
    yield Parameter(
        "logF_first", "Log F in the first year", state, role="random", start=log_f, prior=first_f
    )
    yield Parameter(
        "logN_first",
        "Log numbers in the first year",
        age,
        role="random",
        start=log_n[0],
        prior=first_n,
    )
    yield Parameter("logF", "Log F in later years", later | state, role="random", start=log_f)
    yield Parameter(
        "logN", "Log numbers in later years", later | age, role="random", start=log_n[1:]
    )
