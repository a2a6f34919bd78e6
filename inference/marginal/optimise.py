"""Minimise a marginal objective: trust-region quasi-Newton, finished by Newton's method.

The curvature of f along the path of the mode is exact and cheap, so only that of log det H has to
be learnt from the steps. That takes a third as many as learning all of it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.linalg import LinAlgError
from scipy import linalg

from inference.marginal.objective import LOOSE, TIGHT, Marginal, Point
from inference.marginal.units import units_at
from inference.progress import Progress, silent

# Bounds on twice the fall in the objective that a Newton step would bring.
NEAR, ARRIVED, POLISHED = 1e-7, 1e-5, 1e-14
ROUNDS = 12
WEAK = 1e-3  # curvature below this, a standard error above 30, may be a boundary or a ridge
FAR = 4.0  # on the real line, the least distance from 0 at which a boundary may bring noise
CLIFF = 1e4  # a gradient that means that H is turning singular
REVIEW = 10  # the steps after which the units are checked


@dataclass(frozen=True)
class Optimum:
    """Where the search ended, the Hessian and units there, and what it pinned at a boundary."""

    point: Point
    hessian: np.ndarray
    iterations: int
    units: np.ndarray
    pinned: np.ndarray | None = None


def minimise(
    marginal: Marginal, point: Point, max_iterations: int = 1000, progress: Progress = silent
) -> Optimum:
    """Search from `point`. A step to where the objective is not finite is shortened."""
    if not len(point.theta):
        return Optimum(point, np.zeros((0, 0)), 0, np.ones(0))
    search = Descent(marginal, point, max_iterations, progress)
    for attempt in range(ROUNDS):
        before = search.point.value
        search.descend()
        progress(f"Checking the curvature at objective {search.point.value:.6f}")
        with marginal.joint.clock.stage("standard errors"):
            hessian = search.measure()
        stuck = attempt and before - search.point.value < 1e-9
        if stuck or search.iterations >= max_iterations:
            break
        if not search.leave_saddle(hessian) and search.decrement() < ARRIVED:
            start = search.point.theta
            search.polish()
            moved = np.abs(search.point.theta - start) / search.scale()
            if np.all((moved < 0.01) | (np.abs(np.diag(hessian)) * search.units**2 < WEAK)):
                break
    else:
        hessian = search.measure()
    if marginal.exact_curvature:  # so cheap that it can be taken again after the last steps
        hessian = marginal.sensitivity(search.point)[1]
    return Optimum(search.point, hessian, search.iterations, search.units)


def scout(
    marginal: Marginal,
    point: Point,
    steps: int,
    progress: Progress = silent,
    until: Callable[[Point], object] = lambda point: False,
) -> "Descent | None":
    """Take BFGS steps, which suit a rough objective, `until` a point will do. None is a cliff.

    Where log det H changes sharply with θ, the exact curvature of f misleads a search, and one
    that learns all the curvature from its steps does better. Either can run into a θ at which H
    is singular and the objective falls without limit.
    """
    descent = Descent(marginal, point, steps, progress, exact=False)
    cliff = max(CLIFF, 10 * descent.steepness())

    def over() -> bool:
        return point.mode is not None and descent.steepness() > cliff

    if len(point.theta):
        descent.descend(lambda: over() or bool(until(descent.point)))
    return None if over() else descent


def _unit_scale(matrix: np.ndarray) -> np.ndarray:
    return 1 / np.sqrt(np.clip(np.abs(np.diag(matrix)), 1e-14, None))


def positive(hessian: np.ndarray, floor: float = 0.0) -> np.ndarray:
    """A positive-definite matrix with the same sizes of curvature, plus `floor`."""
    hessian = np.nan_to_num(hessian, posinf=0, neginf=0)
    if not linalg.lapack.dpotrf(hessian)[1]:
        return hessian + floor * np.eye(len(hessian))
    scale = np.outer(*[np.minimum(_unit_scale(hessian), 1.0)] * 2)
    values, vectors = np.linalg.eigh(hessian * scale)
    values = np.maximum(np.abs(values), 1e-13)
    return (vectors * values) @ vectors.T / scale + floor * np.eye(len(values))


def _step(model: np.ndarray, gradient: np.ndarray, radius: float) -> np.ndarray:
    """The step of about `radius` or less that lowers a positive quadratic model most."""
    shift, identity = 0.0, np.eye(len(gradient))
    step = np.zeros(len(gradient))
    for _ in range(30):
        try:
            root = linalg.cholesky(model + shift * identity, lower=True, check_finite=False)
        except LinAlgError:
            shift = max(10 * shift, 1e-14 * np.diag(model).max())
            continue
        step = -linalg.cho_solve((root, True), gradient, check_finite=False)
        length = np.linalg.norm(step)
        if length <= 1.1 * radius:
            break
        bend = np.linalg.norm(linalg.solve_triangular(root, step, lower=True, check_finite=False))
        shift += (length / bend) ** 2 * (length - radius) / radius
    return step


def _log_det_slope(point: Point) -> np.ndarray:
    return point.gradient - (point.mode.outer if point.mode else point.gradient)


class Descent:
    """The current point, and a positive-definite model of the curvature around it.

    Lengths are measured in `units`. Unless `exact`, the model learns from the steps alone.
    """

    def __init__(
        self,
        marginal: Marginal,
        point: Point,
        budget: int,
        progress: Progress = silent,
        exact: bool = True,
    ) -> None:
        self.marginal, self.point, self.budget, self.progress = marginal, point, budget, progress
        self.iterations, size = 0, len(point.theta)
        marginal.sensitivity(point)
        self._adopt(units_at(marginal, point))
        # The exact part costs a product for each parameter, so with many it is renewed less often.
        seeds = len(point.mode.structure.compression.seeds) if point.mode else 0
        self._renewal = max(1 if seeds else 3, size // (20 + 4 * seeds)) if exact else budget + 1

    def _adopt(self, units: np.ndarray) -> None:
        self.units, self._square = units, np.outer(units, units)
        self.model = self._positive(self.marginal.sensitivity(self.point)[1], floor=1.0)
        self._learnt = np.diag(units**-2) * (self.point.mode is not None)

    def _review_units(self) -> bool:
        """Begin again in other units if those in use are far out, and say whether it did."""
        units = units_at(self.marginal, self.point)
        if changed := bool(np.abs(np.log10(units / self.units)).max() > 1):
            self._adopt(units)
        return changed

    def _positive(self, hessian: np.ndarray, floor: float = 0.0) -> np.ndarray:
        return positive(hessian * self._square, floor) / self._square

    def _step(self, model: np.ndarray, radius: float = np.inf) -> np.ndarray:
        return self.units * _step(model * self._square, self.point.gradient * self.units, radius)

    def decrement(self) -> float:
        return float(-self.point.gradient @ self._step(self.model))

    def steepness(self) -> float:
        return float(np.abs(self.point.gradient * self.units).max(initial=0.0))

    def scale(self) -> np.ndarray:
        """How far each parameter can move before the objective rises by about one."""
        most = np.maximum(self.units, np.abs(self.point.theta) / 30)
        return np.minimum(self.units * _unit_scale(self.model * self._square), most)

    def measure(self) -> np.ndarray:
        """The true Hessian, which also becomes the model."""
        self.point = self.marginal.at(self.point.theta, self.point) or self.point
        exact = self.marginal.sensitivity(self.point)[1]
        self._review_units()
        hessian = self.marginal.curvature(self.point, self.scale())
        self.model, self._learnt = self._positive(hessian), np.nan_to_num(hessian - exact)
        return hessian

    def descend(self, stop: Callable[[], bool] = lambda: False) -> None:
        """Take steps until they bring next to nothing, or the budget or `stop` ends them."""
        radius = 1.0
        while self.iterations < self.budget and radius > 1e-10 and not stop():
            point, step = self.point, self._step(self.model, radius)
            length = float(np.linalg.norm(step / self.units))
            expected = -point.gradient @ step - step @ self.model @ step / 2
            if 2 * expected < NEAR and (length < 0.9 * radius or self.decrement() < NEAR):
                return
            self.iterations += 1
            tolerance = max(LOOSE * min(1e3 * expected, 1e3), TIGHT)
            trial = self.marginal.at(point.theta + step, point, tolerance=tolerance)
            ratio = (point.value - trial.value) / expected if trial else -np.inf
            if trial and ratio > -10:
                self._learn(step, trial.gradient - point.gradient)
                self._learn_log_det(step, _log_det_slope(trial) - _log_det_slope(point))
            if ratio < 0.1:
                radius = length * (0.5 if ratio > -1 else 0.25)
            elif ratio > 0.6:
                radius = max(radius, 2 * length)
            if trial and ratio > 1e-4:
                self.point = trial
                self.progress(f"Optimising: step {self.iterations}, objective {trial.value:.6f}")
            if self.iterations % self._renewal == 0:
                self.model = self._positive(self.marginal.sensitivity(self.point)[1] + self._learnt)
            if self.iterations % REVIEW == 0 and self._review_units():
                radius = 1.0

    def _learn_log_det(self, step: np.ndarray, change: np.ndarray) -> None:
        """The symmetric rank-one update, since this part of the curvature may have either sign."""
        miss = change - self._learnt @ step
        sizes = np.linalg.norm(miss * self.units), np.linalg.norm(step / self.units)
        if abs(miss @ step) > 1e-3 * sizes[0] * sizes[1]:
            self._learnt += np.outer(miss, miss) / (miss @ step)

    def _learn(self, step: np.ndarray, change: np.ndarray) -> None:
        """The BFGS update, damped as by Powell so that the model stays positive definite."""
        guess = self.model @ step
        expected, found = step @ guess, step @ change
        if found < 0.2 * expected:
            weight = 0.8 * expected / (expected - found)
            change, found = weight * change + (1 - weight) * guess, 0.2 * expected
        if expected > 0:
            self.model += np.outer(change, change) / found - np.outer(guess, guess) / expected

    def leave_saddle(self, hessian: np.ndarray) -> bool:
        """Move downhill along negative curvature, where the gradient alone would stay put."""
        scale = self.scale()
        values, vectors = np.linalg.eigh(np.nan_to_num(hessian) * np.outer(scale, scale))
        if values[0] < -1e-4:
            for distance in (1.0, -1.0, 0.1, -0.1):
                theta = self.point.theta + distance * scale * vectors[:, 0]
                trial = self.marginal.at(theta, self.point)
                if trial and trial.value < self.point.value - 1e-7:
                    self.point = trial
                    return True
        return False

    def polish(self) -> None:
        """Newton steps while the gradient shrinks, which shows long after the objective does."""
        for _ in range(3):
            point = self.point
            if self.decrement() < POLISHED:
                return
            # The ridge keeps rounding error from driving a parameter far along a flat direction.
            model = self.model + np.diag(1e-6 / self.scale() ** 2)
            trial = self.marginal.at(point.theta + self._step(model), point)
            if not trial or trial.value > point.value + 1e-8:
                return
            after, before = (np.linalg.norm(at.gradient * self.units) for at in (trial, point))
            if after >= before:
                return
            self.point = trial
