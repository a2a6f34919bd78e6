"""Starting values for a hard problem, from the optima of easier ones that lead up to it."""

from collections.abc import Sequence
from typing import Any

from inference.joint import Joint
from inference.marginal import Marginal
from inference.method import Progress, silent
from inference.optimise import _Search
from inference.problem import Problem
from inference.runtime import numerics

STEPS = 40


@numerics()
def approach(problem: Problem, easier: Sequence[Problem], progress: Progress = silent) -> Problem:
    """`problem`, starting where a short search of each `easier` one in turn has led.

    They must all have the same latent sites. One that cannot be evaluated is passed over.
    """
    start: Any = problem.start
    for number, stage in enumerate(easier, 1):
        progress(f"Approaching by easier problem {number} of {len(easier)}")
        joint = Joint(stage.replace(start=start))
        marginal = Marginal(joint)
        if first := marginal.at(joint.start[0]):
            search = _Search(marginal, first, STEPS, silent)
            search.descend()
            found = joint.describe(search.point.theta, search.point.u)
            start = {name: found["value", name] for name in joint.sites.latent}
    return problem.replace(start=start)
