"""Whether a search has come to a minimum that is known already."""

import numpy as np

from inference.marginal.objective import Point

SAME = 0.02  # the rise in the objective within which a point belongs to a known minimum
CLOSE = 0.05  # the greatest difference between effects that count as the same


def looks_like(point: Point, other: Point) -> bool:
    """Whether two points have the same height and random effects, or with none the same θ."""
    effects = (point.u, other.u) if len(point.u) else (point.theta, other.theta)
    return abs(point.value - other.value) < SAME and np.allclose(*effects, rtol=1e-3, atol=CLOSE)


def is_at(point: Point, minimum: Point, hessian: np.ndarray) -> bool:
    """Whether `point` is at `minimum`, by its height and by its distance under `hessian`.

    A mirror image counts, which looks like it but has the other sign in some parameters.
    """
    steps = [point.theta - minimum.theta]
    if looks_like(point, minimum):
        steps.append(np.copysign(point.theta, minimum.theta) - minimum.theta)
    near = any(step @ hessian @ step < 2 * SAME for step in steps)
    return near and abs(point.value - minimum.value) < SAME
