"""Whether each prior moves the answer, and whether the data conflict with it."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from inference.compiler.runtime import numerics
from inference.diagnostics import power_scaling
from inference.diagnostics.linearised import onwards, short_draws
from inference.diagnostics.randomness import holm
from inference.diagnostics.refits import warm_start
from inference.errors import ModelError, require_sites
from inference.marginal.laplace import Laplace
from inference.marginal.objective import Marginal
from inference.marginal.report import joint_normal
from inference.marginal.search import Search
from inference.model import replay
from inference.model.joint import Joint
from inference.model.labels import labels_of
from inference.model.layout import Packing, by_site
from inference.model.priors import beside_priors, free_elements, log_priors
from inference.model.tracing import sites
from inference.problem import Problem
from inference.progress import Progress, silent
from inference.results.fit import Fit
from inference.results.normal import JointNormal
from inference.results.sample import Sample

LEVEL, THRESHOLD, ABOVE_NOISE, LEAST_CONTRACTION = 0.05, 0.05, 2.5, 0.1
LEAST_DRAWS, PRIOR_DRAWS = 200, 4
POWERS = {"weaker": 0.5, "stronger": 2.0}
ALL = "all priors"

Draws = Mapping[str, np.ndarray]
Quantities = Collection[str] | Callable[[Draws], Draws]


@dataclass(frozen=True, eq=False, repr=False)
class PriorSensitivity:
    """What the priors do to a posterior.

    Attributes
    ----------
    priors
        For each prior, and for all together: which quantities it ``moves``, which of its elements
        the data are in conflict with (``conflicts``), and the least ``contraction`` among those.
    effects
        For each prior and quantity: the posterior ``mean``; that mean if the prior had half its
        weight (``weaker``) or twice (``stronger``), with the worse ``pareto_k`` of the two; its
        ``shift`` in standard deviations per doubling; the ``sensitivity`` and its ``noise``; and
        whether the prior ``moves`` it.
    parameters
        For each free element: the mean and sd of its prior and posterior; the ``contraction``,
        which is the share of the prior's variance that the data remove; its sensitivity to its own
        prior and to the likelihood; and the ``z`` and ``p_value`` of a ``conflict``.
    prior_draws, posterior_draws
        By element, on its site's scale. An improper prior has none.
    notes
        Sentences, of which the first is the finding.
    """

    priors: pd.DataFrame
    effects: pd.DataFrame
    parameters: pd.DataFrame
    prior_draws: Draws
    posterior_draws: Draws
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Prior sensitivity. {' '.join(self.notes)}>"

    @property
    def flagged(self) -> bool:
        """Whether any prior moves a quantity, or conflicts with the data."""
        return bool(self.effects["moves"].any() or self.parameters["conflict"].any())


def prior_sensitivity(
    fit: Fit,
    *,
    quantities: Quantities | None = None,
    draws: int = 2000,
    seed: int = 0,
    progress: Progress = silent,
) -> PriorSensitivity:
    """Raise each prior to a power by reweighting the draws, and test it against the data.

    A prior moves a quantity if the sensitivity is 0.05 or more, and well above what chance gives.
    The test of conflict is Box's, at the 5% level after Holm's allowance: if the true value came
    from the prior, the posterior mean would vary about the prior's by the variance that the data
    remove. It is exact for a normal prior and likelihood, and is made on the real line.

    Parameters
    ----------
    fit
        A sample is used as it is. Any other fit may have left priors out, so a normal
        approximation of the posterior is found from it.
    quantities
        The names of sites, or a function from the draws of all sites to draws by name. By default,
        the sites that have priors.
    draws, seed
        How many draws to make, if the fit is not a sample already, and the seed of all draws.
    """
    if draws < LEAST_DRAWS:
        raise ModelError(f"draws is {draws}. Give {LEAST_DRAWS} or more.")
    problem, found, notes = fit.problem, sites(fit.problem), list[str]()
    if not callable(quantities):
        asked = free_elements(problem) if quantities is None else quantities
        names = [asked] if isinstance(asked, str) else list(asked)
        require_sites("quantities", names, found.latent | found.derived)
    if isinstance(sample := fit.uncertainty, Sample) and not _is_maximum(fit):
        drawn = shown = {n: v.reshape(-1, *v.shape[2:]) for n, v in sample.samples.items()}
    else:
        normal = _posterior_normal(fit, progress)
        drawn, short = normal.draws(problem, draws, seed), short_draws(normal, problem, draws, seed)
        shown = drawn | {name: _straightened(short[name]) for name in found.derived}
        notes.append(
            f"This is of a normal approximation of the posterior, found from the {fit.method} fit "
            "with every prior counted. A sample from NUTS gives it without that approximation."
        )
    progress("Scaling the priors")
    latent = {name: drawn[name] for name in found.latent}
    if not (terms := log_priors(problem, latent)):
        raise ModelError("No parameter that is estimated has a prior, so there is none to scale.")
    wanted = quantities(shown) if callable(quantities) else {name: shown[name] for name in names}
    factors = {name: _total(term) for name, term in terms.items()}
    factors |= {ALL: np.sum(list(factors.values()), axis=0)} if len(terms) > 1 else {}
    effects = _effects(factors, _by_element(wanted))
    parameters, prior, posterior = _parameters(problem, latent, terms, seed)
    priors = _priors(factors, effects, parameters)
    if effects[list(POWERS)].isna().any(axis=None):
        notes.append(
            "Where weaker or stronger is empty, the posterior would move too far for these draws "
            "to tell. Fit again with that prior changed."
        )
    if not fit.converged:
        notes.append(f"The fit itself is marked {fit.verdict}")
    notes.insert(0, _finding(priors, parameters))
    return PriorSensitivity(priors, effects, parameters, prior, posterior, tuple(notes))


def _is_maximum(fit: Fit) -> bool:
    return fit.traits.maximises or fit.traits.profiles


@numerics()
def _posterior_normal(fit: Fit, progress: Progress) -> JointNormal:
    """The normal about the mode of the fixed effects' posterior, on the real line."""
    progress("Fitting with every prior")
    joint = Joint(fit.problem.replace(start=warm_start(fit)), bayesian=True)
    marginal = Marginal(joint)
    search = Search(marginal, Laplace().max_iterations, progress)
    search.begin(marginal.at(joint.start[0]))
    if (end := search.best) is None or end.judgement.kind != "minimum":
        raise ModelError(
            "With every prior counted, no mode of the posterior was found from this fit. "
            "Sample it with NUTS, and check that fit."
        )
    return joint_normal(marginal, end.optimum.point, end.optimum.hessian, end.judgement[1])


def _straightened(short: np.ndarray) -> np.ndarray:
    """By the delta method, on the log scale where a site is positive, as its interval is."""
    with np.errstate(all="ignore"):
        return np.where((short > 0).all(axis=0), np.exp(onwards(np.log(short))), onwards(short))


def _total(term: np.ndarray) -> np.ndarray:
    return term.reshape(len(term), -1).sum(axis=1)


def _by_element(draws: Draws) -> dict[str, np.ndarray]:
    """Each element that is a number in every draw."""
    named: dict[str, np.ndarray] = {}
    for name, values in draws.items():
        values = np.asarray(values, float)
        elements = Packing({name: values.shape[1:]}).labels()
        named |= dict(zip(elements, values.reshape(len(values), -1).T, strict=True))
    return {name: values for name, values in named.items() if np.isfinite(values).all()}


def _effects(factors: Draws, quantities: Draws) -> pd.DataFrame:
    rows = []
    for prior, factor in factors.items():
        weights, ks = zip(*(power_scaling.weights(factor, p) for p in POWERS.values()), strict=True)
        for name, values in quantities.items():
            speed = power_scaling.sensitivity(values, factor)
            chance = power_scaling.noise(values, factor)
            means = values.mean(), *(own @ values for own in weights)
            figures = max(ks), power_scaling.shift(values, factor), speed, chance
            rows.append((prior, name, *means, *figures))
    columns = "mean", *POWERS, "pareto_k", "shift", "sensitivity", "noise"
    table = pd.DataFrame(rows, columns=["prior", "quantity", *columns])
    table["pareto_k"] = table["pareto_k"].where(table["pareto_k"] > -np.inf)  # a level prior
    least = np.maximum(THRESHOLD, ABOVE_NOISE * table["noise"])
    return table.assign(moves=table["sensitivity"] >= least)


def _distinct(problem: Problem, names: Collection[str]) -> Iterator[list[tuple[str, int]]]:
    """Each free parameter of these sites, as the site and position of the elements that it sets."""
    free, groups = free_elements(problem), dict[object, list[tuple[str, int]]]()
    shared = by_site("share", problem.share, sites(problem), -1)
    for name in names:
        for at in np.flatnonzero(free[name]).tolist():
            label = shared[name].flat[at]
            groups.setdefault(label if label >= 0 else (name, at), []).append((name, at))
    yield from groups.values()


def _parameters(
    problem: Problem, latent: Draws, terms: Draws, seed: int
) -> tuple[pd.DataFrame, Draws, Draws]:
    found, count = sites(problem), len(next(iter(latent.values())))
    data = replay.observations(problem, latent, list(found.observed), seed)
    likelihood = np.zeros(count)
    for name in found.observed:
        term, seen = data["log_likelihood", name], data["present", name][0]
        likelihood += term[:, seen.any(axis=tuple(range(term.ndim - 1, seen.ndim)))].sum(axis=1)
    fresh = beside_priors(problem, latent, PRIOR_DRAWS, seed)
    elements = {name: Packing({name: found.latent[name]}).labels() for name in terms}
    labels = {name: labels_of(problem, name, found.latent[name]) for name in terms}

    def column(values: np.ndarray, name: str, at: int) -> np.ndarray:
        return values.reshape(-1, len(elements[name]))[:, at]

    def density(name: str, at: int) -> np.ndarray:
        term = terms[name].reshape(count, -1)
        return term[:, at * term.shape[1] // len(elements[name])]

    rows, priors, posteriors = [], {}, {}
    for group in _distinct(problem, terms):
        name, at = group[0]
        element, own = elements[name][at], np.sum([density(*one) for one in group], axis=0)
        posteriors[element] = values = column(latent[name], name, at)
        before, contraction, z = np.full(1, np.nan), np.nan, np.nan
        if ("prior", name) in fresh:
            priors[element] = before = column(fresh["prior", name], name, at)
            lines = (column(fresh[what, name], name, at) for what in ("free_prior", "free"))
            contraction, z = _conflict(*(line[np.isfinite(line)] for line in lines))
        sizes = before.mean(), before.std(), values.mean(), values.std(), contraction
        speeds = (power_scaling.sensitivity(values, factor) for factor in (own, likelihood))
        rows.append((name, element, labels[name][at], *sizes, *speeds, z))
    figures = "prior_mean", "prior_sd", "posterior_mean", "posterior_sd", "contraction"
    scaled = "prior_sensitivity", "likelihood_sensitivity"
    table = pd.DataFrame(rows, columns=["prior", "element", "label", *figures, *scaled, "z"])
    table["p_value"] = 2 * stats.norm.sf(table["z"].abs())
    return table.assign(conflict=holm(table["p_value"].to_numpy()) < LEVEL), priors, posteriors


def _conflict(prior: np.ndarray, posterior: np.ndarray) -> tuple[float, float]:
    """The contraction, and how far the data are from the prior in sds of what it predicts.

    A small contraction is known too roughly to divide by.
    """
    if not (len(prior) and len(posterior) and np.ptp(prior)):
        return np.nan, np.nan
    contraction = 1 - posterior.var() / prior.var()
    removed = prior.var() * max(contraction, LEAST_CONTRACTION)
    return contraction, (posterior.mean() - prior.mean()) / np.sqrt(removed)


def _priors(
    names: Collection[str], effects: pd.DataFrame, parameters: pd.DataFrame
) -> pd.DataFrame:
    rows = []
    for name in names:
        own = parameters[parameters["prior"] == name]
        words = ", ".join(
            dict.fromkeys(label.partition(", ")[0] for label in own["label"] if label)
        )
        moved = effects.loc[(effects["prior"] == name) & effects["moves"], "quantity"]
        against = ", ".join(own.loc[own["conflict"], "element"])
        rows.append((name, words, ", ".join(moved), against, own["contraction"].min()))
    return pd.DataFrame(rows, columns=["prior", "label", "moves", "conflicts", "contraction"])


def _finding(priors: pd.DataFrame, parameters: pd.DataFrame) -> str:
    def named(name: str, label: str) -> str:
        return f"{name} ({label})" if label else name

    moving = priors[priors["moves"] != ""]
    moving = moving[moving["prior"] != ALL] if len(moving) > 1 else moving
    parts = [
        f"the priors together move {row.moves}"
        if row.prior == ALL
        else f"the prior of {named(row.prior, row.label)} moves {row.moves}"
        for row in moving.itertuples()
    ]
    against = [named(r.element, r.label) for r in parameters[parameters["conflict"]].itertuples()]
    more = f" and {len(against) - 6} more" * (len(against) > 6)
    conflicts = f"the data conflict with the prior of {', '.join(against[:6])}{more}"
    parts = parts or ["no prior moves the results"]
    sentence = "; ".join([*parts, conflicts if against else "no prior conflicts with the data"])
    return f"{sentence[0].upper()}{sentence[1:]}."
