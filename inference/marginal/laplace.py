"""Laplace marginal maximum likelihood, for any NumPyro model."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from inference.compiler.runtime import numerics
from inference.errors import require_sites
from inference.marginal.boundary import retreats
from inference.marginal.convergence import explain_failure, judge
from inference.marginal.objective import Marginal, Point
from inference.marginal.optimise import Optimum, minimise
from inference.marginal.standard_errors import SiteJacobian, interval
from inference.model.joint import Joint
from inference.model.tracing import bounds_of, sites
from inference.problem import Problem
from inference.progress import Progress, silent
from inference.results.estimates import Traits
from inference.results.fit import Fit
from inference.results.normal import JointNormal


@dataclass(frozen=True, kw_only=True)
class Laplace:
    """Maximise the likelihood of the fixed effects θ, with the random effects u integrated out.

    With f the joint negative log density and H its Hessian in the n random effects at their mode,
    the objective is ``f + log det(H) / 2 - n log(2π) / 2`` (Kristensen, Nielsen, Berg, Skaug and
    Bell, "TMB: automatic differentiation and Laplace approximation"). It is exact for a linear
    Gaussian model, and can mislead where each random effect has little data, such as a few
    binary observations. With no random effects it is plain or penalised maximum likelihood.

    Parameters
    ----------
    max_iterations
        The most steps that the search over θ may take.
    """

    name: ClassVar[str] = "laplace"
    traits: ClassVar[Traits] = Traits(maximises=True, integrates=True)
    max_iterations: int = 2000

    @numerics()
    def fit(self, problem: Problem, *, seed: int = 0, progress: Progress = silent) -> Fit:
        """Fit `problem`. Nothing is random, so `seed` is only recorded."""
        progress("Tracing the model")
        joint = Joint(problem)
        require_sites("supports", problem.supports, joint.sites.derived)
        progress("Compiling")
        marginal, jacobian = Marginal(joint), SiteJacobian(joint)
        with joint.clock.stage("optimise"):
            first = marginal.at(joint.start[0])
            if first is None:
                return Fit(
                    method=self.name,
                    traits=self.traits,
                    problem=problem,
                    seed=seed,
                    **unstarted(marginal),
                )
            optimum = minimise(marginal, first, self.max_iterations, progress)
        progress("Computing standard errors")
        with joint.clock.stage("standard errors"):
            report = conclude(marginal, jacobian, optimum)
        if not report["verdict"].converged:
            with joint.clock.stage("optimise"):
                for other in retreats(marginal, optimum, self.max_iterations, progress):
                    optimum, report = other, conclude(marginal, jacobian, other)
                    if report["verdict"].converged:
                        break
        counts, deviance = report["statistics"], 2 * optimum.point.value
        counts["aic"] = deviance + 2 * counts["n_fixed"]
        counts["bic"] = deviance + np.log(max(counts["n_observations"], 1)) * counts["n_fixed"]
        counts["iterations"] = optimum.iterations
        counts["newton_steps"] = marginal.newton_steps
        seconds = joint.clock.seconds
        return Fit(
            method=self.name,
            traits=self.traits,
            problem=problem,
            seed=seed,
            timings=seconds,
            **report,
        )


def unstarted(marginal: Marginal) -> dict[str, Any]:
    """The fields of a fit whose objective could not be evaluated at the starting values."""
    joint = marginal.joint
    report = _report(joint, *joint.start, np.full(joint.reported.size, np.nan))
    return report | {"verdict": explain_failure(marginal, *joint.start)}


def conclude(marginal: Marginal, jacobian: SiteJacobian, optimum: Optimum) -> dict[str, Any]:
    """The fields of a fit whose search ended at `optimum`."""
    joint, point = marginal.joint, optimum.point
    verdict, covariance, at_boundary = judge(marginal, optimum)
    normal = _joint_normal(marginal, point, optimum.hessian, covariance)
    variance = jacobian.variances(point.theta, point.u, point.mode, normal.sensitivity, covariance)
    report = _report(joint, point.theta, point.u, np.sqrt(variance), at_boundary)
    return report | {
        "objective": float(point.value),
        "verdict": verdict,
        "uncertainty": normal if verdict.checks["positive_definite"] else None,
    }


def _joint_normal(
    marginal: Marginal, point: Point, hessian: np.ndarray, covariance: np.ndarray
) -> JointNormal:
    joint, mode = marginal.joint, point.mode
    inner = mode.structure.compression.matrix(mode.entries) if mode else sparse.csr_array((0, 0))
    names = (*joint.fixed.labels, *joint.random.labels)
    sensitivity = marginal.sensitivity(point)[0] if mode else np.zeros((0, len(point.theta)))
    return JointNormal(point.theta, point.u, names, hessian, covariance, inner, sensitivity)


def _report(
    joint: Joint,
    theta: np.ndarray,
    u: np.ndarray,
    errors: np.ndarray,
    at_boundary: np.ndarray | None = None,
) -> dict[str, Any]:
    """The fields of a fit that describe its sites."""
    found, se = joint.describe(theta, u), joint.reported.unpack(errors)
    if at_boundary is not None:
        for name, edge in joint.fixed.packing.unpack(joint.fixed.expand(at_boundary * 1.0)).items():
            se[name] = np.where(
                edge if edge.shape == se[name].shape else edge.any(), np.nan, se[name]
            )
    estimate, lower, upper = {name: found["value", name] for name in se}, {}, {}
    for name in estimate:
        bounds: Any = joint.model.ranges.get(name, (-np.inf, np.inf))
        if name in joint.sites.constrained:
            bounds = found["lower", name], found["upper", name]
        elif name in joint.problem.supports:
            bounds = bounds_of(joint.problem.supports[name])
        lower[name], upper[name] = interval(estimate[name], se[name], *bounds)
    statistics = {
        "n_fixed": joint.fixed.size,
        "n_random": joint.random.size,
        "n_observations": int(sum(found["count", name] for name in joint.sites.observed)),
    }
    return {
        "estimate": estimate,
        "se": se,
        "lower": lower,
        "upper": upper,
        "statistics": statistics,
    }


def laplace(
    model: Callable[..., Any],
    model_args: Sequence[Any] = (),
    model_kwargs: Mapping[str, Any] | None = None,
    random: Collection[str] = (),
    *,
    priors: bool = True,
    start: Mapping[str, Any] | None = None,
    hold: Mapping[str, Any] | None = None,
    share: Mapping[str, Any] | None = None,
) -> Fit:
    """Fit a NumPyro model by `Laplace`, integrating out the `random` sites.

    The priors of the other latent sites count as penalties unless `priors` is false. `start`,
    `hold` and `share` are as in `Problem`, which has further options.
    """
    options = {"start": start or {}, "hold": hold or {}, "share": share or {}}
    problem = Problem(model, model_args, model_kwargs or {}, random=random, **options)
    if not priors:
        problem = problem.replace(
            flat=[n for n in sites(problem).latent if n not in problem.random]
        )
    return Laplace().fit(problem)


class LaplaceObjective:
    """The objective that `Laplace` minimises, as a function of the fixed effects.

    Every call starts the random effects afresh, so no value depends on the calls before it.

    Attributes
    ----------
    names, start
        The free fixed effects, and their starting values on the real line.
    """

    @numerics()
    def __init__(self, problem: Problem) -> None:
        self._joint = Joint(problem)
        self._marginal = Marginal(self._joint)
        self.names, self.start = tuple(self._joint.fixed.labels), self._joint.start[0].copy()

    @numerics()
    def vector(self, values: Mapping[str, Any]) -> np.ndarray:
        """The argument that stands for these natural values of the sites, and starts elsewhere."""
        return self._joint.locate({**self._joint.problem.start, **values})[0]

    @numerics()
    def __call__(self, theta: Any) -> tuple[float, np.ndarray]:
        """The objective and its exact gradient: infinity and NaN where there is no mode."""
        point = self._marginal.at(np.array(theta, dtype=float))
        return (
            (point.value, point.gradient) if point else (np.inf, np.full(len(self.names), np.nan))
        )
