"""A linear correction to the sampler's coordinates, learned from draws and their gradients.

It is the map under which the two have one covariance. That is exact for a normal posterior, and far
less noisy than the covariance of the draws alone. Seyboldt, Carlson and Carpenter, "Preconditioning
Hamiltonian Monte Carlo by minimizing Fisher divergence".
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from inference.arrays import Tree

MOST_AXES, MOST_DRAWS = 80, 1200
SCALE_PRIOR = 10  # the weight of the coordinates as they stand, in draws
AXES_PRIOR = 0.1  # and for each coordinate, when the axes are learned
ROUGH = 0.5  # the misfit of a direction beyond which it is stretched further


class Metric(NamedTuple):
    """Multiplies a vector by `stretch` along each of the orthonormal `axes`, then by `scale`."""

    scale: np.ndarray
    axes: np.ndarray
    stretch: np.ndarray

    @classmethod
    def unit(cls, size: int) -> "Metric":
        """The one that changes nothing."""
        rank = min(size, MOST_AXES)
        return cls(np.ones(size), np.zeros((rank, size), np.float32), np.ones(rank))

    def _along(self, rows: Tree, factors: Tree) -> Tree:
        shares = (self.axes @ rows.T.astype(self.axes.dtype)).T * (factors - 1)
        return rows + shares.astype(self.axes.dtype) @ self.axes

    def stretched(self, z: Tree) -> Tree:
        """Positions, from the sampler's coordinates."""
        return self.scale * self._along(z, self.stretch)

    def unstretched(self, positions: np.ndarray) -> np.ndarray:
        """The inverse of `stretched`."""
        return self._along(positions / self.scale, 1 / self.stretch)

    def slopes(self, gradients: np.ndarray) -> np.ndarray:
        """Gradients in the `stretched` positions, from those in the sampler's coordinates."""
        return self._along(gradients, 1 / self.stretch) / self.scale


def learn(positions: np.ndarray, slopes: np.ndarray, trusted: bool) -> Metric:
    """From draws and gradients by row, in coordinates that may be `trusted` to be nearly right."""
    size = positions.shape[1]
    x, g = positions - positions.mean(axis=0), slopes - slopes.mean(axis=0)
    g = _without_spikes(g)
    spread, pull = ((rows**2).sum(axis=0) + SCALE_PRIOR * trusted for rows in (x, g))
    with np.errstate(all="ignore"):
        scale = np.where((spread > 0) & (pull > 0), (spread / pull) ** 0.25, 1.0)
    every = 1 + len(x) // MOST_DRAWS
    x, g = x[::every] / scale, g[::every] * scale
    prior, unit = SCALE_PRIOR + AXES_PRIOR * min(size, 2 * len(x)), Metric.unit(size)
    if size > 2 * len(x):  # nothing is learned outside the space that they span
        span = linalg.qr(np.vstack([x, g]).T, mode="economic")[0]
        variances, axes = _shape(x @ span, g @ span, prior)
        axes = span @ axes
    else:
        variances, axes = _shape(x, g, prior)
    kept = np.argsort(-np.abs(np.log(variances)))[: len(unit.stretch)]
    unit.axes[: len(kept)], unit.stretch[: len(kept)] = axes[:, kept].T, np.sqrt(variances[kept])
    return unit._replace(scale=scale)


def _shape(x: np.ndarray, g: np.ndarray, prior: float) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues and axes of the covariance that the sampler should assume."""
    ridge = prior * np.eye(x.shape[1])
    root = linalg.cholesky(g.T @ g + ridge, lower=True)
    values, vectors = linalg.eigh(root.T @ (x.T @ x + ridge) @ root, driver="evd")
    half = linalg.solve_triangular(root.T, vectors * np.maximum(values, 1e-12) ** 0.25)
    # Where the posterior is far from normal, the draws still have a variance of 1 plus the misfit.
    # Those few directions mix slowest, and cost the step size little, so go halfway to that.
    misfit = np.linalg.solve(half, x.T).T - g @ half
    values, vectors = linalg.eigh(misfit.T @ misfit / (2 * len(x)), driver="evd")
    half = half @ vectors * np.maximum(1 + values - ROUGH, 1) ** 0.25
    variances, axes = linalg.eigh(half @ half.T, driver="evd")
    return np.maximum(variances, 1e-12), axes


def _without_spikes(gradients: np.ndarray) -> np.ndarray:
    """Shorten the few that are huge, as beside a wall, so that they do not set the scales alone."""
    lengths = np.linalg.norm(gradients, axis=1, keepdims=True)
    longest = 5 * np.median(lengths) + 1e-300
    return gradients * (longest / np.maximum(lengths, longest))
