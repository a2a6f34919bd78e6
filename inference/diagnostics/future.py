"""Leave the future out: forecasts of the last observations, and the posterior as it once was.

Bürkner, Gabry and Vehtari, "Approximate leave-future-out cross-validation for Bayesian time series
models". The draws of θ are reweighted as the data are cut back, and refitted when k demands it.
"""

from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from inference.batch import Outcome
from inference.batch.workers import attempt
from inference.compiler.runtime import numerics
from inference.diagnostics.observed import Observed
from inference.diagnostics.position import time_of
from inference.diagnostics.scored import CrossValidation
from inference.diagnostics.subsets import Keep, Observations, Peak, Subsets
from inference.diagnostics.weighted import (
    LEAST_DRAWS,
    Visit,
    Weighed,
    Weights,
    Whole,
    resampled,
    weigh,
)
from inference.errors import ModelError
from inference.marginal.objective import Point
from inference.marginal.report import counts
from inference.method import require_counts
from inference.model.joint import Joint
from inference.problem import Problem
from inference.progress import Progress, silent
from inference.results.estimates import Verdict
from inference.results.fit import Fit
from inference.results.posterior import Posterior
from inference.sampling.nuts import NUTS

K = TypeVar("K", bound=Hashable)
FEWEST_TIMES = 3
STATES_A_DRAW = 4
"""Draws of the states are cheap, so several are made at each draw of θ."""


@dataclass(frozen=True)
class _Cut:
    """The draws given some of the data, with a point in the bulk of that posterior."""

    weighed: Weighed
    weights: Weights
    centre: Point
    refitted: bool
    reliable: bool


class _Retreat:
    """Follows the posterior through ever fewer observations, from the draws of the last refit."""

    def __init__(self, fit: Fit, subsets: Subsets, draws: int, seed: int, progress: Progress):
        self.whole, self._progress = Whole(fit, subsets, progress), progress
        weighed = self.whole.draw(draws, seed)
        self.first = _Cut(weighed, Weights.of(weighed.log_weights), self.whole.centre, False, True)
        self._subsets, self._draws = subsets, weighed.draws
        self._peak: Peak | None = None
        self._usable = np.isfinite(weighed.value)

    def to(
        self, subsets: Subsets, keep: Keep, name: str, visit: Visit | None = None
    ) -> _Cut | None:
        """The posterior given what is kept, or None if the states then have no mode."""

        def progress(words: str) -> None:
            self._progress(f"{name}: {words}")

        def weights_of(weighed: Weighed) -> Weights:
            return Weights.of(np.where(self._usable, weighed.log_weights, -np.inf))

        subsets.show(keep)
        theta = (self._peak.point if self._peak else self.whole.centre).theta
        u = self.whole.centre.u if subsets is self._subsets else subsets.joint.start[1]
        if not (centre := subsets.marginal.afresh(theta, u)):
            return None
        weighed = weigh(subsets, self._draws, centre, progress, visit)
        weights = weights_of(weighed)
        cut = _Cut(weighed, weights, centre, False, weights.reliable)
        if cut.reliable or not (old := self._peak or self.whole.peak()):
            return cut
        progress("refitting")
        subsets.show(keep)
        if not (new := subsets.peak(centre)):
            return cut
        weighed = weigh(subsets, self._draws.moved(old, new), new.point, progress, visit)
        if not (weights := weights_of(weighed)).hold_up(self.first.weights):
            return cut
        self._draws, self._peak = weighed.draws, new
        return _Cut(weighed, weights, new.point, True, True)


@numerics()
def leave_future_out(
    fit: Fit,
    *,
    peels: int = 5,
    ahead: int = 3,
    along: str | Collection[str] = ("year", "time"),
    draws: int = 500,
    seed: int = 0,
    sites: Collection[str] | None = None,
    progress: Progress = silent,
) -> dict[int, CrossValidation]:
    """The log density of the next 1, 2, ... `ahead` times' observations, given only earlier ones.

    The result is by how far ahead it looks. Each table has a row for each ``origin``, which is the
    last time that was seen, and scores all the observations from there to the time ``until``
    together. It is that of the posterior, with all its priors, whichever method made `fit`.

    Parameters
    ----------
    peels
        How many of the last times to take off, one after another.
    along
        Time is the axis whose name is or ends in one of these. A site with none is always seen.
        If no site has one, time is the position on the first axis.
    draws, seed
        How many draws of the fixed effects to use, and the seed of all that is random.
    sites
        The observed sites that hold real data. By default, all.
    """
    options = SimpleNamespace(peels=peels, ahead=ahead, draws=draws, seed=seed)
    require_counts(options, peels=1, ahead=1, draws=LEAST_DRAWS, seed=0)
    progress("Finding the terms of the likelihood")
    data = Observations(fit, sites)
    times = _times(data, along)
    seen = np.concatenate([time[data.observed.present[site]] for site, time in times.items()])
    ends = np.unique(seen)[::-1]
    if peels > (most := len(ends) - FEWEST_TIMES):
        remedy = f"Ask for at most {most}." if most > 0 else "There are too few in all."
        raise ModelError(f"Taking off {peels} would leave too few times with data. {remedy}")
    subsets = _by_time(data, times, times)
    retreat = _Retreat(fit, subsets, draws, seed, progress)
    cuts: list[_Cut | None] = [retreat.first]
    for end in ends[1 : peels + 1]:
        keep = {site: time <= end for site, time in times.items()}
        cuts.append(retreat.to(subsets, keep, f"With the data to {end:g}"))
    labels = ends.astype(int) if np.all(ends % 1 == 0) else ends
    results = {}
    for steps in range(1, min(ahead, peels) + 1):
        rows, total = [], np.zeros(len(retreat.first.weights.share))
        for at in range(peels, steps - 1, -1):
            scores, change = _scores(cuts[at], cuts[at - steps], retreat.whole.sound)
            count = int(((seen > ends[at]) & (seen <= ends[at - steps])).sum())
            rows.append({"origin": labels[at], "until": labels[at - steps], "n": count, **scores})
            total += change
        results[steps] = CrossValidation(
            table=pd.DataFrame(rows),
            draws=len(total),
            mc_error=float(np.linalg.norm(total)),
            notes=tuple(retreat.whole.notes),
        )
    return results


def _scores(
    before: _Cut | None, after: _Cut | None, sound: bool
) -> tuple[dict[str, float], np.ndarray | float]:
    """A forecast's log density is the rise in the log marginal likelihood on seeing its data."""
    if before is None or after is None:
        unknown = {"elpd": np.nan, "mc_error": np.nan, "pareto_k": np.inf}
        return unknown | {"refitted": False, "reliable": False}, 0.0
    change = before.weights.share - after.weights.share
    return {
        "elpd": after.weights.log_total - before.weights.log_total,
        "mc_error": float(np.linalg.norm(change)),
        "pareto_k": np.nan if before.refitted else before.weights.k,
        "refitted": before.refitted,
        "reliable": bool(before.reliable and after.reliable and sound),
    }, change


def _times(data: Observations, along: str | Collection[str]) -> dict[str, np.ndarray]:
    """When each element was observed, for the sites that have a time."""
    problem, shapes = data.observed.problem, data.terms.shapes
    times = {site: time_of(problem, site, shape, along) for site, shape in shapes.items()}
    named = {site: time for site, time in times.items() if time is not None}
    counted = {site: np.indices(shape, float)[0] for site, shape in shapes.items() if shape}
    if not named and not counted:
        raise ModelError("No observed site has an axis to stand for time.")
    return named or counted


def _by_time(
    data: Observations, times: Mapping[str, np.ndarray], parts: Mapping[str, np.ndarray]
) -> Subsets:
    """What can hide these `parts`, with any parameter of a single time taken for a state."""
    latest = {site: np.full(shape, -np.inf) for site, shape in data.terms.packing.shapes.items()}
    for site, time in times.items():
        latest[site] = time.max(axis=tuple(range(latest[site].ndim, time.ndim)))
    group = np.unique(data.terms.packing.pack(latest), return_inverse=True)[1]
    subsets = data.subsets(np.where(data.counted, group, -1), parts)
    if tied := [site for site, part in parts.items() if subsets.observed.ties(site, part)]:
        raise ModelError(
            f"The observations of {tied[0]!r} at several times are one vector, which cannot be "
            "cut short. Give each time its own term, with the link between them as a random effect."
        )
    return subsets


@numerics()
def posterior_without(
    fit: Fit,
    dropped: Mapping[K, Mapping[str, ArrayLike]],
    *,
    adjust: Callable[[K, Problem], Problem] | None = None,
    draws: int = 500,
    seed: int = 0,
    progress: Progress = silent,
) -> dict[K, Outcome]:
    """As `refit_without`, but each value is a sample of the posterior, from the draws of `fit`.

    The subsets should shrink from one to the next. At each reweighted draw of the fixed effects,
    the states are drawn from their normal approximation, moved to allow for its skew. Where no
    weights will do, the subset is sampled by NUTS.
    """
    data = Observations(fit, None)
    parts = {site: np.zeros(data.terms.shapes[site]) for site in data.sites}
    for masks in dropped.values():
        parts |= {n: parts[n] + np.asarray(mask) for n, mask in masks.items() if n in parts}
    parts = {site: part for site, part in parts.items() if part.any()}
    subsets = _by_time(data, _times(data, ("year", "time")), parts)
    retreat, rng = _Retreat(fit, subsets, draws, seed, progress), np.random.default_rng(seed)

    def states(point: Point) -> np.ndarray:
        noise = rng.standard_normal((len(point.u), STATES_A_DRAW // 2))
        moves = point.mode.factor.correlate(noise) if point.mode else noise
        return point.u + np.vstack([moves.T, -moves.T])

    def peel(key: K) -> Fit:
        keep = {n: ~np.asarray(mask, bool) for n, mask in dropped[key].items() if n in parts}
        own, problem = subsets, data.observed.problem
        if adjust and (changed := adjust(key, problem)) is not problem:
            own = Subsets(Observed(changed).separating(parts), subsets.states)
        problem, cut = own.observed.problem_with(own.observed.changed(keep)), None
        if own.joint.fixed.labels == subsets.joint.fixed.labels:
            cut = retreat.to(own, keep, f"Peel {key}", states)
        if cut is None or not cut.reliable:
            return NUTS().fit(problem, seed=seed, progress=progress)
        return _summarised(own, problem, cut, retreat.whole, draws, rng, fit.method)

    return {key: attempt(peel, key) for key in dropped}


def _summarised(
    subsets: Subsets,
    problem: Problem,
    cut: _Cut,
    whole: Whole,
    draws: int,
    rng: np.random.Generator,
    method: str,
) -> Fit:
    """A fit of equally weighted draws, taken from the weighted ones."""
    joint, centre, share = subsets.joint, cut.centre, cut.weights.share
    skew = np.zeros(len(centre.u))  # from the mode of the states to their mean
    if centre.mode:
        skew = -centre.mode.factor.solve(centre.known["log_det_slope"][1])
    theta, states = cut.weighed.draws.theta, cut.weighed.stacked()
    chosen = resampled(share, draws, rng)
    values, rows = joint.compile(joint.values, light=True), []
    for draw in chosen:
        own = states[draw]
        if len(theta) == 1 and centre.mode:  # with no fixed effects, only the states vary
            own = centre.u + centre.mode.factor.correlate(rng.standard_normal(own.T.shape)).T
        outer = joint.fixed.expand(theta[draw])
        rows += [values(outer, joint.random.expand(u + skew), joint.arguments) for u in own]
    samples = joint.reported.unpack(np.array(rows)[None])
    worth = cut.weights.worth * len(share)
    how = "Refitted and reweighted" if cut.refitted else "Reweighted"
    message = f"{how}, with Pareto k {cut.weights.k:.2f} and {worth:.0f} effective draws."
    checks = {"pareto_k": cut.weights.k, "effective_draws": worth, "refitted": cut.refitted}
    verdict = Verdict(whole.sound, (message, *whole.notes), checks)
    statistics = counts(Joint(problem))
    return Posterior(samples).summarise(method, problem, verdict, statistics=statistics)
