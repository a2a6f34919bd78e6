"""Normal approximations on the real line, and their steps up the evidence lower bound.

A draw is ``mean + L e``, with e standard normal. Steps follow the natural gradient (Khan and Rue,
"The Bayesian learning rule"), and their noise vanishes where the approximation is exact (Roeder,
Wu and Duvenaud, "Sticking the landing").
"""

import numpy as np

LONGEST = 0.5
"""No step changes a standard deviation by more than this share, or moves the mean by more sd."""


class Guide:
    """A normal with this `mean` and the covariance ``root rootᵀ``.

    Attributes
    ----------
    spread
        L, which is learnt with the mean.
    """

    def __init__(self, mean: np.ndarray, root: np.ndarray) -> None:
        self.mean, self.spread = mean, root

    @property
    def metric(self) -> np.ndarray:
        """A root of the best guess at the covariance, which scales the steps of the mean."""
        return self.spread

    @property
    def log_det(self) -> float:
        return float(np.linalg.slogdet(self.spread)[1])

    def offsets(self, noise: np.ndarray) -> np.ndarray:
        """How far from the mean each row of `noise` puts a draw."""
        return noise @ self.spread.T

    def reshape(self, noise: np.ndarray, slopes: np.ndarray, rate: float) -> None:
        """Step in L, given the `slopes` of the negative log density where `noise` puts draws."""
        misfit, count = slopes @ self.spread - noise, len(noise)
        # A few draws inform only a few directions, so a larger matrix must take smaller steps.
        rate = min(rate, count / len(self.mean))
        size = np.sqrt(np.abs(np.linalg.eigvals((misfit @ misfit.T) @ (noise @ noise.T))).max())
        step = min(rate / 2 / count, LONGEST / max(size, 1e-300)) / 2
        left, right = np.vstack([misfit, noise]), np.vstack([noise, misfit])
        self.spread = self.spread - (step * self.offsets(left)).T @ right


class MeanField(Guide):
    """Independent normals, which start with that covariance's conditional standard deviations."""

    def __init__(self, mean: np.ndarray, root: np.ndarray) -> None:
        super().__init__(mean, 1 / np.linalg.norm(np.linalg.inv(root), axis=0))
        self._root, self._first = root, self.spread

    @property
    def metric(self) -> np.ndarray:
        return np.maximum(self.spread / self._first, 1.0)[:, None] * self._root

    @property
    def log_det(self) -> float:
        return float(np.log(self.spread).sum())

    def offsets(self, noise: np.ndarray) -> np.ndarray:
        return noise * self.spread

    def reshape(self, noise: np.ndarray, slopes: np.ndarray, rate: float) -> None:
        misfit = ((slopes * self.spread - noise) * noise).mean(axis=0)
        self.spread = self.spread * np.exp(-np.clip(rate * misfit / 2, -LONGEST, LONGEST))
