"""The fields of a fit, from where a search of the marginal objective ended."""

from dataclasses import replace
from typing import TYPE_CHECKING, NotRequired, TypedDict

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from inference.marginal.convergence import explain_failure
from inference.marginal.objective import Marginal, Point
from inference.marginal.search import End
from inference.marginal.standard_errors import SiteJacobian, interval
from inference.model.joint import Joint
from inference.model.tracing import bounds_of
from inference.results.estimates import Verdict
from inference.results.normal import JointNormal

if TYPE_CHECKING:
    import xarray as xr


class Report(TypedDict):
    """The arguments of `Fit` that a search gives."""

    verdict: Verdict
    estimate: dict[str, np.ndarray]
    se: dict[str, np.ndarray]
    lower: dict[str, np.ndarray]
    upper: dict[str, np.ndarray]
    statistics: dict[str, float]
    objective: NotRequired[float]
    uncertainty: NotRequired[JointNormal | None]
    details: NotRequired[dict[str, "xr.Dataset"]]


def unstarted(marginal: Marginal) -> Report:
    """The report on an objective that could not be evaluated at the starting values."""
    joint = marginal.joint
    verdict = explain_failure(marginal, *joint.start)
    return _of_sites(joint, *joint.start, np.full(joint.reported.size, np.nan), verdict)


def conclude(marginal: Marginal, jacobian: SiteJacobian, end: End) -> Report:
    """The report on a search that came to this `end`."""
    point, (verdict, covariance, at_boundary) = end.optimum.point, end.judgement[:3]
    normal = joint_normal(marginal, point, end.optimum.hessian, covariance)
    variance = jacobian.variances(point.theta, point.u, point.mode, normal.sensitivity, covariance)
    report = _of_sites(marginal.joint, point.theta, point.u, variance**0.5, verdict, at_boundary)
    report["objective"] = end.value
    report["uncertainty"] = normal if verdict.checks["positive_definite"] else None
    return report


def add_notes(report: Report, notes: list[str]) -> None:
    """Put these sentences at the end of the report's verdict."""
    verdict = report["verdict"]
    report["verdict"] = replace(verdict, messages=(*verdict.messages, *notes))


def counts(joint: Joint) -> dict[str, float]:
    """The numbers of fixed effects, random effects and observations."""
    found = joint.describe(*joint.start)
    return {
        "n_fixed": joint.fixed.size,
        "n_random": joint.random.size,
        "n_observations": int(sum(found["count", name] for name in joint.sites.observed)),
    }


def joint_normal(
    marginal: Marginal, point: Point, hessian: np.ndarray, covariance: np.ndarray
) -> JointNormal:
    """The normal distribution of θ and u about a minimum."""
    joint, mode = marginal.joint, point.mode
    inner = mode.structure.compression.matrix(mode.entries) if mode else sparse.csr_array((0, 0))
    names = (*joint.fixed.labels, *joint.random.labels)
    sensitivity = marginal.sensitivity(point)[0] if mode else np.zeros((0, len(point.theta)))
    return JointNormal(point.theta, point.u, names, hessian, covariance, inner, sensitivity)


def _of_sites(
    joint: Joint,
    theta: np.ndarray,
    u: np.ndarray,
    errors: np.ndarray,
    verdict: Verdict,
    at_boundary: np.ndarray | None = None,
) -> Report:
    found, se = joint.describe(theta, u), joint.reported.unpack(errors)
    if at_boundary is not None:
        for name, edge in joint.fixed.packing.unpack(joint.fixed.expand(at_boundary * 1.0)).items():
            se[name] = np.where(
                edge if edge.shape == se[name].shape else edge.any(), np.nan, se[name]
            )
    estimate, lower, upper = {name: found["value", name] for name in se}, {}, {}
    for name in estimate:
        bounds: tuple[ArrayLike, ArrayLike] = joint.model.ranges.get(name, (-np.inf, np.inf))
        if name in joint.sites.constrained:
            bounds = found["lower", name], found["upper", name]
        elif name in joint.problem.supports:
            bounds = bounds_of(joint.problem.supports[name])
        lower[name], upper[name] = interval(estimate[name], se[name], *bounds)
    return Report(
        verdict=verdict,
        estimate=estimate,
        se=se,
        lower=lower,
        upper=upper,
        statistics=counts(joint),
    )
