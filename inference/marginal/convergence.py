"""Judge where an optimiser ended: a minimum, a boundary, a flat ridge, or none of these."""

from collections.abc import Iterable

import numpy as np
from scipy import linalg

from inference.marginal.objective import Marginal, Point
from inference.marginal.optimise import FAR, WEAK, Optimum
from inference.model.layout import Effects
from inference.results.estimates import Verdict

DISTANCE = 1e-5  # the greatest squared distance from the minimum, in standard errors
LEVEL, RISE = 1e-5, 1e-3  # changes in the objective that count as none, and as some


def judge(marginal: Marginal, optimum: Optimum) -> tuple[Verdict, np.ndarray, np.ndarray]:
    """The verdict, the covariance of θ, and which of its elements lie on a boundary.

    On the real line a boundary is infinitely far away, so the objective is level towards it and
    rises away from it. Along a flat direction it is level both ways. The covariance treats a
    boundary as known, and is NaN unless the Hessian is otherwise positive definite.
    """
    point, hessian, fixed = optimum.point, optimum.hessian, marginal.joint.fixed
    size, largest = len(hessian), float(np.abs(point.gradient).max(initial=0.0))
    at_boundary, problems = np.zeros(size, dtype=bool), []
    covariance = np.full((size, size), np.nan)
    if not np.isfinite(hessian).all():
        broken = _names(fixed, np.flatnonzero(~np.isfinite(np.diag(hessian))))
        problems.append(f"The objective is not finite close by, along {broken}.")
    elif noisy := _noisy(marginal, point, hessian):
        problems.append(
            f"Rounding error hides the objective's shape along {_names(fixed, noisy)}. "
            "Start further from the boundary, or hold it."
        )
    else:
        scale = 1 / np.sqrt(np.maximum(np.abs(np.diag(hessian)), 1.0))
        scaled = hessian * np.outer(scale, scale)
        if optimum.pinned is not None:
            at_boundary |= optimum.pinned
        for i in np.flatnonzero((np.abs(np.diag(hessian)) < WEAK) & ~at_boundary):
            at_boundary[i] = _shape(marginal, point, np.eye(size)[i], hessian[i, i]) == "boundary"
        inside = np.flatnonzero(~at_boundary)
        values, vectors = np.linalg.eigh(scaled[np.ix_(inside, inside)])
        directions = np.zeros((size, len(inside)))
        directions[inside] = vectors * scale[inside, None]
        regular = np.ones(len(inside), dtype=bool)
        for k in np.flatnonzero(values < WEAK):
            length = np.linalg.norm(directions[:, k])
            shape = _shape(marginal, point, directions[:, k] / length, values[k] / length**2)
            leading = np.abs(directions[:, k]) / length
            involved = inside[
                np.maximum(np.abs(vectors[:, k]), leading[inside]) > 0.3 * leading.max()
            ]
            regular[k] = shape == "regular"
            if shape == "boundary":
                at_boundary[involved] = True
            elif shape == "flat":
                problems.append(
                    f"The objective is flat along {_names(fixed, involved)}, which the data do "
                    "not determine. Hold or share one of them, or give it a prior."
                )
            elif shape == "falling":
                problems.append(
                    f"The objective curves downwards along {_names(fixed, involved)}, so this is "
                    "no minimum. Try other starting values."
                )
        if not problems:
            root = directions[:, regular] / np.sqrt(values[regular])
            covariance = root @ root.T
    definite = not problems
    distance = point.gradient @ covariance @ point.gradient if definite else 0.0
    if distance > DISTANCE or (not definite and largest > 1e-2):
        steepest = fixed.labels[np.abs(point.gradient).argmax()]
        problems.append(
            f"The search stopped after {optimum.iterations} steps, with a gradient of "
            f"{largest:.2g} in {steepest}. Try other starting values, or more iterations."
        )
    boundary = tuple(fixed.labels[i] for i in np.flatnonzero(at_boundary))
    notes = [f"On a boundary, with no standard error: {', '.join(boundary)}."] if boundary else []
    checks = {"max_gradient": largest, "positive_definite": definite}
    verdict = Verdict(not problems, (*dict.fromkeys(problems), *notes), checks, boundary)
    return verdict, covariance, at_boundary


def _noisy(marginal: Marginal, point: Point, hessian: np.ndarray) -> list[int]:
    """Far parameters whose curvature is mostly that of log det H, and that a step belies."""
    if marginal.exact_curvature:
        return []
    whole, exact = np.diag(hessian), np.diag(marginal.sensitivity(point)[1])
    doubted = (np.abs(point.theta) > FAR) & (whole > WEAK) & (np.abs(whole - exact) > whole / 2)
    noisy = []
    for i in np.flatnonzero(doubted):
        inward = point.theta - np.sign(point.theta[i]) * np.eye(len(whole))[i]
        trial = marginal.at(inward, point, gradient=False)
        if trial and abs(trial.value - point.value) < min(whole[i], 1.0) / 10:
            noisy.append(int(i))
    return noisy


def _shape(marginal: Marginal, point: Point, direction: np.ndarray, curvature: float) -> str:
    """How the objective behaves along a unit direction in which it hardly curves."""

    def rise(distance: float, near: Point = point) -> tuple[float, Point]:
        trial = marginal.at(point.theta + distance * direction, near, gradient=False)
        return (trial.value - point.value, trial) if trial else (np.inf, near)

    if curvature < -WEAK:
        return "falling"
    if curvature > 0:
        # A parameter in large units, or strongly correlated ones: still a parabola close by.
        step = 0.05 / np.sqrt(curvature)
        if all(0.25 < rise(side * step)[0] / (0.05**2 / 2) < 4 for side in (1, -1)):
            return "regular"
    near = {side: rise(2.0 * side) for side in (1, -1)}
    # Towards 0 first, since rounding error far out can look like a rise or a fall.
    inward = -1 if point.theta @ direction > 0 else 1
    for side in (inward, -inward):
        if min(near[-side][0], near[inward][0]) < LEVEL:
            change, last = near[side]
            for distance in (*range(4, 17, 2), 20, 24, 32, 48):
                if abs(change) > RISE:
                    break
                change, last = rise(distance * side, last)
            if change < -RISE:
                return "falling"
            if RISE < change < np.inf:
                return "boundary" if near[-side][0] > -RISE else "falling"
    return "flat"


def _names(effects: Effects, parameters: Iterable[int], most: int = 8) -> str:
    names = [effects.labels[parameter] for parameter in parameters]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def explain_failure(marginal: Marginal, theta: np.ndarray, u: np.ndarray) -> Verdict:
    """Why the objective could not be evaluated at a starting point."""
    joint = marginal.joint
    found = joint.describe(theta, u)
    broken = [name for name in joint.counted if not np.isfinite(found["density", name])]
    _, outer, inner = marginal.derivatives.slope(theta, u)
    steep = [
        _names(effects, np.flatnonzero(~np.isfinite(slope)))
        for effects, slope in ((joint.fixed, outer), (joint.random, inner))
        if not np.isfinite(slope).all()
    ]
    if broken:
        message = (
            f"The density of {', '.join(broken)} is not finite at the starting values. "
            "Check the data for that site, or start elsewhere."
        )
    elif steep:
        message = (
            f"The gradient in {', '.join(steep)} is not finite at the starting values. "
            "A NaN under a mask or in an unused branch of `where` does this."
        )
    else:
        message = (
            f"The random effects have no mode at the starting values{_weakest(marginal, theta, u)}"
            ". Check that each has a density or data of its own, or start elsewhere."
        )
    return Verdict(False, (message,), {"max_gradient": np.nan, "positive_definite": False})


def _weakest(marginal: Marginal, theta: np.ndarray, u: np.ndarray) -> str:
    """Name the random effects along the direction of least curvature."""
    if not len(u):
        return ""
    entries = marginal.hessian.entries(theta, u)
    hessian = marginal.hessian.structure.compression.matrix(np.nan_to_num(entries))
    involved = np.flatnonzero(hessian.diagonal() <= 0)
    if not len(involved) and len(u) <= 3000:
        direction = np.abs(linalg.eigh(hessian.toarray(), subset_by_index=(0, 0))[1][:, 0])
        involved = np.flatnonzero(direction > 0.3 * direction.max())
    involved = involved if len(involved) else np.arange(len(u))
    return f": the density is flat or unbounded along {_names(marginal.joint.random, involved)}"
