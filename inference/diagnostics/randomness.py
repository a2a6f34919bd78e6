"""Tests of whether residuals look like independent standard normal draws."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import stats

FEWEST = 8
Series = tuple[np.ndarray, np.ndarray]
"""Times in rising order, and a residual at each."""


def runs_test(series: Iterable[np.ndarray]) -> tuple[float, float]:
    """Wald and Wolfowitz's test of the runs of one sign, summed over some series: z, and p.

    The z is negative, and the one-sided p small, if signs change too seldom.
    """
    excess = variance = 0.0
    for residuals in series:
        signs = residuals > 0
        n, pairs = len(signs), 2.0 * signs.sum() * (~signs).sum()
        if pairs:
            excess += np.count_nonzero(np.diff(signs)) - pairs / n
            variance += pairs * (pairs - n) / (n**2 * (n - 1))
    z = excess / np.sqrt(variance) if variance else np.nan
    return float(z), float(stats.norm.cdf(z))


def autocorrelation(series: Sequence[Series], lag: float) -> tuple[float, int]:
    """The correlation about zero of the residuals `lag` apart in time, and the number of pairs."""
    pairs = [np.zeros((2, 0))]
    for times, residuals in series:
        _, first, second = np.intersect1d(times + lag, times, return_indices=True)
        pairs.append(np.array([residuals[first], residuals[second]]))
    x, y = np.concatenate(pairs, axis=1)
    size = np.sqrt((x @ x) * (y @ y))
    return (float(x @ y / size) if size else np.nan), len(x)


def residual_tests(series: Sequence[Series]) -> dict[str, tuple[float, float]]:
    """A statistic and a p-value for each way in which some series, taken together, could fail.

    The tests are of the ``mean``, of an ``sd`` above one, of ``normality`` (Shapiro and Wilk's),
    of ``runs``, of a ``trend`` per unit of time, and of ``autocorrelation`` at the usual gap.
    An sd below one is not tested, as fitting the parameters makes it so. Too few give NaN.
    """
    every = np.concatenate([np.zeros(0), *(residuals for _, residuals in series)])
    n, unknown = len(every), (np.nan, np.nan)
    names = "mean", "sd", "normality", "runs", "trend", "autocorrelation"
    tests = dict.fromkeys(names, unknown)
    if n < 2:
        return tests
    mean, sd = every.mean(), every.std(ddof=1)
    tests["mean"] = mean, 2 * stats.norm.sf(abs(mean) * np.sqrt(n))
    tests["sd"] = sd, stats.chi2.sf((n - 1) * sd**2, n - 1)
    if n < FEWEST or not sd:
        return tests
    tests["normality"] = tuple(stats.shapiro(every[:: n // 5000 + 1]))
    tests["runs"] = runs_test(residuals for _, residuals in series)
    time = np.concatenate([times - times.mean() for times, _ in series])
    if time.any():
        slope = time @ every / (time @ time)
        tests["trend"] = slope, 2 * stats.norm.sf(abs(slope) * np.sqrt(time @ time) / sd)
    gaps = np.concatenate([np.diff(times) for times, _ in series])
    correlation, pairs = autocorrelation(
        series, stats.mode(gaps[gaps > 0]).mode if gaps.any() else 1
    )
    if pairs >= FEWEST:
        tests["autocorrelation"] = correlation, 2 * stats.norm.sf(abs(correlation) * pairs**0.5)
    return tests


def holm(p_values: np.ndarray) -> np.ndarray:
    """P-values raised so that the chance of any false alarm among them is bounded. NaN stays."""
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)
