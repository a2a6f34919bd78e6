"""Yield and spawners at equilibrium, and the reference points that they define.

Sissenwine and Shepherd, "An alternative perspective on recruitment overfishing and biological
reference points".
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from zoo.advice.dynamics import each, total
from zoo.advice.solve import first_fall, peak, root
from zoo.advice.stock import Span, Stock

BRACKETS = np.append(0.0, np.geomspace(1e-4, 1.0, 28))
"""Shares of the greatest F, between which each point is then solved for."""
SSB_GRID = np.geomspace(1e-9, 1e6, 301)
"""Where an equilibrium is looked for, in multiples of the stock's mean SSB."""


def ratio_name(ratio: float) -> str:
    """How a spawning ratio ends the name of a point, as in ``F40%``."""
    return f"{100 * ratio:g}%"


class Equilibrium:
    """A stock held for ever at the mean conditions of some `years`.

    Every `f` is a value of the family's measure of fishing for each draw.
    """

    def __init__(self, stock: Stock, years: Span) -> None:
        self.conditions, self.selection = stock.conditions(years), stock.selection(years)
        self.stock, self.curve = stock, stock.population.recruitment_curve
        self.ceiling = self.conditions.ceiling(self.selection)
        self.mean_recruits = stock.recruits[stock.positions(years)].mean(axis=0)

    def per_recruit(self, f: np.ndarray) -> np.ndarray:
        """The yield, the SSB, and the SSB before any of the year's deaths, for each recruit."""
        at_age, life = each(f) * self.selection, self.conditions
        numbers = life.per_recruit(at_age)
        landed, ssb = life.catch(numbers, at_age, landed=True), life.ssb(numbers, at_age)
        return np.stack([landed, ssb, total(numbers * life.fecundity)])

    @cached_property
    def _productivity(self) -> tuple[np.ndarray, np.ndarray]:
        """A grid of SSB, and the most recruits per spawner at each point or above it."""
        ssb = SSB_GRID[:, None] * self.stock.ssb.mean(axis=0)
        rate = np.nan_to_num(self.curve(ssb) / ssb) if self.curve else 0 * ssb
        # A curve that turns negative has a pole, as with a steepness below 0.2. That is no peak.
        rate = np.where((rate < 0).any(axis=0), np.minimum.accumulate(rate), rate)
        return ssb, np.maximum.accumulate(rate[::-1])[::-1]

    def recruits(self, ssb_per_recruit: np.ndarray) -> np.ndarray:
        """The recruitment that replaces itself. Without a curve it is the recent mean.

        A depensatory curve has two such points, and this is the higher, stable one. It is NaN for
        a stock that would grow without end.
        """
        curve = self.curve
        if curve is None:
            return np.broadcast_to(self.mean_recruits, ssb_per_recruit.shape)

        def surplus(log_ssb: np.ndarray) -> np.ndarray:
            replaced = ssb_per_recruit * curve(np.exp(log_ssb))
            return np.log(np.maximum(replaced, 1e-300)) - log_ssb

        grid, best = self._productivity
        growing = (best * ssb_per_recruit[..., None, :] > 1).sum(axis=-2)
        after, draws = np.clip(growing, 1, len(grid) - 1), np.arange(grid.shape[1])
        ssb = np.exp(root(surplus, np.log(grid[after - 1, draws]), np.log(grid[after, draws])))
        return np.where(growing == 0, 0.0, ssb / ssb_per_recruit)

    def totals(self, f: np.ndarray) -> np.ndarray:
        """The yield and the SSB of the whole stock."""
        landed, ssb, _ = self.per_recruit(f)
        return np.stack([landed, ssb]) * self.recruits(ssb)

    def _slope(self, f: np.ndarray) -> np.ndarray:
        step = 1e-6 * self.ceiling
        return (self.per_recruit(f + step)[0] - self.per_recruit(f - step)[0]) / (2 * step)

    def points(self, ratios: Sequence[float]) -> dict[str, np.ndarray]:
        """Every reference point by name, NaN for a draw in which it does not exist."""
        grid = BRACKETS[:, None] * self.ceiling
        landed, ssb, _ = np.stack([self.per_recruit(f) for f in grid], axis=1)
        found = {}
        if self.curve is not None:
            f = peak(lambda f: self.totals(f)[0], grid, landed * self.recruits(ssb))
            most, spawners = self.totals(f)
            found = {"Fmsy": f, "MSY": most, "SSBmsy": spawners}
        found["Fmax"] = peak(lambda f: self.per_recruit(f)[0], grid, landed)
        tenth = self._slope(grid[0]) / 10
        # The slope has fallen to a tenth by the end of the first step whose mean slope has.
        flat = np.diff(landed, axis=0) / np.diff(grid, axis=0) <= tenth
        end = np.where(flat.any(axis=0), BRACKETS[1 + flat.argmax(axis=0)], 1.0) * self.ceiling
        found["F0.1"] = root(lambda f: self._slope(f) - tenth, grid[0], end)
        for ratio in ratios:

            def excess(f: np.ndarray, target: np.ndarray = ratio * ssb[0]) -> np.ndarray:
                return self.per_recruit(f)[1] - target

            f = first_fall(excess, grid, ssb - ratio * ssb[0])
            found[f"F{ratio_name(ratio)}"] = f
            found[f"SSB{ratio_name(ratio)}"] = self.totals(f)[1]
        return found | {"SSB0": self.totals(grid[0])[1]}
