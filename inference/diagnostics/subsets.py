"""The posterior of θ given any subset of the observations, with the states integrated out."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.linalg import LinAlgError

from inference.diagnostics.observed import Observed
from inference.diagnostics.pointwise import Evaluator, Pointwise, dependence, membership
from inference.diagnostics.position import guess
from inference.diagnostics.refits import warm_start
from inference.errors import ModelError
from inference.marginal.objective import Marginal, Point
from inference.marginal.optimise import minimise
from inference.model.joint import Joint
from inference.problem import Problem
from inference.results.fit import Fit

NEAR_ENOUGH = 1e-5
"""The squared Newton step at which a mode will do. Its error is far below that of the draws."""
MOST_ITERATIONS = 100
Keep = Mapping[str, np.ndarray]
"""By site, the elements that stay. Other sites stay whole."""


@dataclass(frozen=True)
class Peak:
    """The mode of θ's posterior, and a root of its covariance."""

    point: Point
    root: np.ndarray


class Subsets:
    """One set of compiled programs, which sees whatever observations it was last told to `show`.

    Parameters
    ----------
    states
        By site, a mask of the fixed effects that are integrated out with the random ones.
    """

    def __init__(self, observed: Observed, states: Mapping[str, np.ndarray]) -> None:
        self.observed, self.states, problem = observed, states, observed.problem
        outside = {name: ~mask for name, mask in states.items()}
        integrated = problem.replace(random=[*problem.random, *states])
        self.joint = Joint(integrated, bayesian=True, outside=outside)
        self.marginal = Marginal(self.joint)
        self.start = self.marginal.afresh(*self.joint.start)

    def show(self, keep: Keep) -> None:
        self.observed.load(self.joint, self.observed.changed(keep))

    def centre(self, near: Point) -> Point | None:
        """The mode of the states at the same θ, for the observations that are shown."""
        return self.marginal.afresh(near.theta, near.u)

    def beside(self, theta: np.ndarray, u: np.ndarray) -> Point | None:
        """The mode of the states, from a `u` that is close to it."""
        return self.marginal.at(theta, guess(theta, u), tolerance=NEAR_ENOUGH, gradient=False)

    def at(self, theta: np.ndarray, centre: Point, *, gradient: bool = False) -> Point | None:
        self.marginal.sensitivity(centre)
        point = self.marginal.at(theta, centre, tolerance=NEAR_ENOUGH, gradient=gradient)
        return point or self.marginal.afresh(theta, centre.u)

    def peak(self, centre: Point | None) -> Peak | None:
        """Refit from this point. None if there is no proper optimum."""
        if centre is None:
            return None
        try:
            with np.errstate(all="ignore"):
                optimum = minimise(self.marginal, centre, MOST_ITERATIONS)
            root = np.linalg.inv(np.linalg.cholesky(optimum.hessian)).T
        except LinAlgError:
            return None
        return Peak(optimum.point, root) if np.isfinite(root).all() else None


def started(fit: Fit) -> Problem:
    """The fit's problem, to be begun at its estimates."""
    if not all(np.isfinite(fit.estimate[name]).all() for name in fit.problem.random):
        raise ModelError(f"This fit has no estimates to begin from. {fit.verdict}")
    return fit.problem.replace(start=warm_start(fit))


class Observations:
    """A fit's terms, before it is decided what to integrate out.

    Attributes
    ----------
    counted
        Which of the `terms` hold real observations.
    """

    def __init__(self, fit: Fit, sites: Collection[str] | None) -> None:
        self.observed = observed = Observed(started(fit))
        sites = observed.present if sites is None else sites
        self.sites = [name for name in sites if observed.present[name].any()]
        if not self.sites:
            raise ModelError("This model has no observations to leave out.")
        self._joint = joint = Joint(observed.problem)
        self.terms = Pointwise(observed.problem, joint.sites.latent, self.sites)
        self._evaluator = Evaluator(self.terms, joint)
        self.counted = ~np.isnan(self._evaluator(*joint.start)[0])
        if not self.counted.any():
            raise ModelError(f"The likelihood is not a number at the estimates. {fit.verdict}")

    def subsets(self, group: np.ndarray, parts: Mapping[str, np.ndarray]) -> Subsets:
        """What can hide each of the `parts` of a site, for leaving out these groups of terms."""
        observed = self.observed.separating(parts)
        for states in self._choices(group):
            if (found := Subsets(observed, states)).start:
                return found
        raise ModelError(
            "The posterior is not finite at the estimates, or the random effects have no mode "
            "there. Check that the fit converged, and that the priors allow its estimates."
        )

    def _choices(self, group: np.ndarray) -> Iterator[dict[str, np.ndarray]]:
        """The fixed effects that are states in all but name, and failing that, none.

        They are the penalised deviations, and any parameter that only one group tells of. Without
        its data such an effect spreads far beyond its draws, which no weights could make up for.
        """
        joint, (theta, u) = self._joint, self._joint.start
        fixed, problem = joint.fixed, joint.problem

        def among(names: Collection[str]) -> np.ndarray:
            marked = fixed.packing.pack({name: name in names for name in fixed.packing.shapes})
            return fixed.reduce(marked) > 0

        reach = membership(group) @ dependence(lambda x: self._evaluator(x, u)[0], theta, 0.1)
        alone = ((reach > 0).sum(axis=0) == 1) & (reach.shape[0] > 2)
        chosen = among(problem.penalised) | alone & ~among(
            [*problem.hyper, *joint.sites.constrained]
        )
        masks = fixed.packing.unpack(fixed.expand(1.0 * chosen) > 0)
        if chosen.any():
            yield {name: mask for name, mask in masks.items() if mask.any()}
        yield {}
