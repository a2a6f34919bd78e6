"""Pareto smoothing of importance weights, and the shape k that says whether to trust them.

Vehtari, Simpson, Gelman, Yao and Gabry, "Pareto smoothed importance sampling"; Zhang and Stephens,
"A new and efficient estimation method for the generalized Pareto distribution".
"""

import numpy as np
from scipy import special

MOST_K = 0.7
EXACT = 1e-6
"""Log weights that vary less than this differ only by rounding, and have no tail to fit."""


def highest_k(draws: int) -> float:
    """The k above which this many weighted draws are unreliable."""
    return float(min(MOST_K, 1 - 1 / np.log10(draws)))


def smoothed_weights(log_weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Smoothed weights that sum to one, and their k. A log weight that is NaN counts as -inf."""
    smoothed, k = smooth(np.where(np.isnan(log_weights), -np.inf, log_weights))
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(special.softmax(smoothed)), k


def smooth(log_weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Log weights whose largest are quantiles of a generalised Pareto fit to them, and its k.

    The k is -inf for equal weights, and inf if too few weights are above zero to fit a tail.
    """
    count, top = len(log_weights), log_weights.max()
    length = int(np.ceil(min(count / 5, 3 * np.sqrt(count))))
    if np.isfinite(log_weights).sum() <= length:
        return log_weights, np.inf
    if np.ptp(log_weights) < EXACT:
        return log_weights, -np.inf
    order = np.argsort(log_weights)
    tail, floor = order[-length:], np.exp(log_weights[order[-length - 1]] - top)
    excess = np.exp(log_weights[tail] - top) - floor
    if not (quartile := excess[int(length / 4 + 0.5) - 1]) > 1e-300:
        return log_weights, np.inf
    points = 30 + int(np.sqrt(length))
    rates = 1 / excess[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-np.outer(rates, excess)).mean(axis=1)
    rate = special.softmax(length * (np.log(-rates / shapes) - shapes - 1)) @ rates
    shape = np.log1p(-rate * excess).mean()
    k = (length * shape + 5) / (length + 10)  # drawn towards 0.5, as if by ten more weights
    with np.errstate(over="ignore"):
        quantiles = np.expm1(-k * np.log1p(-(np.arange(length) + 0.5) / length)) / k
    smoothed = log_weights.copy()
    smoothed[tail] = top + np.log(np.minimum(floor - shape / rate * quantiles, 1.0))
    return smoothed, float(k)
