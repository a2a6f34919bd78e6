"""Fit one problem by several methods, and say where and why their answers differ."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import jax
import numpy as np

from inference.comparison import causes, gaps
from inference.comparison.importance import ImportanceCheck, importance_check
from inference.comparison.kinds import is_chain, is_laplace, profile_of, sample_of
from inference.errors import ModelError, require_sites
from inference.marginal.laplace import Laplace
from inference.method import Method, fit_by
from inference.model import tracing
from inference.problem import Problem
from inference.progress import Progress, silent
from inference.results.estimates import Frozen
from inference.results.fit import Fit
from inference.results.normal import JointNormal
from inference.sampling.nuts import NUTS

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison:
    """The result of `compare`. Printed, it gives its notes.

    Attributes
    ----------
    fits
        Each fit, under its own name or its method's. A name that is repeated gets a number.
    reference
        What the others are measured against: Markov chains, else any sample, else the first fit.
    table
        A row for each quantity and each other method. ``gap`` is the method's estimate less the
        reference's, in standard errors of the reference. Its ``mc_error``, and the parts due to
        ``prior``, ``skewness`` and ``approximation``, are in the same unit.
    check
        The check of the Laplace approximation, if there is a Laplace fit with random effects.
    notes
        Sentences on where the methods differ, and on why as far as the evidence shows.
    """

    fits: Mapping[str, Fit]
    reference: str
    table: "pd.DataFrame"
    check: ImportanceCheck | None
    notes: tuple[str, ...]

    @property
    def converged(self) -> bool:
        return all(fit.converged for fit in self.fits.values())

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.fits)}{'. NOT CONVERGED' * (not self.converged)}>"

    def __str__(self) -> str:
        return "\n".join(self.notes)

    def _repr_html_(self) -> str:
        from inference.results import overview  # pandas is slow to import

        title = f"Comparison of {', '.join(self.fits)}"
        return overview.of_comparison(title, self.fits, self.table, self.notes)


def compare(
    source: Problem | Sequence[Fit] | Mapping[str, Fit],
    methods: Sequence[Method] | None = None,
    *,
    sites: Sequence[str] | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Comparison:
    """Fit a problem by each method, or take fits that are already made, and compare them.

    Parameters
    ----------
    source
        A problem, or two or more fits of one: in a list, or under names of your own.
    methods
        Two or more objects that follow `Method`. By default, `Laplace` and `NUTS`.
    sites
        What to compare. By default, the fixed effects and the deterministic numbers and vectors.
    """
    sites = [sites] if isinstance(sites, str) else sites
    if not isinstance(source, Problem):
        if methods is not None:
            raise ModelError("Fits need no methods. To fit again, give the problem.")
        return of_fits(source, sites, seed, progress)
    methods = [Laplace(), NUTS()] if methods is None else methods
    if not isinstance(methods, Sequence) or len(methods) < 2:
        raise ModelError("A comparison needs a list of two methods or more.")
    for method in methods:
        if not isinstance(method, Method) or isinstance(method, type):
            raise ModelError(f"{method!r} is not a method. Give one such as inference.Laplace().")
    if sites:
        found = tracing.sites(source)
        require_sites("sites", sites, found.latent | found.derived)
    fits = [fit_by(m, source, seed, announcing(m.name, progress)) for m in methods]
    return of_fits(fits, sites, seed, progress)


def announcing(name: str, progress: Progress) -> Progress:
    """`progress`, with the method's name after each message."""
    return lambda message: progress(f"{message} ({name})")


def of_fits(
    given: Sequence[Fit] | Mapping[str, Fit],
    sites: Sequence[str] | None,
    seed: int,
    progress: Progress,
    difference: str = "",
) -> Comparison:
    """Compare fits. `difference` is any known way in which they are not of the same problem."""
    import pandas as pd

    fits = list(given.values() if isinstance(given, Mapping) else given)
    if len(fits) < 2 or not all(isinstance(fit, Fit) for fit in fits):
        raise ModelError("A comparison needs a Problem, or a list of two fits or more.")
    names = [*map(str, given)] if isinstance(given, Mapping) else [fit.method for fit in fits]
    named = dict(zip(unique(names), fits, strict=True))
    name = max(named, key=lambda name: _standing(named[name]))
    reference, sites = named[name], _sites(fits, sites)
    difference = difference or next(filter(None, (_difference(f, reference) for f in fits)), "")
    notes = [f"{n} has {fit.verdict}" for n, fit in named.items() if not fit.converged]
    if difference:
        notes.append(f"These fits differ in {difference}, so a gap need not be the method's.")
    runnable = not any(getattr(fit.problem.model, "absent", False) for fit in fits)
    laplace = next((fit for fit in fits if is_laplace(fit) and _integrates(fit)), None)
    progress("Checking the Laplace approximation")
    check = importance_check(laplace, seed=seed) if laplace and runnable else None
    progress("Comparing the fits")
    errors, frames = {site: gaps.mc_error(reference, site) for site in sites}, []
    sampled = sample_of(reference) is not None
    unit = "posterior standard deviations" if sampled else "standard errors"
    for method, fit in named.items():
        if method == name:
            continue
        told = runnable and fit.converged and not difference
        parts = causes.split(fit, reference, named, check, sites) if told else {}
        rows = [gaps.rows(site, fit, reference, errors[site], parts) for site in sites]
        table = pd.concat(rows, ignore_index=True)
        table.insert(2, "method", method)
        table.insert(5, "reference", name)
        frames.append(table)
        notes.append(" ".join(gaps.sentences(table, method, name, unit)))
    table = pd.concat(frames, ignore_index=True)
    if all(fit.converged for fit in fits):
        notes.insert(0, gaps.overview(table, unit, "fits" if difference else "methods"))
    notes += [*gaps.closed_by_profile(table, named), *_profiled(named)]
    if check:
        untold = not check.reliable and (table["cause"] == "unknown").any()
        hint = " To measure its effect, add the method nuts-laplace." * bool(untold)
        notes.append(f"{check}{hint}")
    return Comparison(fits=Frozen(named), reference=name, table=table, check=check, notes=(*notes,))


def unique(names: Sequence[str]) -> list[str]:
    """`names`, with a number after any that came before."""
    taken: list[str] = []
    for name in names:
        options = (name, *(f"{name}-{number}" for number in range(2, len(names) + 2)))
        taken.append(next(option for option in options if option not in taken))
    return taken


def _standing(fit: Fit) -> tuple[bool, ...]:
    chain = is_chain(fit)
    exact = chain and not fit.traits.integrates
    return exact, chain, sample_of(fit) is not None, fit.converged


def _integrates(fit: Fit) -> bool:
    return isinstance(fit.uncertainty, JointNormal) and len(fit.uncertainty.u) > 0


def _sites(fits: Sequence[Fit], wanted: Sequence[str] | None) -> list[str]:
    """The wanted sites that every fit has, with some elements in common."""
    first = fits[0]
    if wanted:
        require_sites("sites", wanted, {site for fit in fits for site in fit.estimate})
    else:
        wanted = [site for site, value in first.estimate.items() if np.ndim(value) <= 1]
        wanted = [site for site in wanted if site not in first.problem.random] or wanted
    shared = [site for site in dict.fromkeys(wanted) if all(site in f.estimate for f in fits)]
    alike = [s for s in shared if all(len(gaps.shared(fit, first, s)[0]) for fit in fits)]
    if not alike:
        raise ModelError("These fits have no site in common. Compare fits of one model.")
    return alike


def _difference(fit: Fit, other: Fit) -> str:
    """What tells the problems of two fits apart, as far as numbers can."""

    def numbers(tree: object) -> list[np.ndarray]:
        leaves = jax.tree.leaves(tree)
        return [np.asarray(x) for x in leaves if isinstance(x, np.ndarray | jax.Array | float)]

    def held(problem: Problem) -> dict[str, np.ndarray]:
        values = {site: np.asarray(value, float) for site, value in problem.hold.items()}
        return {site: value[~np.isnan(value)] for site, value in values.items() if _any(value)}

    views: dict[str, Callable[[Problem], object]] = {
        "their data": lambda problem: (tuple(problem.args), dict(problem.kwargs)),
        "the values that they hold": held,
        "their priors": lambda problem: dict(problem.priors),
    }
    for words, view in views.items():
        ours, theirs = numbers(view(fit.problem)), numbers(view(other.problem))
        pairs = zip(ours, theirs, strict=False)
        if len(ours) != len(theirs) or not all(_equal(*pair) for pair in pairs):
            return words
    return ""


def _any(held: np.ndarray) -> bool:
    return not np.isnan(held).all()


def _equal(one: np.ndarray, other: np.ndarray) -> bool:
    return np.array_equal(one, other, equal_nan=one.dtype.kind == other.dtype.kind == "f")


def _profiled(fits: Mapping[str, Fit]) -> Iterator[str]:
    """Each method's answer for a parameter that was profiled."""
    curves = [found for found in map(profile_of, fits.values()) if found is not None]
    for name in dict.fromkeys(str(name) for c in curves for name in c["parameter"].values):
        site, index = element(name)
        answers = []
        for method, fit in fits.items():
            if site in fit.estimate:
                value, low, high = (
                    c[site][index].item() for c in (fit.estimate, fit.lower, fit.upper)
                )
                answers.append(f"{value:.3g} ({low:.3g} to {high:.3g}) by {method}")
        yield f"With 95% intervals, {name} is {', '.join(answers)}."


def element(name: str) -> tuple[str, tuple[int, ...]]:
    """The site and the position of a profiled parameter such as ``log_sd[0]``."""
    site, _, index = name.removesuffix("]").partition("[")
    return site, tuple(int(at) for at in index.split(",") if at)
