"""Fit again with less data, other starts or simulated data, on the code of the first fit.

Each function gives an `Outcome` by key: a Laplace `Fit` as its value, or else an error. They take
the `executor`, `workers` and `progress` of `inference.batch.run_batch`.
"""

from collections.abc import Callable, Collection, Hashable, Mapping
from functools import lru_cache
from typing import TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from inference.batch import Outcome, Running, run_batch
from inference.compiler.runtime import numerics
from inference.diagnostics.observed import Observed
from inference.errors import ModelError
from inference.marginal.laplace import Laplace
from inference.marginal.objective import Marginal
from inference.model.joint import Joint
from inference.model.layout import Effects
from inference.model.replay import seeds
from inference.model.simulation import Simulator
from inference.model.tracing import sites
from inference.problem import Problem
from inference.results.fit import Fit

K = TypeVar("K", bound=Hashable)
REFIT = Laplace(retries=0)
"""A refit ends wherever its one start leads, since that is what a diagnostic asks about."""
IDLE = 1e-9
"""A parameter has no data if the objective's slope in it, away from the optimum, is below this."""


def warm_start(fit: Fit) -> dict[str, np.ndarray]:
    """The estimates as starts. One on a boundary keeps its own, as no gradient would move it."""
    usual = fit.problem.start
    return {
        name: np.where(np.isfinite(fit.se[name]), fit.estimate[name], usual.get(name, np.nan))
        for name in sites(fit.problem).latent
    }


def refit_without(
    fit: Fit,
    dropped: Mapping[K, Mapping[str, ArrayLike]],
    *,
    adjust: Callable[[K, Problem], Problem] | None = None,
    **batch: Unpack[Running],
) -> dict[K, Outcome]:
    """Refit with some observations masked, holding any parameter that then has no data.

    Parameters
    ----------
    dropped
        For each refit, by observed site, True or a mask of the elements to leave out.
    adjust
        Makes any other change to the problem of a refit, given its key.
    """
    problem = fit.problem.replace(start=warm_start(fit))
    names = list(dict.fromkeys(name for masks in dropped.values() for name in masks))
    whole = Observed(problem).reaching(names)

    def refit(key: K) -> Fit:
        own = problem if adjust is None else adjust(key, problem)
        observed = whole if own is problem else Observed(own).reaching(names)
        _prepare(whole.problem)
        keep = {name: ~np.asarray(mask, dtype=bool) for name, mask in dropped[key].items()}
        if not any(np.any(seen & keep.get(name, True)) for name, seen in observed.present.items()):
            raise ModelError("No observations are left.")
        return REFIT.fit(_hold_idle(observed.problem_with(observed.changed(keep))))

    return run_batch(refit, {key: key for key in dropped}, **batch)


@lru_cache(maxsize=1)
@numerics()
def _prepare(problem: Problem) -> None:
    """Load the whole problem's programs into this process. They serve any sparser Hessian too."""
    if (joint := Joint(problem)).random.size:
        _ = Marginal(joint).hessian


@numerics()
def _hold_idle(problem: Problem) -> Problem:
    """Hold at their starts the effects, fixed or random, on which the objective does not depend."""
    joint, rng = Joint(problem), np.random.default_rng(0)
    marginal = Marginal(joint)
    theta, u = (start + rng.uniform(0.01, 0.02, len(start)) for start in joint.start)
    if (idle := marginal.derivatives.slope(theta, u)[2] == 0).any():
        joint = Joint(_holding(joint, joint.random, idle))
        marginal = Marginal(joint)
    point = marginal.at(theta)
    return _holding(joint, joint.fixed, np.abs(point.gradient) < IDLE) if point else joint.problem


def _holding(joint: Joint, effects: Effects, idle: np.ndarray) -> Problem:
    started, hold = joint.describe(*joint.start), dict(joint.problem.hold)
    for name, marked in effects.packing.unpack(effects.expand(idle * 1.0)).items():
        marked = marked if marked.shape == joint.held[name].shape else np.array(marked.all())
        if marked.any():
            hold[name] = np.where(marked, started["value", name], joint.held[name])
    return joint.problem.replace(hold=hold)


@numerics()
def jitter(
    fit: Fit, *, runs: int = 10, sd: float = 0.25, seed: int = 0, **batch: Unpack[Running]
) -> dict[int, Outcome]:
    """Refit from the problem's own start, with normal noise on each fixed effect's real line."""
    if not 0 < sd < np.inf:
        raise ModelError(f"sd cannot be {sd}. Give a positive number.")
    joint, rng = Joint(fit.problem), np.random.default_rng(seed)
    (theta, u), problems = joint.start, {}
    for run in numbered(runs):
        found = joint.describe(rng.normal(theta, sd), u)
        start = {name: found["value", name] for name in joint.sites.latent}
        problems[run] = fit.problem.replace(start=start)
    return run_batch(REFIT.fit, problems, **batch)


def self_test(
    fit: Fit, *, runs: int = 20, keep_process: bool = True, seed: int = 0, **batch: Unpack[Running]
) -> dict[int, Outcome]:
    """Refit to data simulated from the fit. Each value is the refit and the truth, by site.

    With `keep_process` only the observations are drawn, and otherwise the random effects too.
    """
    start = warm_start(fit)
    observed = Observed(fit.problem.replace(start=start))
    observed = observed.reaching(values=observed.values)
    simulator = Simulator(observed.problem)
    kept = kept_in_simulation(fit, () if keep_process else fit.problem.process)

    def refit(task: tuple[Problem, dict[str, np.ndarray]]) -> tuple[Fit, dict[str, np.ndarray]]:
        return REFIT.fit(task[0]), task[1]

    tasks = {}
    for run, key in zip(numbered(runs), seeds(seed, runs), strict=True):
        truth = simulator(kept, key)
        values = {name: truth.pop(name) for name in observed.values}
        tasks[run] = observed.problem_with(observed.changed(values=values)), truth
    return run_batch(refit, tasks, **batch)


def kept_in_simulation(fit: Fit, drawn: Collection[str]) -> dict[str, np.ndarray]:
    """The estimates of the latent sites, but for those of `drawn` that have a density."""
    fresh = set(drawn) - set(fit.problem.flat)
    return {name: fit.estimate[name] for name in sites(fit.problem).latent if name not in fresh}


def numbered(runs: int, least: int = 1) -> range:
    if runs < least:
        raise ModelError(f"runs cannot be {runs}. Give a whole number from {least} up.")
    return range(1, runs + 1)
