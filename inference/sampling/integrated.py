"""Sample the fixed effects alone, with the random effects integrated out by Laplace's method."""

import threading

import numpy as np

from inference.marginal.objective import LOOSE, Marginal, Point
from inference.model.joint import Joint


class Integrated:
    """The marginal density of θ, for several threads at once.

    Each search for the mode of u starts from the one `near` it, so no value depends on another.
    """

    def __init__(self, joint: Joint, near: Point | None) -> None:
        self._joint, self._near = joint, near
        self._own, self._making = threading.local(), threading.Lock()

    def _at(self, theta: np.ndarray, gradient: bool) -> Point | None:
        if not hasattr(self._own, "marginal"):
            with self._making:
                self._own.marginal = Marginal(self._joint)
                _ = self._own.marginal.hessian
        marginal: Marginal = self._own.marginal
        return marginal.at(theta, self._near, tolerance=LOOSE, gradient=gradient)

    def density(self, theta: np.ndarray, u: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """As a `Density`, whose u is empty."""
        point = self._at(theta, True)
        return (point.value, point.gradient, u) if point else (np.nan, np.nan * theta, u)

    def draw(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A draw of u from the normal approximation given θ."""
        point = self._at(theta, False)
        assert point is not None and point.mode is not None  # the chain has been there
        return point.u + point.mode.factor.correlate(rng.standard_normal(len(point.u)))
