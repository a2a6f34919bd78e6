"""How far the Laplace approximation is off: in the likelihood, and in derived quantities."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from inference.compiler.runtime import numerics
from inference.diagnostics.observed import Observed
from inference.diagnostics.position import estimates, guess
from inference.diagnostics.refits import kept_in_simulation, numbered
from inference.errors import ModelError
from inference.marginal.objective import Marginal
from inference.model.joint import Joint
from inference.model.replay import seeds
from inference.model.simulation import Simulator
from inference.progress import Progress, silent
from inference.results.fit import Fit
from inference.results.normal import JointNormal

DIRECTIONS_AT_ONCE, STEP = 256, 1e-2


@dataclass(frozen=True)
class LaplaceCheck:
    """The scores of simulated data at the parameters that made them, whose mean should be zero.

    Attributes
    ----------
    names, scores
        The fixed effects, leaving out any on a boundary, and their scores with a row for each run.
    failed
        The number of runs that had no finite score.
    p_value
        Of a zero mean, by Hotelling's test. With under twice as many runs as parameters it is the
        least of the t tests, times their number.
    joint_p_value
        The same for the joint density at the true random effects, where nothing is approximated.
        If this is small too, the model does not draw its data from the density that it fits.
    bias, bias_se, se
        The bias in each estimate that the mean score implies, its error from the simulation, and
        the estimate's own standard error. All are on the real line.
    """

    names: tuple[str, ...]
    scores: np.ndarray
    failed: int
    p_value: float
    joint_p_value: float
    bias: np.ndarray
    bias_se: np.ndarray
    se: np.ndarray


def _normal(fit: Fit, what: str) -> JointNormal:
    if not isinstance(fit.uncertainty, JointNormal):
        raise ModelError(f"{what} needs a Laplace fit with standard errors. {fit.verdict}")
    if not len(fit.uncertainty.u):
        raise ModelError(f"{what} does not apply: this fit integrates out no random effects.")
    return fit.uncertainty


@numerics()
def laplace_check(
    fit: Fit, *, runs: int = 200, seed: int = 0, progress: Progress = silent
) -> LaplaceCheck:
    """Draw random effects and data from the fit, and score each draw without refitting.

    The true likelihood's score has mean zero, so a mean that is not is the approximation's fault,
    or that of a distribution that does not draw from its own density. Priors are left out.
    """
    covariance = _normal(fit, "The check of the Laplace approximation").covariance
    numbered(runs, least=3)
    inside = np.diag(covariance) > 0
    if not inside.any():
        raise ModelError("The check of the Laplace approximation needs a free fixed effect.")
    observed = Observed(fit.problem)
    observed = observed.reaching(values=observed.values)
    joint, simulator = Joint(observed.problem), Simulator(observed.problem)
    (theta, u), kept = estimates(joint, fit), kept_in_simulation(fit, fit.problem.random)
    marginal, prior = Marginal(joint), _prior_slope(joint, theta, u, np.sqrt(np.diag(covariance)))
    marginal.at(theta, guess(theta, u), gradient=False)  # finds the pattern on the real data
    rows, exact = [], []
    for run, key in enumerate(seeds(seed, runs)):
        progress(f"Scoring simulation {run + 1} of {runs}")
        drawn = simulator(kept, key)
        if all(np.isfinite(drawn[name]).all() for name in joint.sites.latent):
            truth = joint.locate({name: drawn[name] for name in joint.problem.random})[1]
            observed.load(joint, observed.changed(values={n: drawn[n] for n in observed.values}))
            if point := marginal.at(theta, guess(theta, truth)):
                rows.append(-point.gradient - prior)
                exact.append(-marginal.derivatives.slope(theta, truth)[1] - prior)
    if len(rows) < 3:
        raise ModelError(f"Only {len(rows)} of {runs} simulations had a finite score.")
    scores, covariance = np.array(rows)[:, inside], covariance[np.ix_(inside, inside)]
    shifts = scores @ covariance
    return LaplaceCheck(
        names=tuple(np.array(joint.fixed.labels)[inside].tolist()),
        scores=scores,
        failed=runs - len(rows),
        p_value=_zero_mean(scores),
        joint_p_value=_zero_mean(np.array(exact)[:, inside]),
        bias=shifts.mean(axis=0),
        bias_se=stats.sem(shifts),
        se=np.sqrt(np.diag(covariance)),
    )


def _prior_slope(joint: Joint, theta: np.ndarray, u: np.ndarray, se: np.ndarray) -> np.ndarray:
    """The gradient of the log priors of the fixed effects, by central differences."""
    priors = set(joint.counted) & set(joint.sites.latent) - set(joint.problem.random)
    slope, steps = np.zeros(len(theta)), 1e-4 * np.minimum(se, 1.0)
    for i in np.flatnonzero(se) if priors else ():
        for side in (-1, 1):
            found = joint.describe(theta + side * steps * (np.arange(len(theta)) == i), u)
            slope[i] += side * sum(found["density", name] for name in priors) / (2 * steps[i])
    return slope


def _zero_mean(scores: np.ndarray) -> float:
    scores = scores[:, scores.std(axis=0) > 1e-6]  # a parameter with only a prior has no score
    runs, size = scores.shape
    if not size:
        return 1.0
    if runs < 2 * size:
        return float(min(1.0, size * stats.ttest_1samp(scores, 0.0).pvalue.min()))
    unit = scores / scores.std(axis=0)
    spread, mean = np.atleast_2d(np.cov(unit.T)), unit.mean(axis=0)
    size = np.linalg.matrix_rank(spread, rtol=1e-10)
    distance = runs * mean @ np.linalg.pinv(spread, rtol=1e-10) @ mean
    return float(stats.f.sf(distance * (runs - size) / (size * (runs - 1)), size, runs - size))


@numerics()
def bias_correct(fit: Fit) -> dict[str, np.ndarray]:
    """The mean of every site over the random effects given the data, in place of its mode's value.

    This is the epsilon method of Thorson and Kristensen, "Implementing a generic method for bias
    correction in statistical models using random effects". For a quantity g it comes to
    ``g + trace(H⁻¹ g_uu) / 2 - g_u H⁻¹ (log det H)_u / 2``, which one pass gives for all of them.
    """
    _normal(fit, "Bias correction")
    joint = Joint(fit.problem)
    (theta, u), marginal = estimates(joint, fit), Marginal(joint)
    point = marginal.at(theta, guess(theta, u), gradient=False)
    if point is None or point.mode is None:
        raise ModelError(f"The random effects have no mode at the estimates. {fit.verdict}")
    u, mode, program = point.u, point.mode, joint.compile(joint.values, light=True)

    def values(step: np.ndarray) -> np.ndarray:
        inner = joint.random.expand(u + STEP * step)
        return np.asarray(program(joint.fixed.expand(theta), inner, joint.arguments))

    half_inverse = mode.factor.inverse_entries() / 2
    skew = -mode.factor.solve(
        marginal.hessian.trace_gradient(theta, u, mode.structure, half_inverse)[1]
    )
    centre = values(0 * u)
    mean = centre + (values(skew) - values(-skew)) / (2 * STEP)
    for first in range(0, len(u), DIRECTIONS_AT_ONCE):
        units = np.eye(len(u), min(DIRECTIONS_AT_ONCE, len(u) - first), -first)
        for direction in mode.factor.correlate(units).T:
            mean += (values(direction) + values(-direction) - 2 * centre) / (2 * STEP**2)
    return joint.reported.unpack(mean)
