"""Carry a stock forward from its last model year, for many draws at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from zoo.advice.dynamics import Conditions, each
from zoo.advice.solve import root
from zoo.advice.stock import CELL, Stock

Kind = Literal["f", "catch", "f_scale"]
Target = tuple[Kind, float]
SERIES = ("ssb", "recruitment", "f", "catch")


@dataclass(frozen=True, eq=False)
class Future:
    """All that is known of the coming years before any target is set.

    The noise is drawn once, so that every catch option meets the same luck. Each array has the
    forecast's years as its first axis, from the last model year on.

    Attributes
    ----------
    conditions, selection
        The life history, and F at age for each unit of fishing pressure.
    status_quo
        The fishing pressure, if it is left alone.
    recruits
        The recruits, or the multiples of the `curve` that they are.
    survival
        The process error in numbers, as a multiple.
    """

    stock: Stock
    conditions: list[Conditions]
    selection: np.ndarray
    status_quo: np.ndarray
    curve: bool
    recruits: np.ndarray
    survival: np.ndarray

    @property
    def years(self) -> np.ndarray:
        return self.stock.years[-1] + np.arange(len(self.conditions))


def future(
    stock: Stock, years: int, average: int, pool: np.ndarray | None, seed: int | None
) -> Future:
    """Recruits come from `pool`, or else the stock's curve. Without a `seed` there is no noise."""
    p, shape = stock.population, (years + 1, stock.draws)
    rng = np.random.default_rng([seed or 0, 1])

    def normal(*more: int) -> np.ndarray:
        return rng.standard_normal(shape + more) * (seed is not None)

    if pool is not None:
        recruits = np.full(shape, pool.mean()) if seed is None else rng.choice(pool, shape)
    else:
        sd = stock.array(p.recruitment_sd, "draw") * (seed is not None)
        recruits = np.exp(sd * normal() - p.bias_corrected * sd**2 / 2)
    cells = [p.numbers.sizes.get(axis, 1) for axis in CELL[1:]]
    survival = np.exp(stock.array(p.survival_sd, *CELL) * normal(*cells))

    known = np.flatnonzero(np.isfinite(stock.pressure).any(axis=1))[-1]
    status_quo = np.broadcast_to(stock.pressure[known], shape)
    selection = np.repeat(stock.selection(1)[None], years + 1, axis=0)
    if p.fishing_steps is not None and seed is not None:
        covariance = np.nan_to_num(stock.array(p.fishing_steps, "draw", "age", "other_age"))
        variances, vectors = np.linalg.eigh(covariance)
        steps = vectors @ (np.sqrt(np.maximum(variances, 0)) * normal(cells[-1]))[..., None]
        steps[0] = 0
        selection = selection * np.exp(steps.cumsum(axis=0))[:, None, :, None, None, :, 0]
        ages = p.numbers["age"].values
        first, last = p.pressure_ages or (ages[0], ages[-1])
        mean = selection[..., (ages >= first) & (ages <= last)].sum(axis=(1, 3, 4, 5))
        selection = selection * (mean[0] / mean)[:, None, :, None, None, None]
        status_quo = status_quo * mean / mean[0]
    conditions = [stock.conditions(average, at=-1), *[stock.conditions(average)] * years]
    return Future(stock, conditions, selection, status_quo, pool is None, recruits, survival)


def project(future: Future, targets: Mapping[int, Target]) -> dict[str, np.ndarray]:
    """Each of `SERIES` as (year, draw), and ``short`` where a target was more than could be had.

    In a year without a target, F carries on from the year before.
    """
    stock, p = future.stock, future.stock.population
    numbers = stock.array(p.numbers.isel(year=-1), *CELL)
    recruits, spawners = stock.recruits[-1], list(stock.ssb[:-1])
    f, rows = future.status_quo[0], []
    for at, year in enumerate(future.years):
        life, selection = future.conditions[at], future.selection[at]
        if at:
            # As in SAM, the year that is reached sets the natural mortality on the way to it.
            numbers = life.older(numbers, each(f) * future.selection[at - 1]) * future.survival[at]
            before, now = future.status_quo[at - 1 : at + 1]
            f = f * np.divide(now, before, out=np.ones(stock.draws), where=before > 0)
        # Without a lag, recruits and F may each change the SSB that sets them, so go round.
        circular = bool(at and future.curve and not p.recruitment_lag)
        carried, ssb = f, spawners[max(len(spawners) - max(p.recruitment_lag, 1), 0)]
        for _ in range(100):
            if at:
                expected = p.recruitment_curve(ssb) if p.recruitment_curve and future.curve else 1
                recruits = future.recruits[at] * expected
                numbers[..., :1] = each(recruits) * life.recruit_share
            wanted = _wanted(future, at, numbers, targets[year]) if year in targets else carried
            f = np.minimum(wanted, life.ceiling(selection))
            guess, ssb = ssb, life.ssb(numbers, each(f) * selection)
            if not (circular and np.any(np.abs(ssb - guess) > 1e-11 * ssb)):
                break
        spawners.append(ssb)
        short = (f < wanted) & (year in targets)
        rows.append((ssb, recruits, f, life.catch(numbers, each(f) * selection), short))
    return dict(zip((*SERIES, "short"), map(np.array, zip(*rows, strict=True)), strict=True))


def _wanted(future: Future, at: int, numbers: np.ndarray, target: Target) -> np.ndarray:
    """The fishing pressure that meets a target. It is infinite for a catch that cannot be taken."""
    (kind, value), life, selection = target, future.conditions[at], future.selection[at]
    none = np.zeros(future.stock.draws)
    if kind == "f_scale":
        return value * future.status_quo[at]
    if kind == "f" or not value:
        return none + value

    def excess(f: np.ndarray) -> np.ndarray:
        return life.catch(numbers, each(f) * selection) - value

    ceiling = life.ceiling(selection)
    return np.where(excess(ceiling) < 0, np.inf, root(excess, none, ceiling))
