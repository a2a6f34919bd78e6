"""Where a fit's estimates and observations lie: on the real line, and in time."""

from collections.abc import Collection

import numpy as np

from inference.arrays import Shape
from inference.marginal.objective import Point
from inference.model.joint import Joint
from inference.problem import Problem
from inference.results.fit import Fit
from inference.results.normal import JointNormal


def estimates(joint: Joint, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """The θ and u of a fit by any method."""
    normal = fit.uncertainty
    if isinstance(normal, JointNormal) and len(normal.theta) == joint.fixed.size:
        return normal.theta.copy(), normal.u.copy()
    return joint.locate({name: fit.estimate[name] for name in joint.sites.latent})


def guess(theta: np.ndarray, u: np.ndarray) -> Point:
    """A point from which to search for a mode."""
    return Point(theta, u, 0.0, 0.0, 0.0, np.zeros(len(theta)), None)


def time_of(
    problem: Problem, site: str, shape: Shape, along: str | Collection[str] = ("year", "time")
) -> np.ndarray | None:
    """Each element's label on the site's axis whose name is, or ends in, one of `along`."""
    names = [along] if isinstance(along, str) else along
    for axis, dim in enumerate(problem.dims.get(site, ())):
        if any(dim == name or dim.endswith(f"_{name}") for name in names):
            labels = np.asarray(problem.coords.get(dim, range(shape[axis])), dtype=float)
            return np.broadcast_to(labels.reshape(-1, *[1] * (len(shape) - axis - 1)), shape)
    return None
