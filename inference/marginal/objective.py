"""The Laplace approximation to the marginal likelihood, and its exact gradient."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TypedDict

import numpy as np
from numpy.linalg import LinAlgError

from inference.marginal.derivatives import Derivatives
from inference.marginal.hessian import InnerHessian
from inference.model.joint import Joint
from inference.sparse.cholesky import Factor
from inference.sparse.structure import Structure

# Bounds on the squared Newton step, in conditional standard deviations of the random effects.
TIGHT, LOOSE, ROUNDING = 1e-17, 1e-11, 1e-9
NEWTON_STEPS_COLD, NEWTON_STEPS_WARM = 500, 50
LARGE = 1e3  # a random effect beyond this is in large units, and is damped in proportion


@dataclass(frozen=True)
class Mode:
    """At the mode for one θ: H, its factor, and the gradients of f in u (nearly zero) and θ."""

    structure: Structure
    entries: np.ndarray
    factor: Factor
    slope: np.ndarray
    outer: np.ndarray


class Known(TypedDict, total=False):
    """What `Marginal` has worked out at a point, and whether its u is only a first guess."""

    sensitivity: tuple[np.ndarray, np.ndarray]
    log_det_slope: tuple[np.ndarray, np.ndarray]
    cold: bool


@dataclass(frozen=True)
class Point:
    """The marginal objective at one θ.

    Attributes
    ----------
    joint, log_det, value
        f at the mode, log det H, and ``f + log_det / 2 - n log(2π) / 2``.
    gradient
        The derivative of `value` in θ, or only of f if it was not asked for.
    mode
        H and its factor. None if the model has no random effects.
    known
        What has been worked out at this point, kept for whoever asks next.
    """

    theta: np.ndarray
    u: np.ndarray
    joint: float
    log_det: float
    value: float
    gradient: np.ndarray
    mode: Mode | None
    known: Known = field(default_factory=lambda: Known(), repr=False, compare=False)


class Marginal:
    """The negative log marginal likelihood of θ, with u integrated out by Laplace's method.

    It keeps no memory of the points that it has seen: a caller who wants a warm start passes one.

    Attributes
    ----------
    once_fixed
        The positions in u of any fixed effects that are integrated out too.
    """

    def __init__(self, joint: Joint) -> None:
        self.joint, self.derivatives = joint, Derivatives(joint)
        self.exact_curvature = joint.random.size == 0
        self.evaluations = self.newton_steps = 0
        self.once_fixed = np.zeros(0, dtype=np.intp)
        self._hessian: InnerHessian | None = None

    @property
    def hessian(self) -> InnerHessian:
        if self._hessian is None:
            self._hessian = InnerHessian(self.derivatives, *self.joint.start)
        return self._hessian

    def at(
        self,
        theta: np.ndarray,
        near: Point | None = None,
        *,
        tolerance: float = TIGHT,
        gradient: bool = True,
    ) -> Point | None:
        """The objective at `theta`, or None where it is not finite or u has no mode."""
        self.evaluations += 1
        with np.errstate(all="ignore"):
            point = self._minimise(theta, near, tolerance)
            if point is not None and gradient:
                point = self._differentiate(point)
            finite = point is not None and np.isfinite(point.value + point.gradient.sum())
        return point if finite else None

    def afresh(self, theta: np.ndarray, u: np.ndarray) -> Point | None:
        """The objective at `theta`, with the search for the mode begun at a `u` that may be far."""
        return self.at(theta, Point(theta, u, np.nan, np.nan, np.nan, theta, None, {"cold": True}))

    def _minimise(self, theta: np.ndarray, near: Point | None, tolerance: float) -> Point | None:
        """Newton's method in u, damped where H is not positive definite."""
        u = self.joint.start[1] if near is None else near.u
        state = _State(self.derivatives, theta, u if near is None else self._predict(theta, near))
        if not len(u):
            return Point(theta, u, state.value, 0.0, state.value, state.outer, None)
        if near is not None and near.mode is not None:
            state = state if state.finite else state.moved_to(u)
            state = state.coast(near.mode.factor, tolerance)
        damping, last = 0.0, np.inf
        cold = near is None or "cold" in near.known
        for _ in range(NEWTON_STEPS_COLD if cold else NEWTON_STEPS_WARM):
            if not state.finite:
                return None
            self.newton_steps += 1
            entries = self.hessian.entries(theta, state.u)
            structure = self.hessian.structure
            factor, damping = _factor(structure, entries, state.u, damping)
            if factor is None:
                return None
            step = -factor.solve(state.inner)
            size = -state.inner @ step
            rounding = max(ROUNDING, 1e-15 * abs(state.value))
            stalled = last / 4 < size < rounding
            moved = None if size < tolerance or stalled else state.search(step)
            if moved is None:
                if damping or size > max(tolerance, rounding):
                    return None
                value = state.value + (factor.log_det - len(u) * np.log(2 * np.pi)) / 2
                mode = Mode(structure, entries, factor, state.inner, state.outer)
                return Point(theta, state.u, state.value, factor.log_det, value, state.outer, mode)
            state, last = moved if damping else moved.coast(factor, tolerance, size), size
        return None

    def _predict(self, theta: np.ndarray, near: Point) -> np.ndarray:
        """The mode at `theta`, to first order about a known one."""
        if near.mode is None:
            return near.u
        if "sensitivity" in near.known:
            return near.u + near.known["sensitivity"][0] @ (theta - near.theta)
        pull = self.derivatives.curve(near.theta, near.u, d_theta=theta - near.theta)[1]
        return near.u - near.mode.factor.solve(pull)

    def _differentiate(self, point: Point) -> Point:
        """Add the derivative of log det H, which is that of trace(H⁻¹ H) with H⁻¹ held still."""
        if point.mode is None:
            return point
        theta, u, mode = point.theta, point.u, point.mode
        direct, through_u = self._log_det_slope(theta, u, mode.structure, mode.factor)
        point.known["log_det_slope"] = direct, through_u
        # The mode is not quite exact, so allow to first order for what is left of Newton's step.
        shift = mode.factor.solve(through_u + mode.slope)
        extra = direct - self.derivatives.curve(theta, u, d_u=shift)[0]
        value = point.value - shift @ mode.slope
        return replace(point, value=value, gradient=point.gradient + extra)

    def _log_det_slope(
        self, theta: np.ndarray, u: np.ndarray, structure: Structure, factor: Factor
    ) -> tuple[np.ndarray, np.ndarray]:
        """The partial derivatives of log det(H) / 2 in θ and in u."""
        return self.hessian.trace_gradient(theta, u, structure, factor.inverse_entries() / 2)

    def sensitivity(self, point: Point) -> tuple[np.ndarray, np.ndarray]:
        """The derivative of the mode in θ, and the Hessian in θ of f at the mode."""
        if "sensitivity" not in point.known:
            size = len(point.theta)
            direct, across = self.derivatives.curves(point.theta, point.u, np.eye(size))
            slope = -point.mode.factor.solve(across.T) if point.mode and size else across.T
            curvature = direct + across @ slope
            point.known["sensitivity"] = slope, (curvature + curvature.T) / 2
        return point.known["sensitivity"]

    def curvature(self, point: Point, scale: np.ndarray) -> np.ndarray:
        """The Hessian of the objective: that of f exactly, and that of log det H by differences.

        `scale` is roughly how far each parameter can move before the objective rises by one.
        Short steps to one side do if the result is symmetric enough for its weakest direction.
        Otherwise the whole gradient is taken at longer steps to both sides.
        """
        hessian = self.sensitivity(point)[1]
        if self.exact_curvature:
            return hessian
        if "log_det_slope" in point.known:
            with np.errstate(all="ignore"):
                hessian = hessian + self._log_det_curvature(point, 1e-5 * scale)
                sizes = np.sqrt(np.abs(np.diag(hessian)))
                scaled = hessian / np.outer(sizes, sizes)
            error = np.abs(scaled - scaled.T).max()
            if np.isfinite(error) and error < 2e-3 * np.linalg.eigvalsh(scaled)[0]:
                return (hessian + hessian.T) / 2
        hessian = np.full_like(hessian, np.nan)
        for i, step in enumerate(np.diag(1e-3 * scale)):
            low, high = (self.at(point.theta + side * step, point) or point for side in (-1, 1))
            if low is not high:
                hessian[i] = (high.gradient - low.gradient) / (high.theta[i] - low.theta[i])
        return (hessian + hessian.T) / 2

    def _log_det_curvature(self, point: Point, steps: np.ndarray) -> np.ndarray:
        """The Hessian in θ of log det(H) / 2, with no search for another mode.

        One part is the change in its slope along the tangents of the mode's path. The other comes
        from that path's bend, and is the change in f's curvature along H⁻¹ times its slope in u.
        """
        assert point.mode is not None
        theta, u, path = point.theta, point.u, self.sensitivity(point)[0]
        direct, through_u = point.known["log_det_slope"]
        straight = np.full((len(theta),) * 2, np.nan)
        for i, step in enumerate(np.diag(steps)):
            beside = theta + step, u + steps[i] * path[:, i]
            entries = self.hessian.entries(*beside)
            with suppress(LinAlgError):
                structure = self.hessian.structure
                outer, inner = self._log_det_slope(*beside, structure, structure.factorise(entries))
                straight[i] = (outer - direct + (inner - through_u) @ path) / steps[i]
        shift, tangents = point.mode.factor.solve(through_u), np.ascontiguousarray(path.T)
        step = 1e-4 / max(np.sqrt(abs(shift @ through_u)), 1e-4)
        ends = []
        for moved in (u - step * shift, u + step * shift):
            outer, inner = self.derivatives.curves(theta, moved, np.eye(len(theta)), tangents)
            ends.append(outer + inner @ path)
        return straight - (ends[1] - ends[0]) / (2 * step)


class Pinned(Marginal):
    """The same objective, with no slope in the `pinned` parameters, so that no step moves them."""

    def __init__(self, marginal: Marginal, pinned: np.ndarray) -> None:
        vars(self).update(vars(marginal))
        self._whole, self._free = marginal, ~pinned

    def at(
        self,
        theta: np.ndarray,
        near: Point | None = None,
        *,
        tolerance: float = TIGHT,
        gradient: bool = True,
    ) -> Point | None:
        point = self._whole.at(theta, near, tolerance=tolerance, gradient=gradient)
        if point is None:
            return None
        mode = point.mode and replace(point.mode, outer=point.mode.outer * self._free)
        return replace(point, gradient=point.gradient * self._free, mode=mode)

    def sensitivity(self, point: Point) -> tuple[np.ndarray, np.ndarray]:
        slope, curvature = super().sensitivity(point)
        return slope, self._apart(curvature)

    def curvature(self, point: Point, scale: np.ndarray) -> np.ndarray:
        return self._apart(super().curvature(point, scale))

    def _apart(self, matrix: np.ndarray) -> np.ndarray:
        return np.where(np.outer(self._free, self._free), matrix, np.eye(len(matrix)))


def _factor(
    structure: Structure, entries: np.ndarray, u: np.ndarray, before: float
) -> tuple[Factor | None, float]:
    """A factor of H, with its diagonal raised if need be, and by how much."""
    if not np.isfinite(entries).all():
        return None, 0.0
    damping, raised = 0.0, entries
    while damping < 1e14 or damping < 100 * np.abs(entries).max() < 1e60:
        try:
            return structure.factorise(raised), damping
        except LinAlgError:
            damping = 4 * damping if damping else (before / 8 or 1e-2)
            sizes = np.maximum(np.abs(u) / LARGE, 1.0)[structure.compression.rows]
            raised = entries + damping * structure.compression.diagonal / sizes**2
    return None, damping


class _State:
    """f and its gradients at one u, on the way to the mode."""

    def __init__(self, derivatives: Derivatives, theta: np.ndarray, u: np.ndarray) -> None:
        self.derivatives, self.theta, self.u = derivatives, theta, u
        self.value, self.outer, self.inner = derivatives.slope(theta, u)
        self.finite = bool(np.isfinite(self.value + self.inner.sum()))

    def moved_to(self, u: np.ndarray) -> "_State":
        return _State(self.derivatives, self.theta, u)

    def search(self, step: np.ndarray, halvings: int = 40) -> "_State | None":
        """The first point back along `step` at which f has fallen enough."""
        noise = 1e-12 * max(abs(self.value), 1e3)
        for _ in range(halvings):
            trial = self.moved_to(self.u + step)
            if trial.finite and trial.value <= self.value + 0.1 * self.inner @ step + noise:
                return trial
            step = step / 2
        return None

    def coast(self, factor: Factor, tolerance: float, last: float = np.inf) -> "_State":
        """Steps with an earlier factor, which cost little, for as long as they converge quickly."""
        state = self
        while state.finite:
            step = -factor.solve(state.inner)
            size = -state.inner @ step
            if not tolerance / 2 < size < last / 10 or not (moved := state.search(step, 1)):
                break
            state, last = moved, size
        return state
