"""Why a Laplace estimate differs from a posterior mean: priors, skewness or the approximation."""

from collections.abc import Mapping

import numpy as np

from inference.comparison.importance import ImportanceCheck
from inference.comparison.kinds import is_chain, is_integrated_chain, is_laplace
from inference.compiler.runtime import numerics
from inference.marginal.convergence import judge
from inference.marginal.objective import Marginal
from inference.marginal.optimise import minimise
from inference.model.joint import Joint
from inference.results.fit import Fit
from inference.results.normal import JointNormal
from inference.results.posterior import Posterior

CAUSES = ("prior", "skewness", "approximation")
MOST_NOISE = 0.125
"""An importance-sampled shift with more Monte Carlo error than this, in sd, is no evidence."""
Parts = dict[str, dict[str, np.ndarray]]


def split(
    fit: Fit,
    reference: Fit,
    fits: Mapping[str, Fit],
    check: ImportanceCheck | None,
    sites: list[str],
) -> Parts:
    """By site and cause, the parts of ``fit - reference``. NaN is a part that cannot be told.

    A refit with the priors gives their part. The approximation's comes from a sample that shares
    it, or else from importance sampling. The rest then lies between a mode and a mean, and so is
    skewness. If another part is unknown, skewness gets no more than the posterior's shape allows.
    """
    if not is_chain(reference) or not (is_laplace(fit) or is_integrated_chain(fit)):
        return {}
    assert isinstance(reference.uncertainty, Posterior)
    gaps = {site: fit.estimate[site] - reference.estimate[site] for site in sites}
    if is_integrated_chain(fit):
        only = not reference.traits.integrates
        return {
            s: dict(zip(CAUSES, (0 * g, 0 * g, g), strict=True)) for s, g in gaps.items() if only
        }
    integrated = [f for f in fits.values() if is_integrated_chain(f) and f.converged]
    mode, parts = with_priors(fit), {}
    for site, gap in gaps.items():
        prior = fit.estimate[site] - mode.get(site, np.nan)
        if not fit.problem.random or reference.traits.integrates:
            approximation = 0 * gap
        elif integrated:
            approximation = integrated[0].estimate[site] - reference.estimate[site]
        else:
            approximation = -_shift(check, site, reference.se[site])
        rest = gap - np.nan_to_num(prior) - np.nan_to_num(approximation)
        median = np.median(reference.uncertainty.samples[site], axis=(0, 1))
        reach = 3 * (median - reference.estimate[site])  # Pearson's rule for the mode
        bounded = np.clip(rest, np.minimum(reach, 0), np.maximum(reach, 0))
        skewness = np.where(np.isnan(prior + approximation), bounded, rest)
        parts[site] = dict(zip(CAUSES, (prior, skewness, approximation), strict=True))
    return parts


def _shift(check: ImportanceCheck | None, site: str, unit: np.ndarray) -> np.ndarray:
    if check is None or site not in check.shift:
        return np.nan * unit
    return np.where(check.shift_error[site] <= MOST_NOISE * unit, check.shift[site], np.nan)


@numerics()
def with_priors(fit: Fit) -> Mapping[str, np.ndarray]:
    """The estimates if the priors that `fit` leaves out counted too. Empty if it has no maximum."""
    problem = fit.problem
    if not any(np.isnan(problem.hold.get(site, np.nan)).any() for site in problem.flat):
        return fit.estimate
    # The posterior's programs are compiled already, and take the Jacobians' weights as data.
    joint = Joint(problem, bayesian=True)
    joint.arguments = Joint(problem).arguments
    marginal, normal = Marginal(joint), fit.uncertainty
    first = marginal.at(np.array(normal.theta)) if isinstance(normal, JointNormal) else None
    if (first := first or marginal.at(joint.start[0])) is None:
        return {}
    optimum = minimise(marginal, first)
    if not judge(marginal, optimum)[0].converged:
        return {}
    found = joint.describe(optimum.point.theta, optimum.point.u)
    return {site: found["value", site] for site in joint.reported.shapes}
