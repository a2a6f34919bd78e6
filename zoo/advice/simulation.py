"""Fish a stock for many years at each of many F, with noise, for many draws at once."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from zoo.advice.dynamics import Conditions, each
from zoo.advice.equilibrium import Equilibrium
from zoo.advice.projection import under_rule
from zoo.advice.stock import CELL
from zoo.advice.targets import Target

CELLS = 50_000
"""Values of F are simulated together until a table has this many numbers, and fills the cache."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation:
    """A stock under the mean conditions of `held`. Every F meets the same luck.

    Attributes
    ----------
    years, kept
        How many years are simulated, and how many of the last are the result.
    pool, limit
        Where there is no curve, the recruitments to resample, as (year, draw), and the SSB below
        which they fall in proportion.
    error, correlation
        The standard deviation of each year's new error in log F, and the share that it inherits.
    seed
        Without one there is no noise.
    """

    held: Equilibrium
    years: int
    kept: int
    pool: np.ndarray | None
    limit: float
    error: float
    correlation: float
    seed: int | None

    def run(self, f: np.ndarray, trigger: float) -> Iterator[np.ndarray]:
        """Yield and SSB, as (2, kept year, draw), at each `f`, which falls below the `trigger`."""
        together = max(CELLS // self._last_numbers.size, 1)
        for start in range(0, len(f), together):
            yield from self._together(f[start : start + together], trigger)

    @property
    def _last_numbers(self) -> np.ndarray:
        stock = self.held.stock
        return stock.array(stock.population.numbers.isel(year=-1), *CELL)

    def _start(self, targets: np.ndarray, trigger: float) -> np.ndarray:
        """The numbers at equilibrium without noise, where those are known, or else the last."""
        held, life = self.held, self.held.conditions
        fishing = [f * held.selection for f in targets]
        numbers = np.array([life.per_recruit(f) for f in fishing])
        ssb = np.array([life.ssb(n, f) for n, f in zip(numbers, fishing, strict=True)])
        recruits = held.recruits(ssb) if self.pool is None else self.pool.mean(axis=0) + 0 * ssb
        known = recruits * ssb > max(trigger, 0 if self.pool is None else self.limit)
        cells = ..., None, None, None
        return np.concatenate(np.where(known[cells], recruits[cells] * numbers, self._last_numbers))

    def _together(self, targets: np.ndarray, trigger: float) -> np.ndarray:
        """The results for several F, whose draws follow one another along one axis."""
        stock, times = self.held.stock, len(targets)
        p, draws = stock.population, stock.draws
        life = _repeated(self.held.conditions, times)
        selection = _draws_last(np.tile(self.held.selection, (1, times, 1, 1, 1)))
        target, ceiling = np.repeat(targets, draws), np.tile(self.held.ceiling, times)
        numbers = _draws_last(self._start(targets, trigger))
        fishing = each(np.minimum(target, ceiling)) * selection
        spawners = [life.ssb(numbers, fishing)] * max(p.recruitment_lag, 1)
        results = np.empty((2, self.kept, times * draws))
        for year, (error, luck, survival) in enumerate(self._noise(times), self.kept - self.years):
            recruits = numbers[..., :1]
            numbers = life.older(numbers, fishing)
            if survival is not None:
                numbers *= survival
            parents = spawners.pop(0)
            if not p.recruitment_lag:
                # Until they are known, this year's recruits are taken to be last year's.
                numbers[..., :1] = recruits
                parents = life.ssb(numbers, fishing)
            expected = self._expected(parents.reshape(times, draws))
            numbers[..., :1] = each((luck * expected).ravel()) * life.recruit_share
            f, ssb = target, life.ssb(numbers, fishing)
            if trigger:
                f = under_rule(Target("f", target, trigger), ssb)
            fishing = each(np.minimum(f * np.tile(error, times), ceiling)) * selection
            spawners.append(life.ssb(numbers, fishing) if life.fished_before_spawning else ssb)
            if year >= 0:
                results[:, year] = life.catch(numbers, fishing, landed=True), spawners[-1]
        return np.moveaxis(results.reshape(2, self.kept, times, draws), 2, 0)

    def _expected(self, ssb: np.ndarray) -> np.ndarray:
        """The recruits of the curve, or the share that are born of those from the pool."""
        if self.pool is None and self.held.curve:
            return np.maximum(self.held.curve(ssb), 0.0)
        return np.minimum(ssb / self.limit, 1.0) if self.limit else np.ones(ssb.shape)

    def _noise(self, times: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray | None]]:
        """Each year's multiples of F, of the expected recruits and of the survivors."""
        stock, noisy = self.held.stock, self.seed is not None
        p, draws, rng = stock.population, stock.draws, np.random.default_rng([self.seed or 0, 3])
        sd = stock.array(p.recruitment_sd, "draw") * noisy
        shift, spread = (
            stock.array(x, *CELL[1:], "draw") for x in (p.survival_shift, p.survival_sd)
        )
        cells = (*self._last_numbers.shape[1:], draws)
        error = self.error * noisy * rng.standard_normal(draws) / np.sqrt(1 - self.correlation**2)
        for _ in range(self.years):
            error = self.correlation * error + self.error * noisy * rng.standard_normal(draws)
            if self.pool is None:
                luck = np.exp(sd * rng.standard_normal(draws) - p.bias_corrected * sd**2 / 2)
            elif noisy:
                luck = self.pool[rng.integers(len(self.pool), size=draws), np.arange(draws)]
            else:
                luck = self.pool.mean(axis=0)
            survival = None
            if noisy and spread.any():
                survival = np.exp(shift + spread * rng.standard_normal(cells))
                survival = np.moveaxis(np.tile(survival, times), -1, 0)
            yield np.exp(error), luck, survival


def _repeated(life: Conditions, times: int) -> Conditions:
    tables = {
        name: _draws_last(np.concatenate([table] * times, axis=-4))
        for name in life.__dataclass_fields__
        if isinstance(table := getattr(life, name), np.ndarray) and table.shape[-4] > 1
    }
    return replace(life, **tables)  # type: ignore[arg-type]


def _draws_last(table: np.ndarray) -> np.ndarray:
    """The same table with its draws side by side in memory, along which NumPy is quickest."""
    return np.moveaxis(np.ascontiguousarray(np.moveaxis(table, -4, -1)), -1, -4)
