"""What becomes of a posterior when one of its factors is raised to a power, by reweighting draws.

Kallioinen, Paananen, Bürkner and Vehtari, "Detecting and diagnosing prior and likelihood
sensitivity with power-scaling". Each function takes draws of a quantity, and the log of the factor
at each draw.
"""

import numpy as np
from scipy import special

from inference.pareto import highest_k, smoothed_weights

NUDGE, SHUFFLES = 1.01, 8


def sensitivity(draws: np.ndarray, factor: np.ndarray) -> float:
    """How fast the distribution moves, in cumulative Jensen-Shannon distance per doubling."""
    order = np.argsort(draws)
    widths, total = np.diff(draws[order]), 0.0
    if not widths.any():
        return 0.0
    even = np.arange(1, len(draws)) / len(draws)
    for power in (1 / NUDGE, NUDGE):
        moved = np.cumsum(special.softmax((power - 1) * factor[order]))[:-1]
        total += max(_distance(even, moved, widths), _distance(1 - even, 1 - moved, widths))
    return total / (2 * np.log2(NUDGE))


def _distance(p: np.ndarray, q: np.ndarray, widths: np.ndarray) -> float:
    """Between two distribution functions that are level over these `widths`."""
    q = np.maximum(q, 0.0)
    bits = (special.rel_entr(p, (p + q) / 2) + special.rel_entr(q, (p + q) / 2)) / np.log(2)
    return float(np.sqrt(max(bits @ widths, 0.0) / ((p + q) @ widths)))


def noise(draws: np.ndarray, factor: np.ndarray) -> float:
    """The `sensitivity` that chance alone gives. Rotating the draws keeps their autocorrelation."""
    turns = (np.arange(SHUFFLES) + 1) * len(draws) // (SHUFFLES + 1)
    return float(np.mean([sensitivity(draws, np.roll(factor, turn)) for turn in turns]))


def shift(draws: np.ndarray, factor: np.ndarray) -> float:
    """How fast the mean moves, in standard deviations per doubling of the power."""
    return (
        float(np.log(2) * np.cov(draws, factor, ddof=0)[0, 1] / draws.std())
        if np.ptp(draws)
        else 0.0
    )


def weights(factor: np.ndarray, power: float) -> tuple[np.ndarray, float]:
    """The draws' weights at this power, which are NaN unless they are reliable, and their k."""
    found, k = smoothed_weights((power - 1) * factor)
    return (found if k < highest_k(len(factor)) else found * np.nan), k
