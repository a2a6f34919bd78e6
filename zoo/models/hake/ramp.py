"""Methot and Taylor's update: fit the bias ramp to how well each deviation is estimated."""

from itertools import combinations

import numpy as np
from scipy import optimize

from zoo.biology.recruitment import bias_ramp


def fit_ramp(years: np.ndarray, se: np.ndarray, sigma_r: float) -> tuple[float, ...]:
    """The four years and the height of the ramp nearest to ``1 - se² / sigma_r²``.

    That is the share of the true variance which the estimated deviations show, and so the share of
    the lognormal correction that they need. The fit is by least squares, from several starts.
    """
    wanted = 1 - (se / sigma_r) ** 2

    def gaps(ramp: np.ndarray) -> np.ndarray:
        return bias_ramp(years, sorted(ramp[:4]), ramp[4]) - wanted

    first, last = years[0] - len(years), years[-1] + len(years)
    bounds = [first] * 4 + [0.0], [last] * 4 + [1.0]
    fits = [
        optimize.least_squares(gaps, [rise, full, last_full, years[-1] + 0.5, 0.8], bounds=bounds)
        for rise, full in combinations(np.quantile(years, [0.0, 0.2, 0.4, 0.6]) - 0.5, 2)
        for last_full in np.quantile(years, [0.8, 0.96])
    ]
    best = min(fits, key=lambda fit: fit.cost).x
    return (*np.sort(best[:4]).round(2).tolist(), round(float(best[4]), 4))
