"""Process residuals: the standardised noise in one joint draw of the latent sites."""

from collections.abc import Collection

import numpy as np

from inference.compiler.runtime import numerics
from inference.diagnostics.position import estimates
from inference.diagnostics.scores import Forms, score
from inference.errors import ModelError, require_sites
from inference.model.joint import Joint
from inference.results.fit import Fit
from inference.results.normal import JointNormal

STEP = 1e-4


@numerics()
def process_residuals(
    fit: Fit, *, sites: Collection[str] | None = None, seed: int = 0
) -> dict[str, np.ndarray]:
    """By site, residuals that are independent and standard normal if the model is right.

    Estimated random effects are shrunk and correlated, but one draw of them given the data has the
    distribution that the model claims. The draw is from a Laplace fit's normal approximation, at
    the estimates of the fixed effects if there are random ones, and is carried to the residuals
    linearly. `sites` are by default the problem's `process`. Held elements are NaN.
    """
    normal, problem = fit.uncertainty, fit.problem
    if not isinstance(normal, JointNormal):
        raise ModelError(
            f"Process residuals need a Laplace fit with standard errors. {fit.verdict}"
        )
    joint = Joint(problem)
    sites = problem.process if sites is None else sites
    require_sites("sites", sites, joint.sites.latent)
    if not sites:
        return {}
    theta, u = estimates(joint, fit)
    d_theta, d_u = (
        drawn[0] - at for drawn, at in zip(normal.sample(1, seed), (theta, u), strict=True)
    )
    if set(sites) <= set(problem.random):
        d_theta, d_u = 0 * d_theta, d_u - normal.sensitivity @ d_theta
    forms = Forms(joint, sites)
    ends = forms.at(theta, u), forms.at(theta + STEP * d_theta, u + STEP * d_u)
    residuals = {}
    for name, law in forms.laws.items():
        held = joint.held[name]
        here, there = (score(law, end[name], np.full(held.size, 0.5)) for end in ends)
        moved = (here + (there - here) / STEP).reshape(held.shape)
        residuals[name] = np.where(np.isnan(held), moved, np.nan)
    return residuals
