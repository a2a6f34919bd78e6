"""Carry a stock forward from its base year, fishing it to targets, for many draws at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from zoo.advice.dynamics import Conditions, each, total
from zoo.advice.future import Future
from zoo.advice.solve import Function, rise
from zoo.advice.stock import CELL
from zoo.advice.targets import Target

SERIES = ("ssb", "recruitment", "f", "catch")
MORE_SERIES = (
    "biomass",
    "landings",
    "discards",
    "f_landings",
    "f_discards",
    "weighted_f",
    "second_age",
)
BY_FLEET = ("catch", "landings", "discards", "f")


@dataclass(frozen=True, eq=False)
class Year:
    """One year of a forecast.

    `f` is the fishing pressure of each draw. `short` marks those whose target was more than could
    be taken, and `missed` those that would not reach it even without fishing.
    """

    life: Conditions
    selection: np.ndarray
    numbers: np.ndarray
    f: np.ndarray
    short: np.ndarray | bool = False
    missed: np.ndarray | bool = False

    @property
    def f_at_age(self) -> np.ndarray:
        return each(self.f) * self.selection

    @property
    def ssb(self) -> np.ndarray:
        return self.life.ssb(self.numbers, self.f_at_age)


def project(
    future: Future,
    targets: Mapping[int, Target],
    done: Sequence[Year] = (),
    until: int | None = None,
) -> list[Year]:
    """Each year, after those that are `done` and up to the year `until` or the last.

    In a year without a target, F carries on from the year before.
    """
    path = list(done)
    for year in future.years[len(path) :]:
        if until is None or year <= until:
            path.append(_next(future, path, targets.get(year), targets.get(year + 1)))
    return path


def series(future: Future, year: Year, name: str) -> np.ndarray:
    """One of `SERIES` or `MORE_SERIES` in a year, by draw."""
    match name:
        case "ssb":
            return year.ssb
        case "f":
            return year.f
        case "recruitment":
            return total(year.numbers[..., :1])
        case "second_age":
            return total(year.numbers[..., 1:2])
        case "biomass":
            return total(year.numbers * year.life.body_weight)
        case "weighted_f":
            weighted = year.f_at_age.sum(axis=0) @ np.array(future.assumed.f_weights)
            return np.asarray(weighted.mean(axis=(1, 2)))
    return np.asarray(by_fleet(future, year, name).sum(axis=0))


def by_fleet(future: Future, year: Year, name: str) -> np.ndarray:
    """The catch or F, or its part that is landed or discarded, as (fleet, draw)."""
    life = year.life
    if name == "catch":
        return total(life.caught(year.numbers, year.f_at_age) * life.catch_weight)
    if name == "landings":
        return life.landings(year.numbers, year.f_at_age)
    if name == "discards":
        return by_fleet(future, year, "catch") - by_fleet(future, year, "landings")
    part = {"f": 1.0, "f_landings": life.landed_fraction, "f_discards": 1 - life.landed_fraction}
    counted = year.selection * future.stock.pressure_ages
    return np.asarray(year.f * total(counted * part[name]) / total(counted).sum(axis=0))


def _next(
    future: Future,
    path: Sequence[Year],
    target: Target | None,
    following: Target | None = None,
    life: Conditions | None = None,
) -> Year:
    """The year after those of the `path`, in its own conditions or else in `life`."""
    stock, p, at = future.stock, future.stock.population, len(path)
    life, selection = life or future.conditions[at], future.selection[at]
    if not at:
        numbers = stock.array(p.numbers.isel(year=future.base), *CELL)
        start = Year(life, selection, numbers, future.status_quo[0])
        return _fished(future, path, start, target, following)
    # As in SAM, the year that is reached sets the natural mortality on the way to it.
    last, (before, now) = path[-1], future.status_quo[at - 1 : at + 1]
    numbers = life.older(last.numbers, each(last.f) * future.leaving[at - 1]) * future.survival[at]
    f = last.f * np.divide(now, before, out=np.ones(stock.draws), where=before > 0)
    curve = p.recruitment_curve if future.assumed.recruitment == "curve" else None
    born = at - max(p.recruitment_lag, 1)
    ssb = path[born].ssb if born >= 0 else stock.ssb[max(future.base + born, 0)]
    # Without a lag, recruits and F may each change the SSB that sets them, so go round.
    for _ in range(100):
        recruits = future.recruits[at] * (curve(ssb) if curve else 1)
        numbers[..., :1] = each(recruits) * life.recruit_share
        year = _fished(future, path, Year(life, selection, numbers, f), target, following)
        if not curve or p.recruitment_lag:
            break
        guess, ssb = ssb, year.ssb
        if not np.any(np.abs(ssb - guess) > 1e-11 * ssb):
            break
    return year


def _fished(
    future: Future,
    path: Sequence[Year],
    year: Year,
    target: Target | None,
    following: Target | None,
) -> Year:
    """`year`, whose F has only carried on, with the F that meets the `target`."""
    ceiling = year.life.ceiling(year.selection)
    if target is None:
        return replace(year, f=np.minimum(year.f, ceiling))
    shared = future.assumed.meet == "centre" and target.kind != "exact_catch"

    def centre(values: np.ndarray) -> np.ndarray:
        return future.for_draws(future.centre(values)) if shared else values

    # One factor for all draws keeps the spread that F has. Otherwise each draw finds its own F.
    pattern = np.ones(future.stock.draws)
    if shared:
        pattern = np.where(centre(year.f) > 0, year.f, pattern)
    missed: np.ndarray | bool = False
    if target.kind in ("f_scale", "f_step"):
        wanted = target.value * (
            year.f if target.kind == "f_step" else future.status_quo[len(path)]
        )
    elif target.kind == "f" and not target.trigger:
        wanted = target.value * pattern / centre(pattern)
    else:
        excess = _excess(future, path, target, following, centre)

        def gap(factor: np.ndarray) -> np.ndarray:
            return excess(replace(year, f=np.minimum(factor * pattern, ceiling)))

        most = ceiling / pattern
        if shared:
            most = np.full(len(most), np.max(most, where=np.isfinite(most), initial=1.0))
        factor = rise(gap, most)
        wanted, missed = np.maximum(factor, 0) * pattern, factor < 0
    return replace(year, f=np.minimum(wanted, ceiling), short=wanted > ceiling, missed=missed)


def _excess(
    future: Future,
    path: Sequence[Year],
    target: Target,
    following: Target | None,
    centre: Function,
) -> Callable[[Year], np.ndarray]:
    """By how much a year is fished beyond its `target`."""
    if target.kind == "f":
        return lambda year: centre(year.f) - under_rule(target, centre(year.ssb))
    if target.kind != "next_ssb":
        name = target.kind.removeprefix("exact_")
        return lambda year: centre(series(future, year, name)) - target.value
    # Next year's fishing matters only if some of it comes before spawning.
    matters = future.conditions[len(path) + 1].fished_before_spawning
    then = following if matters and following and following.kind != "next_ssb" else None

    def shortfall(year: Year) -> np.ndarray:
        life = year.life if future.assumed.like_sam else None
        return target.value - centre(_next(future, [*path, year], then, life=life).ssb)

    return shortfall


def under_rule(rule: Target, ssb: np.ndarray) -> np.ndarray:
    """The F that a `rule` gives at this SSB."""
    return rule.value * np.minimum(ssb / rule.trigger, 1.0)
