"""Leave-one-out cross-validation, with the states integrated out at each draw of θ."""

from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import special

from inference.compiler.runtime import numerics
from inference.diagnostics.cavity import Cavity
from inference.diagnostics.pointwise import Evaluator, Pointwise, grouped
from inference.diagnostics.scored import CrossValidation
from inference.diagnostics.subsets import Observations
from inference.diagnostics.weighted import LEAST_DRAWS, Weights, Whole, resampled, weigh
from inference.marginal.objective import Point
from inference.method import require_counts
from inference.model.tracing import sites
from inference.progress import Progress, silent
from inference.results.fit import Fit
from inference.results.terms import Labels

REFIT_DRAWS = 250
# In log density: a group that moves the states so little that the cavity needs no check, an error
# of the cavity that is measured again at several draws, and a spread of it that asks for a refit.
SLIGHT, NOTABLE, UNSTEADY = 1e-3, 0.1, 0.5
CHECKED_DRAWS = 16
MOST_IMPROPER = 0.1
"""The share of the draws at which a group may have no cavity, and is then left out exactly."""


@numerics()
def loo(
    fit: Fit,
    *,
    group_by: str | Sequence[str] | None = None,
    draws: int = 1000,
    refits: int = 20,
    seed: int = 0,
    labels: Labels | None = None,
    progress: Progress = silent,
) -> CrossValidation:
    """The log density of each observation, or group of them, given all the others.

    At each draw of the fixed effects, the random effects are integrated out by Laplace's method
    with that term removed. Pareto-smoothed importance weights then run over the fixed effects
    alone. The result is that of the posterior, with all its priors, whichever method made `fit`.

    Parameters
    ----------
    group_by
        ``site`` or names of axes. Terms that agree in all of them are left out together. A term
        is one number, or one vector of a multivariate distribution.
    draws, seed
        How many draws of the fixed effects to use, and the seed of all that is random.
    refits
        The most terms to refit, of those whose Pareto k is above 0.7. The worst go first.
    labels
        Which sites hold real data, with any labels of their own. By default, all observed sites.
    """
    require_counts(
        SimpleNamespace(draws=draws, refits=refits, seed=seed), draws=LEAST_DRAWS, refits=0, seed=0
    )
    labels = labels or Labels({name: {} for name in sites(fit.problem).observed})
    progress("Finding the terms of the likelihood")
    data = Observations(fit, labels.sites)
    table, of_counted = grouped(data.terms.table(data.counted, labels), group_by)
    group = np.full(len(data.counted), -1)
    group[data.counted] = of_counted
    groups = _Groups(fit, data, group, progress)
    groups.reweight(draws, seed)
    groups.refit(refits)
    return groups.result(table)


class _Groups:
    """Each group's score, and the change in the draws' weights on which its error depends."""

    def __init__(self, fit: Fit, data: Observations, group: np.ndarray, progress: Progress) -> None:
        self.progress, self.count = progress, group.max() + 1
        self.parts = data.terms.by_element(group)
        self.subsets = subsets = data.subsets(group, self.parts)
        self.whole = Whole(fit, subsets, progress)
        terms, problem = data.terms, subsets.observed.problem
        if subsets.observed is not data.observed:
            terms = Pointwise(problem, subsets.joint.sites.latent, data.sites)
        self.cavity = Cavity(Evaluator(terms, subsets.joint), group, self.whole.centre)

    def _hide(self, group: int) -> None:
        self.subsets.show({site: part != group for site, part in self.parts.items()})

    def _exact(self, theta: np.ndarray, u: np.ndarray, value: float) -> float:
        """The log density of what is hidden, by a second search for the mode of the states."""
        point = self.subsets.beside(theta, u)
        return point.value - value if point else np.nan

    def reweight(self, draws: int, seed: int) -> None:
        def visit(point: Point) -> np.ndarray:
            return np.append(self.cavity(point)[1:], point.u)

        self.weighed = weighed = self.whole.draw(draws, seed, visit)
        found, count = weighed.stacked(), self.count
        apart, within, self._modes = np.split(found, [count, 2 * count], axis=1)
        self.base = base = Weights.of(weighed.log_weights)
        self.fitted = _log_mean(within.T, base.share)
        self.elpd, self.k = np.full(count, np.nan), np.full(count, np.inf)
        self.change = np.zeros((count, len(found)))
        self.refitted, self.reliable = np.zeros(count, bool), np.zeros(count, bool)
        at_mode, at_centre, _ = self.cavity(self.whole.centre)
        rng = np.random.default_rng(seed)
        for group, density in enumerate(apart.T):
            self.progress(f"Leaving out term {group + 1} of {count}")
            check = not abs(at_centre[group] - at_mode[group]) < SLIGHT
            if check or np.isnan(density[base.share > 0]).any():
                self._hide(group)
                self._fill(density)
            weights = Weights.of(weighed.log_weights - density)
            if not np.isfinite(weights.log_total):
                continue
            shift, steady = (0.0, True)
            if check:
                shift, steady = self._correction(at_centre[group], density, weights, rng)
            score, used = _log_mean(density, weights.share), weights.share > 0
            self.elpd[group], self.k[group] = score + shift, weights.k
            self.change[group, used] = -weights.share[used] * np.expm1(density[used] - score)
            complete = base.share @ np.isnan(density) < 0.01
            self.reliable[group] = weights.reliable and steady and complete
        self.subsets.show({})

    def _exact_at(self, draw: int) -> float:
        weighed = self.weighed
        return self._exact(weighed.draws.theta[draw], self._modes[draw], weighed.value[draw])

    def _fill(self, density: np.ndarray) -> None:
        missing = np.flatnonzero(np.isnan(density) & (self.base.share > 0))
        if len(missing) <= max(MOST_IMPROPER * len(density), 1):
            density[missing] = [self._exact_at(draw) for draw in missing.tolist()]

    def _correction(
        self, at_centre: float, density: np.ndarray, weights: Weights, rng: np.random.Generator
    ) -> tuple[float, bool]:
        """What the cavity misses where the model is not linear and normal, and if that is sure."""
        centre = self.whole.centre
        error = self._exact(centre.theta, centre.u, centre.value) - at_centre
        if abs(error) < NOTABLE:
            return error, True
        chosen, times = np.unique(resampled(weights.share, CHECKED_DRAWS, rng), return_counts=True)
        errors = np.array([self._exact_at(draw) for draw in chosen]) - density[chosen]
        errors = np.repeat(errors, times)
        if np.isnan(errors).any():
            return 0.0, False
        return -float(special.logsumexp(-errors, b=1 / len(errors))), errors.std() < UNSTEADY

    def refit(self, most: int) -> None:
        """Find the mode without a group, and carry the draws there to compare the two integrals."""
        doubtful = np.flatnonzero(~self.reliable)
        worst = doubtful[np.argsort(-self.k[doubtful], kind="stable")][:most]
        if not len(worst) or not (old := self.whole.peak()):
            return
        draws = self.weighed.draws.first(REFIT_DRAWS)
        count, usable = len(draws.theta), np.isfinite(self.weighed.value[:REFIT_DRAWS])
        before = Weights.of(self.weighed.log_weights[:count])
        for done, group in enumerate(worst):
            self.progress(f"Refitting term {done + 1} of {len(worst)}")
            self._hide(group)
            if not (new := self.subsets.peak(self.subsets.centre(old.point))):
                continue
            moved = weigh(self.subsets, draws.moved(old, new), new.point, silent)
            after = Weights.of(np.where(usable, moved.log_weights, -np.inf))
            if after.hold_up(before):
                self.elpd[group], self.k[group] = before.log_total - after.log_total, np.nan
                self.change[group] = 0.0
                self.change[group, :count] = after.share - before.share
                self.refitted[group] = self.reliable[group] = True

    def result(self, table: pd.DataFrame) -> CrossValidation:
        present = self.subsets.observed.present
        groups = np.concatenate([part[present[site]] for site, part in self.parts.items()])
        scores = table.assign(
            n=np.bincount(groups[groups >= 0], minlength=self.count),
            elpd=self.elpd,
            mc_error=np.linalg.norm(self.change, axis=1),
            pareto_k=self.k,
            refitted=self.refitted,
            reliable=self.reliable & self.whole.sound,
        )
        return CrossValidation(
            table=scores,
            draws=len(self.base.share),
            mc_error=float(np.linalg.norm(self.change.sum(axis=0))),
            p=float((self.fitted - self.elpd).sum()),
            notes=tuple(self.whole.notes),
        )


def _log_mean(logs: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The log of a weighted mean along the last axis, over the values that are numbers."""
    weights = share * ~np.isnan(logs)
    with np.errstate(all="ignore"):
        weights = weights / weights.sum(axis=-1, keepdims=True)
        return special.logsumexp(np.where(weights > 0, logs + np.log(weights), -np.inf), axis=-1)
