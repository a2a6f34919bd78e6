"""The ordinary likelihood profile: hold one parameter, and fit the others again by Laplace."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from inference.compiler.runtime import numerics
from inference.errors import ModelError
from inference.marginal.convergence import explain_failure
from inference.marginal.objective import Marginal, Point
from inference.marginal.search import Search
from inference.model.joint import Joint
from inference.model.tracing import TracedModel
from inference.problem import Problem
from inference.profiles.curves import on_grid
from inference.profiles.parameters import Axis, find_targets
from inference.profiles.surface import Surface
from inference.progress import Progress, silent
from inference.results.estimates import Verdict
from inference.results.fit import Fit

if TYPE_CHECKING:
    import xarray as xr

LAPLACE = "Laplace term"
MOST_STEPS = 1000


@numerics()
def likelihood_profile(
    source: Problem | Fit,
    parameter: str,
    *,
    values: Sequence[float] | None = None,
    points: int = 11,
    progress: Progress = silent,
) -> "xr.Dataset":
    """The least objective at each value of a parameter, and the part of it that each site gives.

    Parameters
    ----------
    source
        A problem, or a fit, whose estimates are then the only start.
    parameter
        A site, an element such as ``log_q[2]``, or a deterministic site of one parameter. If it is
        held, it is set free.
    values, points
        Its values on the natural scale, or how many to choose about the estimate.

    Returns
    -------
    xarray.Dataset
        ``objective`` and ``failed`` by ``value``, and ``part`` by ``value`` and ``source``. A part
        is one site's negative log density at the mode, or the ``Laplace term``, and the parts sum
        to the objective. ``estimate`` and ``minimum`` are the optimum, ``lower`` and ``upper`` its
        95% likelihood interval, and the attribute ``verdict`` says whether to trust them.
    """
    import xarray as xr

    if (points < 2) if values is None else (not np.size(values)):
        raise ModelError("A profile needs some values. List them, or ask for 2 points or more.")
    progress("Tracing the model")
    problem = source.problem if isinstance(source, Fit) else source
    model = TracedModel(problem)
    problem, (target,) = find_targets(problem, model, [parameter])
    joint = Joint(problem, model=model)
    axis, grid = Axis(joint, target), None if values is None else np.unique(np.array(values, float))
    for value in () if grid is None else grid:
        axis.coefficient(value)
    progress("Compiling")
    marginal = Marginal(joint)
    search = Search(marginal, MOST_STEPS, progress)
    search.begin(_start(marginal, source), persist=False)
    if not isinstance(source, Fit):
        search.widen(0)
    if (end := search.best) is None:
        raise ModelError(explain_failure(marginal, *joint.start).messages[0])
    for _ in range(3):
        optimum, verdict = end.optimum, end.judgement.verdict
        surface = Surface(marginal, optimum)
        progress(f"Finding the interval of {parameter}")
        ends = surface.interval(axis.position)
        line = np.linspace(*surface.span(axis, ends), points) if grid is None else grid
        found = on_grid(surface, [axis], [line], progress)
        if not (deeper := surface.deeper()):
            break
        end = search.stop_from(deeper)
    verdict = replace(verdict, messages=(*verdict.messages, *search.notes()))
    if deeper:
        verdict = Verdict(False, ("The profile falls below the optimum that the search found.",))
    sources = [*joint.counted, *[LAPLACE] * bool(joint.random.size)]
    parts = np.full((len(line), len(joint.counted) + 1), np.nan)
    for (at,), point in found.items():
        if point is not None:
            described = joint.describe(point.theta, point.u)
            parts[at, :-1] = [-described["density", site] for site in joint.counted]
            parts[at, -1] = point.value - parts[at, :-1].sum()
    lower, upper = axis.between(ends)
    return xr.Dataset(
        {
            "objective": ("value", parts.sum(axis=1)),
            "failed": ("value", np.isnan(parts[:, -1])),
            "part": (("value", "source"), parts[:, : len(sources)]),
            "minimum": optimum.point.value,
            "estimate": axis.value(optimum.point.theta[axis.position]),
            "lower": lower,
            "upper": upper,
            "converged": verdict.converged,
        },
        coords={"value": line, "source": sources},
        attrs={"parameter": parameter, "verdict": str(verdict)},
    )


def _start(marginal: Marginal, source: Problem | Fit) -> Point | None:
    joint, point = marginal.joint, None
    if isinstance(source, Fit):
        with suppress(ModelError):  # an estimate that has rounded to its bound cannot be a start
            theta, u = joint.locate({site: source.estimate[site] for site in joint.sites.latent})
            point = marginal.at(theta, Point(theta, u, np.nan, np.nan, np.nan, theta, None))
    return point or marginal.at(joint.start[0])
