"""All that is known of the coming years before any target is set: their life history and luck."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from zoo.advice.assumptions import Assumptions
from zoo.advice.dynamics import Conditions, total
from zoo.advice.stock import CELL, Stock


@dataclass(frozen=True, eq=False, kw_only=True)
class Future:
    """The noise is drawn once, so that every catch option meets the same luck.

    Each array has the forecast's years as its first axis, from the base year on, and one more to
    look ahead to.

    Attributes
    ----------
    base
        The position of the base year among the stock's.
    conditions, selection
        The life history, and F at age for each unit of fishing pressure.
    leaving
        The `selection` under which fish survive to the next year. It differs only in SAM's way of
        imposing a selectivity.
    status_quo
        The fishing pressure, if it is left alone.
    recruits
        The recruits, or the multiples of the stock's curve that they are.
    survival
        The process error in numbers, as a multiple.
    batches
        If given, the batch of each draw. Each batch is then forecast as if it were alone.
    """

    stock: Stock
    assumed: Assumptions
    base: int
    conditions: list[Conditions]
    selection: np.ndarray
    leaving: np.ndarray
    status_quo: np.ndarray
    recruits: np.ndarray
    survival: np.ndarray
    batches: np.ndarray | None = None

    @property
    def years(self) -> np.ndarray:
        return np.array(self.assumed.all_years)

    def centre(self, values: np.ndarray) -> np.ndarray:
        """The median, or the mean, of the draws in each batch."""
        parts = [values]
        if self.batches is not None:
            parts = [values[self.batches == batch] for batch in range(self.batches.max() + 1)]
        middle = np.median if self.assumed.estimate == "median" else np.mean
        known = (part[~np.isnan(part)] for part in parts)
        return np.array([middle(part) if part.size else np.nan for part in known])

    def for_draws(self, by_batch: np.ndarray) -> np.ndarray:
        """Each batch's value, for each of its draws."""
        if self.batches is None:
            return np.broadcast_to(by_batch, self.stock.draws)
        return np.asarray(by_batch[self.batches])


class _Luck:
    """Random numbers for each year and draw, or none if there is no `seed`.

    The year that is only looked ahead to has a generator of its own, and so moves no other.
    """

    def __init__(self, years: int, draws: int, seed: int | None) -> None:
        self.noisy, self.shape = seed is not None, (years + 2, draws)
        self._parts = [
            (np.random.default_rng([seed or 0, stream]), (rows, draws))
            for stream, rows in ((1, years + 1), (2, 1))
        ]

    def normal(self, *more: int) -> np.ndarray:
        parts = [rng.standard_normal(shape + more) for rng, shape in self._parts]
        return np.concatenate(parts) * self.noisy

    def choice(self, pool: np.ndarray) -> np.ndarray:
        if not self.noisy:
            return np.full(self.shape, pool.mean())
        return np.concatenate([rng.choice(pool, shape) for rng, shape in self._parts])


def future(stock: Stock, best: Stock, assumed: Assumptions, seed: int | None) -> Future:
    """The future of `stock`, whose estimates are `best`. Without a `seed` there is no noise."""
    stock = _with_tables(stock, assumed)
    p, luck = stock.population, _Luck(assumed.years, stock.draws, seed)
    base = int(np.searchsorted(stock.years, assumed.base_year))
    if assumed.recruitment == "recent":
        recruits = luck.choice(best.recruits[best.positions(assumed.recruitment_years), 0])
    else:
        sd = stock.array(p.recruitment_sd, "draw") * luck.noisy
        recruits = np.exp(sd * luck.normal() - p.bias_corrected * sd**2 / 2)
    cells = [p.numbers.sizes.get(axis, 1) for axis in CELL[1:]]
    # SAM means to shift the log of the survivors, and in effect does not.
    shift = stock.array(p.survival_shift, *CELL) * (luck.noisy and not assumed.like_sam)
    survival = np.exp(shift + stock.array(p.survival_sd, *CELL) * luck.normal(*cells))

    known = np.flatnonzero(np.isfinite(stock.pressure[: base + 1]).any(axis=1))[-1]
    leaving = selection = np.repeat(stock.selection(1, base + 1)[None], luck.shape[0], axis=0)
    growth = np.ones(luck.shape)
    if (imposed := _imposed(best, assumed)) is not None:
        selection[1:] = imposed
        if assumed.like_sam:
            leaving = np.broadcast_to(imposed, selection.shape)
            pooled = _within_states(best, imposed)
            step = _level(stock, pooled) / _level(stock, imposed)
            selection[1:], growth = pooled / step, growth * step ** np.arange(len(growth))[:, None]
    elif p.fishing_steps is not None and luck.noisy and assumed.f_noise:
        selection = selection * np.exp(_walk(stock, luck))
        level = _level(stock, selection)
        growth = level / level[0]
        leaving = selection = selection / growth[:, None, :, None, None, None]
    return Future(
        stock=stock,
        assumed=assumed,
        base=base,
        conditions=_conditions(stock, assumed, base),
        selection=selection,
        leaving=leaving,
        status_quo=stock.pressure[known] * growth,
        recruits=recruits,
        survival=survival,
    )


def _with_tables(stock: Stock, assumed: Assumptions) -> Stock:
    """`stock` with the observed tables in place of those of the model's that are switched off."""
    p = stock.population
    off = {*assumed.observed, *["fecundity"] * ("stock_weight" in assumed.observed)}
    tables = {name: table for name, table in p.observed.items() if name in off}
    if assumed.like_sam and "stock_weight" in p.observed:
        tables["body_weight"] = p.observed["stock_weight"]
    projected = {name: table for name, table in p.projected.items() if name not in off}
    return replace(stock, population=replace(p, **tables, projected=projected))  # type: ignore[arg-type]


def _conditions(stock: Stock, assumed: Assumptions, base: int) -> list[Conditions]:
    p, count = stock.population, assumed.years + 2
    ends = [int(table["year"][-1]) for table in p.projected.values()]
    changing = max([stock.years[-1] + 1, *ends]) + 1 - assumed.base_year
    lives = [
        stock.conditions(assumed.average, at=base + ahead, zeros=assumed.like_sam)
        for ahead in range(min(changing, count))
    ]
    if assumed.like_sam:
        lives = [replace(life, plus_group=True) for life in lives]
    return lives + lives[-1:] * (count - len(lives))


def _level(stock: Stock, f: np.ndarray) -> np.ndarray:
    """What the measure of fishing is in proportion to, by draw."""
    return total(f[..., stock.pressure_ages]).sum(axis=-2)


def _covariance(stock: Stock) -> np.ndarray:
    """That of the steps in log F, as (draw, fleet, age, fleet, age)."""
    steps = stock.population.fishing_steps
    axes = "draw", "fleet", "age", "other_fleet", "other_age"
    return np.nan_to_num(stock.array(0.0 if steps is None else steps, *axes))


def _walk(stock: Stock, luck: _Luck) -> np.ndarray:
    """How far log F has wandered, as (year, fleet, draw, region, sex, age)."""
    covariance = _covariance(stock)
    draws, fleets, ages = covariance.shape[:3]
    variances, vectors = np.linalg.eigh(covariance.reshape(draws, fleets * ages, -1))
    steps = vectors @ (np.sqrt(np.maximum(variances, 0)) * luck.normal(fleets * ages))[..., None]
    steps[0] = 0
    return steps.cumsum(axis=0).reshape(*luck.shape, fleets, 1, 1, ages).swapaxes(1, 2)


def _imposed(best: Stock, assumed: Assumptions) -> np.ndarray | None:
    """F at age for each unit of pressure under a selectivity that the user chose.

    One that is given by age keeps each fleet's, region's and sex's share of the fishing.
    """
    if assumed.selectivity_years is not None:
        return best.selection(assumed.selectivity_years)
    if not isinstance(assumed.selectivity, Sequence):
        return None
    given, own = np.array(assumed.selectivity), best.selection(1)
    if best.population.pressure_ages is None:
        return own.max(axis=-1, keepdims=True) * given / given.max()
    ages = best.pressure_ages
    return np.asarray(own[..., ages].sum(axis=-1, keepdims=True) * given / given[ages].sum())


def _within_states(best: Stock, selection: np.ndarray) -> np.ndarray:
    """`selection` with its mean for the ages that share a state of F, and so step together."""
    if best.population.fishing_steps is None:
        return selection
    within = np.einsum("fafb->fab", _covariance(best)[0])
    shared = np.isclose(within[:, :, None], within[:, None], rtol=1e-12, atol=0).all(axis=-1)
    fished = best.selection(1).sum(axis=(1, 2, 3)) > 0  # any other age has no state, and no F
    shared &= fished[:, :, None] & fished[:, None]
    shares = shared / np.maximum(shared.sum(axis=-1, keepdims=True), 1)
    return np.asarray((shares[:, None, None, None] @ selection[..., None])[..., 0])
