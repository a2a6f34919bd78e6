"""Fill the valley between two modes, so that chains cross it, and take the filling out again.

The chains sample the posterior times a weight that is above 1 only in the valley. A state is then
kept with a probability of one over its weight, which leaves exactly the posterior. This is Torrie
and Valleau's umbrella sampling, with rejection in place of weights.
"""

from types import ModuleType
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from inference.arrays import Tree
from inference.marginal.objective import LOOSE, Marginal, Point

STOPS = np.linspace(0.0, 1.0, 11)
SHALLOWEST, DEEPEST = 1.0, 15.0  # in log density, the valleys that are worth filling
MOST_SHARE = 0.5  # of the posterior's own mass, that the filling may add
STEPS = 12  # of the search for the valley's floor at each stop


class Valley(NamedTuple):
    """`across` measures the way from one mode to the other, and `filling` is the log weight."""

    across: np.ndarray
    filling: np.ndarray

    def log_weight(self, delta: Tree, xp: ModuleType) -> Tree:
        """At this distance of θ from the first mode."""
        nearness = 1 - xp.abs(self.across @ delta - STOPS) / STOPS[1]
        return (xp.maximum(nearness, 0.0) * self.filling).sum()


def between(marginal: Marginal, modes: list[Point], covariance: np.ndarray) -> Valley | None:
    """That of the first two `modes`, unless it is too shallow or too deep.

    `covariance` is that of θ at the first.
    """
    first, second = modes[:2]
    root, gap = np.linalg.cholesky(covariance), second.theta - first.theta
    white = linalg.solve_triangular(root, gap, lower=True)
    if not white.any():
        return None
    sideways = root @ linalg.null_space(white[None])
    floor, near = [0.0], first
    for _ in STOPS[1:-1]:
        start = near.theta + STOPS[1] * gap
        if not (found := _floor(marginal, start, sideways, near)):
            return None
        floor.append(found.value - first.value)
        near = found
        if floor[-1] > second.value - first.value + DEEPEST:
            return None
    rises, width = np.array([*floor, second.value - first.value]), np.linalg.norm(white)
    # Filled to this level, a valley of this width in standard deviations adds `MOST_SHARE`.
    level = max(rises[-1], np.log(width / np.sqrt(2 * np.pi) / MOST_SHARE), 0.0)
    filling = np.maximum(rises - level, 0.0)
    across = linalg.solve_triangular(root.T, white) / width**2
    return Valley(across, filling) if filling.max() > SHALLOWEST else None


def _floor(
    marginal: Marginal, start: np.ndarray, sideways: np.ndarray, near: Point
) -> Point | None:
    """The highest density that a short search finds from `start`, along these directions."""
    best = marginal.at(start, near, tolerance=LOOSE)

    def objective(step: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best
        assert best is not None
        if not (point := marginal.at(start + sideways @ step, best, tolerance=LOOSE)):
            return best.value + 100.0, step
        best = point if point.value < best.value else best
        return point.value, point.gradient @ sideways

    if best and sideways.size:
        limits = {"maxfun": STEPS, "maxiter": STEPS, "gtol": 0.05}
        optimize.minimize(
            objective, np.zeros(sideways.shape[1]), (), "L-BFGS-B", True, options=limits
        )
    return best
