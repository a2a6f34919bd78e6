"""Draws by the delta method, for what depends steeply on the parameters of a Laplace fit.

Normal draws of the parameters leave the curved ridge that the data allow, so what follows from them
fits the data worse than any posterior draw would. Here each draw is taken a short way from the
estimates, and what follows from it carries on from there in a straight line.
"""

from dataclasses import replace

import numpy as np

from inference.problem import Problem
from inference.results.normal import JointNormal

STEP = 2.0**-7
"""A power of two, so that a shortened draw has exactly the direction of the whole one."""


def shortened(normal: JointNormal) -> JointNormal:
    """The normal whose draws are those of this one, taken `STEP` of the way from the estimates."""
    covariance, hessian = normal.covariance * STEP**2, normal.inner_hessian / STEP**2
    return replace(normal, covariance=covariance, inner_hessian=hessian)


def short_draws(
    normal: JointNormal, problem: Problem, count: int, seed: int
) -> dict[str, np.ndarray]:
    """Every site at the estimates, and then at `count` draws as `normal` makes them, shortened."""
    short = shortened(normal)
    still = replace(
        short, covariance=0 * short.covariance, inner_hessian=short.inner_hessian * 1e60
    )
    centre, near = still.draws(problem, 1, seed), short.draws(problem, count, seed)
    return {name: np.concatenate([centre[name], near[name]]) for name in near}


def onwards(short: np.ndarray) -> np.ndarray:
    """The whole draws of something that was worked out from `short_draws`."""
    return short[0] + (short[1:] - short[0]) / STEP
