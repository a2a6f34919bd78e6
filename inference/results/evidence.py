"""Whether a fit's own numbers could have come from a given model. No derivative is compiled."""

from collections.abc import Collection, Mapping

import numpy as np
from scipy.sparse import linalg

from inference.arrays import Array
from inference.compiler.runtime import numerics
from inference.errors import ModelError
from inference.model.joint import Joint
from inference.model.layout import lay_out
from inference.model.tracing import Output, TracedModel
from inference.problem import Problem
from inference.results.estimates import Estimates
from inference.results.normal import JointNormal
from inference.results.reader import TRAITS_BY_METHOD
from inference.results.sample import Sample

Values = Mapping[str, np.ndarray]


@numerics()
def densities(fit: Estimates) -> dict[str, float]:
    """Each site's log density, priors included, at one point of the fit. A file can keep them."""
    try:
        found = _describe(fit.problem, TracedModel(fit.problem), _point(fit))
    except ModelError:
        return {}
    return {site: float(value) for (what, site), value in found.items() if what == "density"}


@numerics()
def objection(
    fit: Estimates,
    problem: Problem,
    recorded: Mapping[str, float],
    compared: Mapping[str, Array | bool],
) -> str:
    """Why `fit` cannot be a fit of `problem`, as a clause. Empty if nothing speaks against it.

    Parameters
    ----------
    recorded
        What `densities` gave when the fit was saved, if that is known.
    compared
        The deterministic sites whose stored values the model must give, each with a mask.
    """
    try:
        model, point = TracedModel(fit.problem), _point(fit)
        if reason := _other_sites(fit, model) or _other_roles(fit, problem, model):
            return reason
        if not (found := _describe(fit.problem, model, point)):
            return ""
    except ModelError as error:
        return str(error).partition(". ")[0].rstrip(".")
    # Another method's estimates may be means, which no one point of the model gives.
    ours = TRAITS_BY_METHOD.get(fit.method) == fit.traits
    for site, mask in compared.items() if ours or isinstance(fit.uncertainty, Sample) else ():
        if site in point and ("value", site) in found:
            stored, now = point[site], found["value", site]
            known = mask & np.isfinite(stored) & np.isfinite(now)
            slack = 1e-9 * np.abs(stored[known]).max(initial=0.0)
            if not np.allclose(now[known], stored[known], rtol=1e-6, atol=slack):
                return f"the stored {site} does not follow from the estimates"
    terms = {site: value for (what, site), value in found.items() if what == "density"}
    for site in sorted({*terms, *recorded}) if recorded else ():
        if not _close(terms.get(site, 0.0), recorded.get(site, 0.0)):
            return f"the density of {site} is not the stored one"
    if ours and (pair := _objectives(fit, fit.problem.replace(flat=problem.flat), model, point)):
        return "" if _close(*pair) else "the objective is {:.4f}, and not {:.4f}".format(*pair)
    return ""


def _close(one: float | np.ndarray, other: float | np.ndarray) -> bool:
    return bool(np.isclose(one, other, rtol=1e-8, atol=1e-4, equal_nan=True))


def _point(fit: Estimates) -> Values:
    """The first draw of a sample, or else the estimates."""
    if isinstance(fit.uncertainty, Sample):
        return {site: np.asarray(draws[0, 0]) for site, draws in fit.uncertainty.samples.items()}
    return fit.estimate


def _describe(problem: Problem, model: TracedModel, point: Values) -> dict[Output, np.ndarray]:
    """Every output of the model at `point`. There are none if the fit never had one."""
    held = {site: point.get(site, np.nan) for site in model.sites.latent}
    if not held or not all(np.isfinite(value).all() for value in held.values()):
        return {}
    joint = Joint(problem.replace(hold=held, share={}), model=model, fitting=False)
    return joint.describe(np.zeros(0), np.zeros(0))


def _other_sites(fit: Estimates, model: TracedModel) -> str:
    for site, shape in (model.sites.latent | model.sites.derived).items():
        if site in fit.estimate and np.shape(fit.estimate[site]) != shape:
            return f"{site!r} has shape {np.shape(fit.estimate[site])}, and not {shape}"
        if site in model.sites.latent and site not in fit.estimate and fit.uncertainty is not None:
            return f"the fit lacks the site {site!r}"
    roles = *fit.problem.random, *fit.problem.flat, *fit.problem.hold
    extra = [site for site in roles if site not in model.sites.latent]
    return f"the fit has another parameter, {extra[0]}" if extra else ""


def _other_roles(fit: Estimates, problem: Problem, model: TracedModel) -> str:
    """A profile may have set some held parameters free. All else must be as the problem has it."""
    (*then, held_then), (*now, held_now) = (
        lay_out(one, model.sites, {}) for one in (fit.problem, problem)
    )
    for site, held in held_then.items():
        freed = np.isnan(held) & fit.traits.profiles
        if not np.all(np.isclose(held, held_now[site], rtol=1e-9, equal_nan=True) | freed):
            return f"{site} is held otherwise"
    if then[1].labels != now[1].labels or not set(now[0].labels) <= set(then[0].labels):
        return "other parameters are random, or shared"
    if then[0].size != now[0].size and not fit.traits.profiles:
        return "other parameters are shared"
    names = (*then[0].labels, *then[1].labels)
    if isinstance(fit.uncertainty, JointNormal) and fit.uncertainty.names != names:
        extra = [name for name in fit.uncertainty.names if name not in set(names)]
        return f"the fit has another parameter, {extra[0]}" if extra else "the parameters differ"
    return ""


def _objectives(
    fit: Estimates, problem: Problem, model: TracedModel, point: Values
) -> tuple[float, float] | None:
    """The figure that the method recorded and the model's own, where it can be worked out."""
    joint: Joint | None
    if isinstance(sample := fit.uncertainty, Sample):
        if fit.traits.integrates or "lp" not in sample.statistics:
            return None
        joint = Joint(problem, bayesian=True, model=model)
        try:
            effects = joint.locate({site: point[site] for site in model.sites.latent})
        except ModelError:  # a draw that has rounded to a bound
            return None
        return -float(sample.statistics["lp"][0, 0]), _density(joint, *effects)
    if not isinstance(normal := fit.uncertainty, JointNormal):
        return None
    joint = _restricted(fit, problem, model) if fit.traits.profiles else Joint(problem, model=model)
    if joint is None:
        return None
    place = {name: at for at, name in enumerate(normal.names)}
    outer, inner = (
        np.array([place[name] for name in part.labels], int) for part in (joint.fixed, joint.random)
    )
    mean = np.append(normal.theta, normal.u)
    value = _density(joint, mean[outer], mean[inner]) - len(inner) * np.log(2 * np.pi) / 2
    if len(inner):
        hessian = normal.precision[inner][:, inner] if fit.traits.profiles else normal.inner_hessian
        try:
            value += np.log(np.abs(linalg.splu(hessian.tocsc()).U.diagonal())).sum() / 2
        except RuntimeError:  # it is singular, as a fit that failed may leave it
            return None
    return fit.objective, float(value)


def _restricted(fit: Estimates, problem: Problem, model: TracedModel) -> Joint | None:
    """The density that a profile integrated, unless the fit does not tell which that was."""
    if "profile" not in fit.details:
        return None
    profiled: Collection[str] = fit.details["profile"]["parameter"].values.tolist()
    own = [name for name in profiled if name in model.sites.latent]
    if len(own) < len(profiled) and not set(problem.hyper) <= set(problem.flat):
        return None
    everything = problem.replace(random=model.sites.latent, flat=[*problem.flat, *own])
    joint = Joint(everything, outside=dict.fromkeys([*own, *problem.hyper], True), model=model)
    return joint if joint.random.size == fit.statistics.get("n_integrated") else None


def _density(joint: Joint, theta: np.ndarray, u: np.ndarray) -> float:
    density = joint.compile(joint.density, light=True)
    return float(density(joint.fixed.expand(theta), joint.random.expand(u), joint.arguments))
