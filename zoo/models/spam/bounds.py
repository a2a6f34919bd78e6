"""How far the true landings may lie from those reported, as multipliers of the report."""

import numpy as np

from zoo.models.spam.settings import Bounds

# The first year of each period of 3Ps cod, with its multipliers: table 3 of Babyn's report.
NAMED = {
    "tight": ((0, 0.75, 1.25), (1994, 0.95, 1.05), (1997, 0.5, 1.5), (2000, 0.85, 1.15)),
    "medium": ((0, 0.5, 1.5), (1994, 0.9, 1.1), (1997, 0.35, 1.75), (2000, 0.75, 1.25)),
    "wide": ((0, 0.35, 1.75), (1994, 0.8, 1.2), (1997, 0.25, 2.0), (2000, 0.5, 1.5)),
}


def periods(bounds: Bounds) -> np.ndarray:
    """A name, one pair or a list of periods, as rows of a first year and two multipliers."""
    rows = np.array(NAMED[bounds] if isinstance(bounds, str) else bounds, dtype=float)
    return np.append(0.0, rows)[None] if rows.ndim == 1 else rows


def multipliers(bounds: Bounds, years: np.ndarray) -> np.ndarray:
    """The lower and upper multiplier of each year."""
    rows = periods(bounds)
    return rows[np.searchsorted(rows[:, 0], years, side="right") - 1, 1:]
