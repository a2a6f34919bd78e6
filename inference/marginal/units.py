"""The unit of each parameter, so that a search and its verdict do not depend on the model's own.

Most parameters are logs or logits, for which a step of 1 is a natural one. A mean number of
recruits or a catchability on its plain scale may need steps of 1e9 or 1e-9.
"""

from dataclasses import replace

import numpy as np

from inference.marginal.objective import Marginal, Point

GENTLE, SHARP = 1e-6, 1e8  # curvatures beyond which a unit of 1 is in doubt
SMALL = 1e-3
PROBE = 0.05  # in standard errors


def units_at(marginal: Marginal, point: Point) -> np.ndarray:
    """1 for each parameter, unless the objective shows that its unit is far larger or smaller."""
    path, curvature = marginal.sensitivity(replace(point, known=point.known.copy()))
    bends, units = np.abs(np.diag(curvature)), np.ones(len(point.theta))
    for i in np.flatnonzero((bends > 0) & (bends < GENTLE)):
        if _is_parabola(marginal, point, int(i), path[:, i], curvature[i, i]):
            units[i] = bends[i] ** -0.5
    for i in np.flatnonzero(np.isfinite(bends) & (bends > SHARP)):
        size = max(bends[i] ** -0.5, abs(point.theta[i]), abs(point.gradient[i]) / bends[i])
        units[i] = size if size < SMALL else 1.0
    return units


def _is_parabola(marginal: Marginal, point: Point, i: int, path: np.ndarray, bend: float) -> bool:
    """Whether so gentle a curvature holds over a long step. Towards a boundary it does not."""
    slope = (point.mode.outer if point.mode else point.gradient)[i]
    for step in np.array([PROBE, -PROBE]) / np.sqrt(abs(bend)):
        theta = point.theta + step * (np.arange(len(point.theta)) == i)
        with np.errstate(all="ignore"):
            value = marginal.derivatives.slope(theta, point.u + step * path)[0]
            if not 0.5 < (value - point.joint - slope * step) / (bend * step**2 / 2) < 2:
                return False
    return True
