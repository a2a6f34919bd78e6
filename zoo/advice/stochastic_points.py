"""Reference points in the long term, with noise in recruitment, in the fit and in the advice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from zoo.advice import result
from zoo.advice.assumptions import Recruitment, limit_for, source
from zoo.advice.draws import batches, drawn, estimated
from zoo.advice.equilibrium import Equilibrium
from zoo.advice.result import Advice, amount, batch_error, span, whole
from zoo.advice.simulation import Simulation
from zoo.advice.stock import Span, Stock
from zoo.assessment.core import AssessmentFit
from zoo.errors import InputError
from zoo.wording import rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

RISK, GOOD_YIELD, BATCHES = 0.05, 0.95, 10
VALUES_OF_F, VALUES_WITHOUT_NOISE, MOST_YEARS = 40, 1000, 2000
SHARES = (RISK, 0.5, 1 - RISK)
WHY_NONE = {
    "Fmsy": "the yield has no peak among the F that were tried",
    "Fmsy lower": "the yield is within 95% of its peak at the least F that was tried",
    "Fmsy upper": "the yield is within 95% of its peak at the greatest F that was tried",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LongTerm(Advice):
    """The result of `long_term`.

    Attributes
    ----------
    table
        The ``estimate`` and the ``mc_error`` of each point by name, NaN if it does not exist.
    curves
        For each ``f``, without and with the ``rule``: the median ``yield`` and ``ssb``, the ends of
        their central 90%, and the probability that SSB is below the `limit`.
    """

    name: ClassVar[str] = "long_term"
    title: ClassVar[str] = "Long-term reference points"
    captions: ClassVar[Mapping[str, str]] = {
        "long_term": "The stock after many years at each F, with noise: medians, and bands that "
        "hold 90% of the years. Symbols are the reference points.",
    }
    table: pd.DataFrame
    curves: pd.DataFrame
    limit: float

    @property
    def estimate(self) -> dict[str, float]:
        """Each point by name."""
        return {str(name): float(value) for name, value in self.table["estimate"].items()}

    def digest(self) -> pd.DataFrame:
        rows = [[name, rounded(x), rounded(error, 2)] for name, x, error in self.table.itertuples()]
        return pd.DataFrame(rows, columns=["Point", "Estimate", "Monte Carlo error"])

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"long_term": self.table.reset_index(), "long_term_by_f": self.curves}
        return {name: table.assign(limit=self.limit) for name, table in tables.items()}

    def _plots(self, heading: "Heading") -> dict[str, "Figure"]:
        from zoo.plots import long_term as plots

        points = {name: f for name, f in self.estimate.items() if name[0] == "F" and f >= 0}
        return {"long_term": plots.long_term(self.curves, points, self.label, heading)}


def long_term(
    fit: AssessmentFit,
    *,
    f: Sequence[float] | None = None,
    years: int = 200,
    limit: float | None = None,
    trigger: float | None = None,
    advice_error: float = 0.212,
    advice_correlation: float = 0.423,
    recruitment: Recruitment | None = None,
    recruitment_years: Span | None = None,
    average: Span = 15,
    draws: int = 1000,
    seed: int = 0,
) -> LongTerm:
    """Simulate the stock to equilibrium at each of many F, for Fmsy, its range and a safe F.

    ``Fmsy`` has the greatest median yield at a constant F, and ``Fmsy lower`` and ``Fmsy upper``
    have 95% of that. At ``Fp05``, SSB is below the limit in 5% of years. Given a `trigger`,
    ``Fp05 with rule`` is the same for an F that falls in proportion to SSB below it.

    Parameters
    ----------
    fit
        A fit by any method.
    f
        The values to try, between which the points are interpolated. By default, 40 that span them.
    years
        How many years are simulated. The last quarter are the result.
    limit, trigger
        By default, Blim and MSY Btrigger from the settings. Without a Blim the limit is the lowest
        estimate of SSB, and with a trigger of 0 there is no rule.
    advice_error, advice_correlation
        The F that is taken is the one intended times ``exp(e)``. Each year ``e`` keeps this
        correlation with the last, and gains a normal error of this standard deviation.
    recruitment, recruitment_years
        ``curve``, the default where there is one, or ``recent`` to resample the estimates of these
        years, which are by default those of `average`. Recent recruits fall in proportion to SSB
        below the limit.
    average
        The years that give the mean selectivity and life history, or how many of the last.
    draws, seed
        With 0 draws there is no noise of any kind, and the points are the deterministic ones.
    """
    best, usual = estimated(fit), fit.assessment.settings.advice
    limit, on_limit = limit_for(best, usual, limit)
    trigger = (usual.btrigger or 0.0) if trigger is None else amount("trigger", trigger)
    years, average = whole("years", years, 20, MOST_YEARS), span("average", average, best)
    pooled = average if recruitment_years is None else recruitment_years
    pooled = span("recruitment_years", pooled, best)
    from_curve, error = source(recruitment, best) == "curve", amount("advice_error", advice_error)
    if amount("advice_correlation", advice_correlation) >= 1:
        raise InputError(f"advice_correlation is {advice_correlation!r}.", "Give one below 1.")
    grid = None if f is None else np.unique([amount("f", v) for v in np.ravel(f).tolist()])
    if grid is not None and len(grid) < 5:
        raise InputError(f"f has {len(grid)} values.", "Give at least 5, or leave it out.")
    many = drawn(fit, whole("draws", draws, 0, result.MOST_DRAWS), whole("seed", seed, 0))

    def simulation(stock: Stock) -> Simulation:
        return Simulation(
            held=Equilibrium(stock, average),
            years=years,
            kept=years // 4,
            pool=None if from_curve else stock.recruits[stock.positions(pooled)],
            limit=limit,
            error=error,
            correlation=advice_correlation,
            seed=None if stock is best else seed,
        )

    with np.errstate(all="ignore"):
        if grid is None:
            count = VALUES_WITHOUT_NOISE if many is None else VALUES_OF_F
            grid = _highest(simulation(best), trigger) * np.linspace(0, 1, count) ** 1.5
        world, batch = (
            simulation(many or best),
            batches(fit, draws, seed, BATCHES) if many else None,
        )
        runs = {ssb: _summaries(world, grid, ssb, batch) for ssb in (0.0, trigger)}
        found = [_points(grid, runs, at, limit) for at in range(runs[0].shape[1])]
    values = pd.DataFrame(found).T.rename_axis("point")
    errors = batch_error(values.to_numpy()[:, 1:]) if values.shape[1] > 2 else np.nan
    table = pd.DataFrame({"estimate": values[0], "mc_error": errors})
    table.loc[table["estimate"].isna(), "mc_error"] = np.nan
    notes = _assumed(world, result.recent_years(best, average), result.recent_years(best, pooled))
    rule = [f"The rule lowers F in proportion to SSB below {rounded(trigger)}."] * bool(trigger)
    return LongTerm(
        fit=fit,
        pressure=best.population.pressure,
        notes=(*result.first_notes(fit), *notes, on_limit, *rule, *_remarks(table["estimate"])),
        table=table,
        curves=_curves(grid, runs, many is not None),
        limit=limit,
    )


def _highest(calm: Simulation, trigger: float) -> float:
    """An F beyond all the points, judged by the equilibrium without noise."""
    held = calm.held
    f = np.geomspace(1e-3, 1, 60) * held.ceiling[0]
    landed, ssb, _ = np.hstack([held.per_recruit(one) for one in f[:, None]])
    if calm.pool is None:
        recruits = held.recruits(ssb[:, None])[:, 0]
    else:
        recruits = calm.pool.mean() * (calm.pool.mean() * ssb >= calm.limit)
    past_peak = landed * recruits <= 0.85 * np.maximum.accumulate(landed * recruits)
    low = ssb * recruits <= calm.limit
    poor, unsafe = (np.min(f, where=beyond, initial=f[-1]) for beyond in (past_peak, low))
    under_rule = max(trigger / calm.limit, 1) if calm.limit else 1
    return float(min(1.2 * max(poor, unsafe * under_rule), f[-1]))


def _summaries(
    world: Simulation, grid: np.ndarray, trigger: float, batch: np.ndarray | None
) -> np.ndarray:
    """The `SHARES` of yield and of SSB, and the risk, as (F, all draws and then each batch, 7)."""
    parts: list[slice | np.ndarray] = [slice(None)]
    if batch is not None:
        parts += [np.flatnonzero(batch == one) for one in range(batch.max() + 1)]

    def summary(results: np.ndarray) -> np.ndarray:
        results = np.nan_to_num(results.reshape(2, -1))  # a draw that fails has collapsed
        risk = np.mean(results[1] < world.limit)
        return np.append(np.quantile(results, SHARES, axis=1).T, risk)

    return np.array(
        [[summary(run[..., part]) for part in parts] for run in world.run(grid, trigger)]
    )


def _points(
    grid: np.ndarray, runs: Mapping[float, np.ndarray], batch: int, limit: float
) -> dict[str, float]:
    _, landed, _, _, ssb, _, _ = runs[0][:, batch].T
    points = dict.fromkeys(["Fmsy", "Fmsy lower", "Fmsy upper", "MSY", "SSBmsy"], np.nan)
    top = int(np.argmax(landed))
    if 0 < top < len(grid) - 1 and np.isfinite(landed[top] ** 2):
        parabola = np.polynomial.Polynomial.fit(
            grid[top - 1 : top + 2], landed[top - 1 : top + 2], 2
        )
        fmsy = parabola.deriv().roots()[0]
        # A parabola overshoots where the yield ends at a cliff, so the simulated yield is used.
        most = landed[top] if landed[top + 1] < 0.9 * landed[top] else parabola(fmsy)
        points = {
            "Fmsy": fmsy,
            "Fmsy lower": _falls(grid[top::-1], landed[top::-1], GOOD_YIELD * most),
            "Fmsy upper": _falls(grid[top:], landed[top:], GOOD_YIELD * most),
            "MSY": most,
            "SSBmsy": np.interp(fmsy, grid, ssb),
        }
    for trigger, run in runs.items():
        points["Fp05" + " with rule" * bool(trigger)] = _falls(grid, run[:, batch, 3], limit)
    return points


def _falls(f: np.ndarray, values: np.ndarray, level: float) -> float:
    """Where `values` first fall below a `level`, or NaN if they start below it or never do."""
    after = int(np.argmax(values < level))
    pair = [after, after - 1]
    return float(np.interp(level, values[pair], f[pair])) if after else np.nan


def _curves(grid: np.ndarray, runs: Mapping[float, np.ndarray], noisy: bool) -> pd.DataFrame:
    names = [f"{name}{end}" for name in ("yield", "ssb") for end in ("_lower", "", "_upper")]
    frames = []
    for trigger, run in runs.items():
        columns = dict(zip([*names, "probability_below_limit"], run[:, 0].T, strict=True))
        known = {k: v if noisy or k in ("yield", "ssb") else np.nan for k, v in columns.items()}
        frames.append(pd.DataFrame({"f": grid, "rule": bool(trigger)} | known))
    return pd.concat(frames, ignore_index=True)


def _assumed(world: Simulation, averaged: str, pooled: str) -> list[str]:
    stock, noisy = world.held.stock, world.seed is not None
    first = "There is no noise, so Fp05 is the F at which SSB settles at the limit."
    if noisy:
        first = (
            f"Values are medians of the last {world.kept} of {world.years} years in {stock.draws} "
            "joint draws, each with its own process noise. The error of advice in log F has a "
            f"yearly standard deviation of {world.error:g} and a correlation of "
            f"{world.correlation:g}."
        )
    recruits = f"{'vary about' if noisy else 'follow'} the stock-recruit curve"
    if world.pool is not None:
        recruits = (
            f"are {'drawn from' if noisy else 'the mean of'} the estimates of {pooled}, and fall "
            "in proportion to SSB below the limit"
        )
    return [
        first,
        f"F is the model's {stock.population.pressure}. Recruits {recruits}. Selectivity and life "
        f"history are the means of {averaged}.",
    ]


def _remarks(points: pd.Series) -> list[str]:
    missing = [str(name) for name, f in points.items() if str(name)[0] == "F" and np.isnan(f)]
    safe = "the risk does not pass through 5% among the F that were tried"
    notes = [
        f"There is no {name}: {WHY_NONE.get(name, safe)}."
        for name in missing
        if "Fmsy" not in missing or not name.startswith("Fmsy ")
    ]
    if points["Fmsy"] > points.iloc[-1]:
        notes.append(f"Fmsy is above {points.index[-1]}, so fishing at it is not precautionary.")
    return notes
