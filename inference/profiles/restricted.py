"""The likelihood of a few hyperparameters, with the fixed effects integrated out as well."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import linalg

from inference.compiler.programs import Clock
from inference.marginal.derivatives import Derivatives
from inference.marginal.objective import TIGHT, Marginal, Point
from inference.model.joint import Joint
from inference.model.layout import Effects
from inference.model.tracing import TracedModel
from inference.problem import Problem
from inference.results.normal import JointNormal

FEW = 4
"""Up to this many hyperparameters, a Hessian more for each is cheaper than third derivatives."""
NUDGE, RUN_OFF = 1e-6, 4.0


class _Watched(Derivatives):
    """Remembers the lowest point that it has seen, which shows where a failed search was going."""

    lowest: tuple[float, np.ndarray, np.ndarray] | None = None

    def slope(self, theta: np.ndarray, u: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        found = super().slope(theta, u)
        if np.isfinite(found[0]) and (self.lowest is None or found[0] < self.lowest[0]):
            self.lowest = found[0], theta, u
        return found


class Restricted(Marginal):
    """A marginal objective in which θ is the elements marked `outside`, and u is all the rest.

    Attributes
    ----------
    runaways
        The sites of integrated fixed effects that ran off, in searches that found no mode.
    """

    derivatives: _Watched

    def __init__(
        self, problem: Problem, model: TracedModel, outside: Mapping[str, ArrayLike], clock: Clock
    ) -> None:
        everything = problem.replace(random=model.sites.latent)
        super().__init__(Joint(everything, outside=outside, clock=clock, model=model))
        self.derivatives = _Watched(self.joint)
        self.derivatives.third = self.joint.fixed.size > FEW
        effects = self.joint.random
        sizes = [part.stop - part.start for part in effects.packing.slices.values()]
        self._sites = np.repeat(np.array(list(effects.packing.shapes), str), sizes)[effects.first]
        self.once_fixed = np.flatnonzero(~np.isin(self._sites, list(problem.random)))
        self.runaways: list[str] = []
        self._random, self._outside = problem.random, outside

    def like(self, problem: Problem) -> "Restricted":
        """The same kind of objective, for another problem with the same sites."""
        problem = problem.replace(random=self._random)
        return Restricted(problem, TracedModel(problem), self._outside, self.joint.clock)

    def at(
        self,
        theta: np.ndarray,
        near: Point | None = None,
        *,
        tolerance: float = TIGHT,
        gradient: bool = True,
    ) -> Point | None:
        """The objective at `theta`, or None where it is not finite or u has no mode."""
        self.derivatives.lowest = None
        if self.derivatives.third:
            point = super().at(theta, near, tolerance=tolerance, gradient=gradient)
        else:
            point = super().at(theta, near, gradient=False)
            point = self._with_gradient(point) if point and gradient else point
        if point is None:
            self._look_for_runaway(near.u if near else self.joint.start[1])
        return point

    def _with_gradient(self, point: Point) -> Point | None:
        """Add trace(H⁻¹ dH) / 2, with dH from another Hessian a short way along the mode's path."""
        if point.mode is None:
            return point
        mode, compression = point.mode, point.mode.structure.compression
        weights = mode.factor.inverse_entries() * np.where(compression.diagonal, 0.5, 1.0)
        gradient = point.gradient.copy()
        for i, step in enumerate(NUDGE * np.eye(len(gradient))):
            pull = self.derivatives.curve(point.theta, point.u, d_theta=step)[1]
            entries = self.hessian.entries(point.theta + step, point.u - mode.factor.solve(pull))
            if self.hessian.structure is not mode.structure:
                return self.at(point.theta, point)
            gradient[i] += weights @ (entries - mode.entries) / NUDGE
        return replace(point, gradient=gradient) if np.isfinite(gradient).all() else None

    def _look_for_runaway(self, start: np.ndarray) -> None:
        """Of the fixed effects that went far, the one that the density holds least firmly."""
        if self.derivatives.lowest is None:
            return
        _, theta, u = self.derivatives.lowest
        far = [i for i in self.once_fixed.tolist() if abs(u[i] - start[i]) > RUN_OFF]
        firmness = [
            abs(self.derivatives.curve(theta, u, d_u=np.eye(1, len(u), i)[0])[1][i]) for i in far
        ]
        if far:
            self.runaways.append(str(self._sites[far[np.argsort(firmness)[0]]]))


def rearranged(normal: JointNormal, fixed: Effects, random: Effects) -> JointNormal:
    """The same distribution, with θ and u divided as the problem divides them."""
    place = {name: i for i, name in enumerate(normal.names)}
    outer, inner = (np.array([place[n] for n in part.labels], int) for part in (fixed, random))
    count, precision = len(normal.theta), normal.precision
    through = np.vstack([np.eye(count), normal.sensitivity])[outer]
    covariance = through @ normal.covariance @ through.T
    within, across = precision[inner][:, inner], precision[inner][:, outer].toarray()
    slope = -linalg.splu(within.tocsc()).solve(across) if len(inner) else across
    hessian = precision[outer][:, outer].toarray() + across.T @ slope
    integrated = np.ix_(outer >= count, outer >= count)
    covariance[integrated] += np.linalg.inv(hessian[integrated])
    mean, names = np.append(normal.theta, normal.u), (*fixed.labels, *random.labels)
    return JointNormal(mean[outer], mean[inner], names, hessian, covariance, within, slope)
