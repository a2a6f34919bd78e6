"""Judge where an optimiser ended: a minimum, a boundary, a flat ridge, or none of these."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
from scipy import linalg

from inference.marginal.loose import loose_effects
from inference.marginal.naming import followers, names, sites_of
from inference.marginal.objective import Marginal, Point
from inference.marginal.optimise import FAR, WEAK, Optimum
from inference.marginal.ridges import LEVEL, RISE, Edge, find_ridges
from inference.marginal.units import PROBE
from inference.results.estimates import Verdict

DISTANCE = 1e-5  # the greatest squared distance from the minimum, in standard errors
STILL = 1e-2  # the greatest gradient on a ridge at which the search counts as finished
STRIDES = (2, 4, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48)


class Judgement(NamedTuple):
    """What is known of the end of a search.

    Attributes
    ----------
    covariance, at_boundary
        The covariance of θ, which takes a boundary as known and is NaN unless the Hessian is
        otherwise positive definite, and which elements of θ lie on a boundary.
    kind
        A verified ``minimum``, the floor of a ``ridge``, a point where some random effects are
        ``loose``, or none of these: the search is ``lost``.
    undetermined
        The sites along which the objective is level, to one side or both.
    lower
        A lower point that the checks came upon, from which the search could go on.
    """

    verdict: Verdict
    covariance: np.ndarray
    at_boundary: np.ndarray
    kind: Literal["minimum", "ridge", "loose", "lost"]
    undetermined: frozenset[str]
    lower: Point | None = None


def judge(marginal: Marginal, optimum: Optimum) -> Judgement:
    """The verdict on an optimum, with what was found on the way to it.

    On the real line a boundary is infinitely far away, so the objective is level towards it and
    rises away from it, even when the other parameters are fitted again. Along a ridge it does not.
    """
    point, hessian, joint = optimum.point, optimum.hessian, marginal.joint
    largest = float(np.abs(point.gradient).max(initial=0.0))
    found = _Shapes(marginal, optimum)
    if loose := loose_effects(marginal, point):
        message = (
            f"The random effects have no mode along {names(joint.problem, joint.random, loose)}: "
            "their density is level there or runs on to infinity, so the objective is not valid."
            f"{followers(joint, point.theta, point.u, loose)} Look for zeros or gaps in the data "
            "there, and give each effect data or a prior of its own, or hold it."
        )
        verdict = Verdict(False, (message,), {"max_gradient": largest, "positive_definite": False})
        sites = frozenset(sites_of(joint.random, loose))
        return Judgement(verdict, found.covariance, found.at_boundary, "loose", sites)
    if not np.isfinite(hessian).all():
        broken = found.named(np.flatnonzero(~np.isfinite(np.diag(hessian))))
        found.problems.append(f"The objective is not finite close by, along {broken}.")
    elif noisy := _noisy(marginal, point, hessian):
        found.problems.append(
            f"Rounding error hides the objective's shape along {found.named(noisy)}. "
            "Start further from the boundary, or hold it."
        )
    else:
        found.examine()
    problems, definite = found.problems, not found.problems
    slopes = np.abs(point.gradient * optimum.units)
    distance = point.gradient @ found.covariance @ point.gradient if definite else 0.0
    if distance > DISTANCE or (not definite and slopes.max(initial=0.0) > STILL):
        steepest = int(slopes.argmax())
        problems.append(
            f"The search stopped after {optimum.iterations} steps, with a gradient of "
            f"{abs(point.gradient[steepest]):.2g} in {found.named([steepest])}. "
            "Try other starting values, or more iterations."
        )
    edges = np.flatnonzero(found.at_boundary)
    notes = [f"On a boundary, with no standard error: {found.named(edges)}."] * bool(len(edges))
    checks = {"max_gradient": largest, "positive_definite": definite}
    boundary = tuple(joint.fixed.labels[i] for i in edges)
    return Judgement(
        Verdict(not problems, (*dict.fromkeys(problems), *notes), checks, boundary),
        found.covariance,
        found.at_boundary,
        "minimum" if not problems else "ridge" if len(problems) == len(found.flat) else "lost",
        frozenset(sites_of(joint.fixed, [*edges, *(i for ridge in found.flat for i in ridge)])),
        found.lower,
    )


class _Shapes:
    """How the objective behaves along the directions in which it hardly curves."""

    def __init__(self, marginal: Marginal, optimum: Optimum) -> None:
        self.marginal, self.optimum, size = marginal, optimum, len(optimum.hessian)
        self.covariance = np.full((size, size), np.nan)
        self.at_boundary = np.zeros(size, dtype=bool)
        self.problems: list[str] = []
        self.flat: list[np.ndarray] = []
        self.lower: Point | None = None

    def named(self, parameters: Iterable[int]) -> str:
        return names(self.marginal.joint.problem, self.marginal.joint.fixed, parameters)

    def examine(self) -> None:
        """Look along each weak parameter, then each weak combination, then in from each edge."""
        optimum, units = self.optimum, self.optimum.units
        hessian, size = optimum.hessian * np.outer(units, units), len(units)
        edges = []
        for i, axis in enumerate(np.eye(size)):
            if optimum.pinned is not None and optimum.pinned[i]:
                edges.append(Edge(np.array([i]), -np.sign(optimum.point.theta[i]) * axis))
            elif abs(hessian[i, i]) < WEAK:
                shape = self._shape(np.array([i]), axis, hessian[i, i])
                edges += [shape] if isinstance(shape, Edge) else []
        self._mark(edges)
        inside = np.flatnonzero(~self.at_boundary)
        scale = 1 / np.sqrt(np.maximum(np.abs(np.diag(hessian)), 1.0))
        values, vectors = np.linalg.eigh((hessian * np.outer(scale, scale))[np.ix_(inside, inside)])
        directions = np.zeros((size, len(inside)))
        directions[inside] = vectors * scale[inside, None]
        regular = np.ones(len(inside), dtype=bool)
        for k in np.flatnonzero(values < WEAK):
            length = np.linalg.norm(directions[:, k])
            leading = np.abs(directions[:, k]) / length
            involved = inside[
                np.maximum(np.abs(vectors[:, k]), leading[inside]) > 0.3 * leading.max()
            ]
            curvature = values[k] / length**2 if abs(values[k]) > 1e-14 else 0.0
            shape = self._shape(involved, directions[:, k] / length, curvature)
            regular[k] = shape == "regular"
            if isinstance(shape, Edge):
                edges.append(shape)
            elif shape != "regular":
                # Those whose own curvatures cancel are part of it too, however little they move.
                own = directions[:, k] ** 2 * np.abs(np.diag(hessian))
                cancel = np.flatnonzero(own > max(own.max() / 10, 10 * abs(values[k]), 1e-12))
                self._complain(np.union1d(involved, cancel), falling=shape == "falling")
        self._mark(edges)
        if len(self.problems) > len(self.flat):
            return
        root = units[:, None] * directions[:, regular] / np.sqrt(values[regular])
        for ridge in find_ridges(self.marginal, optimum, root @ root.T, edges):
            self.at_boundary[ridge.parameters] = False
            self._complain(ridge.parameters, falling=self._falls_to(ridge.point))
        if not self.problems:
            self.covariance = root @ root.T

    def _mark(self, edges: list[Edge]) -> None:
        for edge in edges:
            self.at_boundary[edge.parameters] = True

    def _falls_to(self, trial: Point) -> bool:
        """Whether `trial` is clearly below the optimum. The lowest such point is kept."""
        falls = trial.value < self.optimum.point.value - RISE
        if falls and (self.lower is None or trial.value < self.lower.value):
            self.lower = trial
        return falls

    def _complain(self, parameters: np.ndarray, falling: bool) -> None:
        if falling:
            self.problems.append(
                f"The objective curves downwards along {self.named(parameters)}, so this is "
                "no minimum. Try other starting values."
            )
        else:
            self.flat.append(parameters)
            self.problems.append(
                f"The objective is flat along {self.named(parameters)}, which the data do "
                "not determine. Hold or share one of them, or give it a prior."
            )

    def _shape(
        self, parameters: np.ndarray, direction: np.ndarray, curvature: float
    ) -> Edge | Literal["regular", "flat", "falling"]:
        """Along a `direction` of length 1 in the parameters' units."""
        point, step = self.optimum.point, direction * self.optimum.units

        def rise(distance: float, near: Point = point) -> tuple[float, Point]:
            trial = self.marginal.at(point.theta + distance * step, near, gradient=False)
            return (trial.value - point.value, trial) if trial else (np.inf, near)

        if curvature < -WEAK:
            return "falling"
        if curvature > 0:
            # Strongly correlated parameters still give a parabola close by. A straight line that
            # leaves a curved ridge may rise as much, but by the fourth power of the distance.
            reach = PROBE / np.sqrt(curvature)
            close = all(0.25 < rise(side * reach)[0] / (PROBE**2 / 2) < 4 for side in (1, -1))
            if close and rise(reach / 4)[0] + rise(-reach / 4)[0] > 0.3 * (PROBE / 4) ** 2:
                return "regular"
        near = {side: rise(STRIDES[0] * side) for side in (1, -1)}
        # Towards 0 first, since rounding error far out can look like a rise or a fall.
        inward = -1 if (point.theta / self.optimum.units) @ direction > 0 else 1
        for side in (inward, -inward):
            if min(near[-side][0], near[inward][0]) < LEVEL:
                (change, last), level, reached = near[side], 0, STRIDES[0]
                for distance in STRIDES[1:]:
                    if abs(change) > RISE:
                        break
                    (change, last), level, reached = rise(distance * side, last), reached, distance
                if self._falls_to(last):
                    return "falling"
                if RISE < change < np.inf:
                    falls = self._falls_to(near[-side][1])
                    return "falling" if falls else Edge(parameters, side * step, level)
        return "flat"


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


def explain_failure(marginal: Marginal, theta: np.ndarray, u: np.ndarray) -> Verdict:
    """Why the objective could not be evaluated at a starting point."""
    joint = marginal.joint
    found = joint.describe(theta, u)
    broken = [name for name in joint.counted if not np.isfinite(found["density", name])]
    _, outer, inner = marginal.derivatives.slope(theta, u)
    steep = [
        names(joint.problem, effects, np.flatnonzero(~np.isfinite(slope)))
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
            " Check that each has a density or data of its own, or start elsewhere."
        )
    return Verdict(False, (message,), {"max_gradient": np.nan, "positive_definite": False})


def _weakest(marginal: Marginal, theta: np.ndarray, u: np.ndarray) -> str:
    """The end of a sentence, which names the random effects along which f curves least."""
    if not len(u):
        return "."
    joint, entries = marginal.joint, marginal.hessian.entries(theta, u)
    hessian = marginal.hessian.structure.compression.matrix(np.nan_to_num(entries))
    diagonal = hessian.diagonal()
    involved = np.flatnonzero(diagonal <= 0 if diagonal.all() else diagonal == 0)
    if not len(involved) and len(u) <= 3000:
        scaled = hessian.toarray() / np.sqrt(diagonal) / np.sqrt(diagonal)[:, None]
        direction = np.abs(linalg.eigh(np.nan_to_num(scaled), subset_by_index=(0, 0))[1][:, 0])
        involved = np.flatnonzero(direction > 0.3 * direction.max())
    involved = involved if len(involved) else np.arange(len(u))
    return (
        f": the density is flat or unbounded along {names(joint.problem, joint.random, involved)}."
        + followers(joint, theta, u, involved)
    )
