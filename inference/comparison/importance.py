"""Check Laplace's approximation by importance sampling from the normal that it assumes."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from inference.compiler.runtime import numerics
from inference.errors import ModelError
from inference.marginal.derivatives import Derivatives
from inference.model.joint import Joint
from inference.pareto import highest_k, smooth
from inference.results.fit import Fit
from inference.results.normal import JointNormal
from inference.sparse.structure import structure_of

BATCHES, LEAST_DRAWS = 20, 200


@dataclass(frozen=True, eq=False, kw_only=True)
class ImportanceCheck:
    """How far Laplace's approximation is from the integral that it stands for.

    Attributes
    ----------
    pareto_k, reliable
        The shape of the weights' tail, and whether it is low enough for the corrections to hold.
    draws, effective_draws
        The size of the sample, and that of an unweighted one that is worth as much.
    laplace, objective, mc_error
        The negative log marginal likelihood at the estimates: as approximated, as corrected, and
        the Monte Carlo error of that. The last two are NaN unless the check is `reliable`.
    shift, shift_error
        By site, how far the estimates would move if the integral were exact, to first order, and
        the Monte Carlo error of that. They are empty unless the check is `reliable`.
    """

    pareto_k: float
    reliable: bool
    draws: int
    effective_draws: float
    laplace: float
    objective: float = float("nan")
    mc_error: float = float("nan")
    shift: Mapping[str, np.ndarray] = field(default_factory=dict, repr=False)
    shift_error: Mapping[str, np.ndarray] = field(default_factory=dict, repr=False)

    def __str__(self) -> str:
        if self.pareto_k == -np.inf:
            return "Laplace's method is exact here: the random effects are normal given the data."
        worth = f"Pareto k {self.pareto_k:.2f}, {self.effective_draws:.0f} effective draws"
        if not self.reliable:
            return (
                f"Importance sampling cannot correct the Laplace approximation ({worth} of "
                f"{self.draws}). The random effects are not quite normal, but with many of them "
                "that need not bias the estimates."
            )
        return (
            f"Importance sampling corrects the Laplace objective from {self.laplace:.3f} to "
            f"{self.objective:.3f}, with a Monte Carlo error of {self.mc_error:.2g} ({worth} of "
            f"{self.draws})."
        )


@numerics()
def importance_check(fit: Fit, *, draws: int = 4000, seed: int = 0) -> ImportanceCheck:
    """Weigh draws of the random effects from their normal approximation, with θ at its estimate.

    The mean weight is the ratio of the marginal likelihood to its approximation. The weighted mean
    of the joint density's gradient in θ is the exact score, and one Newton step on it is the shift.
    """
    normal = fit.uncertainty
    if not isinstance(normal, JointNormal):
        raise ModelError(f"The check needs a Laplace fit with standard errors. {fit.verdict}")
    if not len(normal.u):
        raise ModelError("This fit integrates out no random effects, so there is nothing to check.")
    if draws < LEAST_DRAWS:
        raise ModelError(f"draws is {draws}. Give {LEAST_DRAWS} or more.")
    joint = Joint(fit.problem)
    slope, size = Derivatives(joint).slope, len(normal.u)
    structure = structure_of(normal.inner_hessian.astype(bool))
    cells = structure.compression.rows, structure.compression.columns
    factor = structure.factorise(normal.inner_hessian[cells])
    noise = np.random.default_rng(seed).standard_normal((draws, size))
    moves, peak = factor.correlate(noise.T).T, slope(normal.theta, normal.u)[0]
    log_weights, scores = np.empty(draws), np.empty((draws, len(normal.theta)))
    for at, move in enumerate(moves):
        value, outer, inner = slope(normal.theta, normal.u + move)
        log_weights[at] = peak - value + noise[at] @ noise[at] / 2
        scores[at] = outer + inner @ normal.sensitivity  # the second term has mean 0, and calms it
    log_weights[~np.isfinite(log_weights + scores.sum(axis=1))] = -np.inf
    log_weights, k = smooth(log_weights)
    weights = np.nan_to_num(special.softmax(log_weights))
    laplace = float(peak + (factor.log_det - size * np.log(2 * np.pi)) / 2)
    squares = float(weights @ weights) or np.inf
    figures = {"pareto_k": k, "effective_draws": 1 / squares, "laplace": laplace}
    if not k < highest_k(draws):
        return ImportanceCheck(reliable=False, draws=draws, **figures)  # type: ignore[arg-type]
    steps = -np.where(weights[:, None] > 0, scores, 0.0) @ normal.covariance * (k > -np.inf)
    shift, error = _shifts(joint, normal, weights, steps, moves)
    return ImportanceCheck(
        reliable=True,
        draws=draws,
        objective=laplace - float(special.logsumexp(log_weights) - np.log(draws)),
        mc_error=float(np.sqrt(max(squares - 1 / draws, 0.0))),
        shift=shift,
        shift_error=error,
        **figures,
    )


def _shifts(
    joint: Joint, normal: JointNormal, weights: np.ndarray, steps: np.ndarray, moves: np.ndarray
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The change in each site, and its error by leaving out one batch of the draws at a time."""

    def sites_after(kept: np.ndarray) -> np.ndarray:
        own = weights * kept / (weights @ kept)
        d_theta = own @ steps
        d_u = (own - kept / kept.sum()) @ moves + normal.sensitivity @ d_theta
        return values(normal.theta + d_theta, normal.u + d_u)

    def values(theta: np.ndarray, u: np.ndarray) -> np.ndarray:
        found = joint.describe(theta, u)
        return joint.reported.pack({name: found["value", name] for name in joint.reported.shapes})

    batch = np.arange(len(weights)) % BATCHES
    shift = sites_after(np.ones(len(weights))) - values(normal.theta, normal.u)
    partial = np.array([sites_after(1.0 * (batch != left_out)) for left_out in range(BATCHES)])
    error = partial.std(axis=0) * np.sqrt(BATCHES - 1)
    return joint.reported.unpack(shift), joint.reported.unpack(error)
