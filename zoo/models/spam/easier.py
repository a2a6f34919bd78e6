"""Smoother forms of a SPAM problem, by way of which a search comes to its minima.

A year's landings add curvature only when they press on a bound, so the Laplace objective has a step
for each year, and a local minimum behind many of them. Softer bounds spread the steps out.
"""

import numpy as np

from inference import Problem

SOFTER = (0.2, 0.07)
# A bend in recruitment can make the Hessian singular. These moves of log beta or delta remove it.
STRAIGHT = {"beverton-holt": -8.0, "ricker": -8.0, "smooth-hockey-stick": 3.0}


def routes(problem: Problem) -> list[list[Problem]]:
    """By softer bounds, and failing that with recruitment in proportion to SSB as well."""
    data, *others = problem.args or [None]
    if not (isinstance(data, dict) and "landings_sd" in data):  # a user has replaced them
        return []
    sds = [sd for sd in SOFTER if sd > data["landings_sd"]] or [data["landings_sd"]]
    softer = [problem.replace(args=(data | {"landings_sd": np.array(sd)}, *others)) for sd in sds]
    moves = [move for form, move in STRAIGHT.items() if data["recruitment"][form] == 1]
    if not moves or not np.isnan(problem.hold.get("rec_parm", np.nan)).all():
        return [softer]
    hold = {**problem.hold, "rec_parm": np.add(problem.start["rec_parm"], [np.nan, *moves])}
    return [softer, [stage.replace(hold=hold) for stage in softer]]
