"""Functional principal components of curves on one grid, which may have gaps.

Yao, Müller and Wang, "Functional data analysis for sparse longitudinal data", with the covariance
smoothed along each of its axes in turn. Tables are (curve, point).
"""

from dataclasses import dataclass

import numpy as np

SMALLEST_WEIGHT = 1e-9


@dataclass(frozen=True, eq=False)
class Components:
    """Curves as a mean plus scores times component functions.

    Attributes
    ----------
    mean, functions, scores
        Of shape (point), (component, point) and (curve, component). The functions are orthonormal.
    explained
        Each component's share of the variance, including those that were not kept.
    bandwidth
        The standard deviation of the Gaussian kernel, in points.
    """

    mean: np.ndarray
    functions: np.ndarray
    scores: np.ndarray
    explained: np.ndarray
    bandwidth: float

    @property
    def curves(self) -> np.ndarray:
        return self.mean + self.scores @ self.functions


def local_linear(counts: np.ndarray, bandwidth: float) -> np.ndarray:
    """The matrix that smooths the means of `counts` values at each point. Lines stay lines."""
    gap = np.arange(len(counts)) - np.arange(len(counts))[:, None] * 1.0
    distance = np.where(counts > 0, (gap / bandwidth) ** 2 / 2, np.inf)
    # Far from all data the nearest two points still make a line, as their weights cannot vanish.
    nearest, second = np.sort(distance, axis=1)[:, :2, None].transpose(1, 0, 2)
    distance = distance - nearest
    distance /= np.maximum((second - nearest) / -np.log(SMALLEST_WEIGHT), 1.0)
    weight = counts * np.exp(-distance)
    weight /= weight.sum(axis=1, keepdims=True)
    centre = (weight * gap).sum(axis=1, keepdims=True)
    spread = (weight * (gap - centre) ** 2).sum(axis=1, keepdims=True)
    return weight * (1 - centre * (gap - centre) / spread)


def cross_validated(values: np.ndarray) -> float:
    """The bandwidth of the mean that generalised cross-validation prefers, of one point or more."""
    counts, means = _means(values)

    def score(bandwidth: float) -> float:
        smoother = local_linear(counts, bandwidth)
        freedom = np.count_nonzero(counts) - np.trace(smoother)
        return counts @ (means - smoother @ means) ** 2 / max(freedom, 1e-9) ** 2

    return float(min(np.geomspace(1.0, len(counts), 25), key=score))


def _means(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    counts = np.isfinite(values).sum(axis=0)
    return counts, np.nansum(values, axis=0) / np.maximum(counts, 1)


def decompose(values: np.ndarray, explained: float, bandwidth: float | None = None) -> Components:
    """The fewest components that have the share `explained` of the variance.

    A curve with no values takes its scores from the curves on either side of it.
    """
    bandwidth = bandwidth or cross_validated(values)
    seen, (counts, means) = np.isfinite(values), _means(values)
    smoother = local_linear(counts, bandwidth)
    mean = smoother @ means
    residuals = np.where(seen, values - means, 0.0)
    covariance = residuals.T @ residuals / np.maximum(seen.T @ (seen * 1.0), 1)
    variances, vectors = np.linalg.eigh(smoother @ covariance @ smoother.T)
    real = variances > max(1e-10 * variances[-1], 1e-20 * np.nanmax(values**2))
    variances, vectors = variances[real][::-1], vectors.T[real][::-1]
    shares = variances / variances.sum()
    kept = int(np.searchsorted(np.cumsum(shares), explained - 1e-12)) + 1
    functions = vectors[:kept] * np.where(vectors[:kept].sum(axis=1, keepdims=True) < 0, -1, 1)
    scores = _scores(values - mean, functions, variances[:kept])
    return Components(mean, functions, scores, shares, bandwidth)


def _scores(residuals: np.ndarray, functions: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Each curve's expected scores given its values, if what the components leave is noise."""
    seen = np.isfinite(residuals)
    curves, scores = np.flatnonzero(seen.any(axis=1)), np.zeros((len(seen), len(functions)))
    parts = [(functions[:, seen[curve]].T, residuals[curve, seen[curve]]) for curve in curves]
    left = np.concatenate([y - x @ np.linalg.lstsq(x, y)[0] for x, y in parts])
    for curve, (x, y) in zip(curves, parts, strict=True):
        precision = x.T @ x + np.diag(np.mean(left**2) / variances)
        scores[curve] = np.linalg.lstsq(precision, x.T @ y)[0]
    for column in scores.T:
        column[:] = np.interp(np.arange(len(seen)), curves, column[curves])
    return scores
