"""The Laplace fit of a posterior that guides the sampler, and what it shows of that posterior."""

from collections.abc import Collection

import numpy as np

from inference.errors import ModelError
from inference.marginal.convergence import explain_failure
from inference.marginal.naming import names
from inference.marginal.objective import Marginal, Point
from inference.marginal.search import End, Search
from inference.marginal.starts import Start
from inference.model.joint import Joint
from inference.model.replay import prior_draws
from inference.problem import Problem
from inference.progress import Progress

MOST_ITERATIONS, RETRIES = 500, 4
DRAWN_STARTS = 10
FEW_EFFECTS, LITTLE_WORK = 50, 20_000  # so small a model is always searched for other modes
SLIGHT = 10.0  # how far below the highest a mode's log mass must be for no chain to start there
UNINFORMED = 0.005  # the share of the precision in some direction that the data give


class Guide:
    """A search for the modes of θ's marginal posterior.

    Attributes
    ----------
    modes, covariance
        Those that hold some of the posterior, the highest first, and the covariance of θ there.
        There are none if the search failed.
    notes
        Sentences for the verdict.
    improper
        The sites with no prior along which the posterior was found to be level.
    """

    def __init__(
        self, marginal: Marginal, first: Point | None, seed: int, progress: Progress
    ) -> None:
        self.modes: list[Point] = []
        self.notes: list[str] = []
        self.improper: list[str] = []
        self._joint = joint = marginal.joint
        search = Search(marginal, MOST_ITERATIONS, progress, _posterior)
        try:
            with np.errstate(all="ignore"):
                search.begin(first, persist=False)
        except np.linalg.LinAlgError:  # a search that ran down a funnel until it overflowed
            self._without("Its search overflowed.", progress)
            return
        if joint.problem.several_minima or not (search.best and _guides(search.best)):
            search.widen(seed, retries=RETRIES)
        elif search.minima and _is_small(joint):
            search.widen(seed, starts=1 + DRAWN_STARTS, retries=0, given=_drawn(joint, seed))
        if (end := search.best) is None:
            verdict = explain_failure(marginal, *joint.start)
        elif _guides(end):
            self._take(search, end)
            return
        else:
            verdict = end.judgement.verdict
            if end.judgement.kind != "lost":
                self.improper = _without_prior(joint, end.judgement.undetermined)
        self._without(verdict.messages[0].split(". ")[0].rstrip(".") + ".", progress)

    def _take(self, search: Search, best: End) -> None:
        self.covariance = best.judgement.covariance
        others = [end for end in search.minima if end is not best and _guides(end)]
        weighty = [end for end in others if _log_mass(end) > _log_mass(best) - SLIGHT]
        self.modes = [end.optimum.point for end in (best, *weighty)]
        if weighty:
            moves = np.array([mode.theta - self.modes[0].theta for mode in self.modes[1:]])
            apart = np.abs(moves).max(axis=0) / np.sqrt(np.diag(self.covariance))
            most = [at for at in np.argsort(-apart)[:3] if apart[at] >= apart.max() / 2]
            self.notes.append(
                f"Laplace's method found {len(self.modes)} modes of the posterior, which differ "
                f"most in {names(self._joint.problem, self._joint.fixed, most)}. The chains began "
                "about each in turn."
            )
        if slight := len(others) - len(weighty):
            self.notes.append(
                f"No chain began at {slight} lower mode{'s' * (slight > 1)} with less than "
                f"1/{np.exp(SLIGHT):,.0f} of the mass of the highest."
            )
        if search.tried > 1 and not search.several:
            self.notes.append("The mode that guides the sampler was found from another start.")
        if idle := _uninformed(self._joint, self.modes[0], self.covariance):
            self.notes.append(
                "The data hold almost no information on "
                f"{names(self._joint.problem, self._joint.fixed, idle)}, or on some combination "
                "of them. The posterior there is the prior."
            )

    def _without(self, reason: str, progress: Progress) -> None:
        self.notes.append(
            f"Laplace's method found no mode to guide the sampler, which tuned itself. {reason}"
        )
        progress(self.notes[-1])


def _posterior(problem: Problem) -> Marginal:
    return Marginal(Joint(problem, bayesian=True))


def _is_small(joint: Joint) -> bool:
    few = joint.fixed.size + joint.random.size <= FEW_EFFECTS
    return few and joint.model.work[0] <= LITTLE_WORK


def _drawn(joint: Joint, seed: int) -> list[Start]:
    try:
        draws = prior_draws(joint.problem, DRAWN_STARTS, seed)
    except ModelError:  # an improper prior
        return []
    return [{site: draws[site][at] for site in joint.sites.latent} for at in range(DRAWN_STARTS)]


def _guides(end: End) -> bool:
    """A search that stops just short, as at a kink, still gives a good guide."""
    slope, judgement = end.optimum.point.gradient, end.judgement
    known = judgement.verdict.checks["positive_definite"] and not judgement.verdict.boundary
    return bool(known and slope @ judgement.covariance @ slope < 1)


def _log_mass(end: End) -> float:
    return float(np.linalg.slogdet(end.judgement.covariance)[1] / 2 - end.value)


def _without_prior(joint: Joint, sites: Collection[str]) -> list[str]:
    """Those of `sites` that add nothing to the density, as a param or an improper prior does."""
    found = joint.describe(*joint.start)
    return sorted(n for n in sites if n not in joint.counted or found["density", n] == 0)


def _uninformed(joint: Joint, mode: Point, covariance: np.ndarray) -> list[int]:
    """The fixed effects in any direction along which the priors alone give the curvature."""
    if not joint.sites.observed:
        return []
    sites = [site for site in joint.fixed.packing.shapes if site not in joint.problem.process]
    wanted = [(what, site) for site in sites for what in ("density", "jacobian")]

    def log_prior(theta: np.ndarray) -> float:
        found = joint.describe(theta, mode.u)
        return sum(found[key].sum() for key in wanted if key in found)

    level, precision = log_prior(mode.theta), np.zeros(len(covariance))
    elements = np.zeros(joint.fixed.packing.size, bool)
    for site in sites:
        elements[joint.fixed.packing.slices[site]] = True
    for at in np.flatnonzero(elements[joint.fixed.first]):
        step = 0.02 * np.sqrt(covariance[at, at]) * (np.arange(len(covariance)) == at)
        bend = 2 * level - log_prior(mode.theta + step) - log_prior(mode.theta - step)
        precision[at] = max(np.nan_to_num(bend, posinf=0.0), 0.0) / step[at] ** 2
    shares, directions = np.linalg.eigh(covariance * np.sqrt(np.outer(precision, precision)))
    weights = (directions[:, np.abs(shares - 1) < UNINFORMED] ** 2).sum(axis=1)
    return [int(at) for at in np.argsort(-weights, kind="stable") if weights[at] > 0.1]
