"""Laplace marginal maximum likelihood, for any NumPyro model."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from inference.compiler.runtime import numerics
from inference.errors import require_sites
from inference.marginal.minima import minima_details
from inference.marginal.objective import Marginal
from inference.marginal.report import add_notes, conclude, unstarted
from inference.marginal.search import RETRIES, Search
from inference.marginal.standard_errors import SiteJacobian
from inference.marginal.starts import Start
from inference.method import require_counts
from inference.model.joint import Joint
from inference.model.tracing import sites
from inference.problem import Problem
from inference.progress import Progress, silent
from inference.results.estimates import Traits
from inference.results.fit import Fit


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
    starts
        How many starts to search from: by default one, or 8 to 20 if the problem says that it has
        `several_minima`. With several, the fit is the lowest verified minimum, and its ``details``
        describe them all, as ``minima`` and ``sites_at_minima``.
    retries
        How many more starts may be tried while no search has converged. The verdict says if any
        were. With 0, and no number of `starts`, the fit is wherever the problem's start leads.
    """

    name: ClassVar[str] = "laplace"
    traits: ClassVar[Traits] = Traits(maximises=True, integrates=True)
    max_iterations: int = 2000
    starts: int | None = None
    retries: int = RETRIES

    def __post_init__(self) -> None:
        require_counts(self, retries=0, **({} if self.starts is None else {"starts": 1}))

    @numerics()
    def fit(
        self,
        problem: Problem,
        *,
        seed: int = 0,
        progress: Progress = silent,
        candidates: Iterable[Start] = (),
    ) -> Fit:
        """Fit `problem`. Starts after its own are any `candidates`, and then drawn from `seed`."""
        progress("Tracing the model")
        joint = Joint(problem)
        require_sites("supports", problem.supports, joint.sites.derived)
        progress("Compiling")
        marginal, jacobian = Marginal(joint), SiteJacobian(joint)
        search = Search(marginal, self.max_iterations, progress)
        with joint.clock.stage("optimise"):
            search.begin(marginal.at(joint.start[0]))
            search.widen(seed, starts=self.starts, retries=self.retries, given=candidates)
        if (end := search.best) is None:
            report = unstarted(marginal)
        else:
            progress("Computing standard errors")
            with joint.clock.stage("standard errors"):
                report = conclude(marginal, jacobian, end)
            counts, deviance = report["statistics"], 2 * end.value
            counts["aic"] = deviance + 2 * counts["n_fixed"]
            counts["bic"] = deviance + np.log(max(counts["n_observations"], 1)) * counts["n_fixed"]
            counts["iterations"] = end.optimum.iterations
            counts["newton_steps"] = marginal.newton_steps
        add_notes(report, search.notes())
        if search.tried > 1:
            report["statistics"] |= {"starts": search.tried, "minima": len(search.minima)}
        if search.several and search.minima:
            report["details"] = minima_details(joint, search.minima)
        return Fit(
            method=self.name,
            traits=self.traits,
            problem=problem,
            seed=seed,
            timings=joint.clock.seconds,
            **report,
        )


def laplace(
    model: Callable[..., object],
    model_args: Sequence[object] = (),
    model_kwargs: Mapping[str, object] | None = None,
    random: Collection[str] = (),
    *,
    priors: bool = True,
    start: Mapping[str, ArrayLike] | None = None,
    hold: Mapping[str, ArrayLike] | None = None,
    share: Mapping[str, ArrayLike] | None = None,
) -> Fit:
    """Fit a NumPyro model by `Laplace`, integrating out the `random` sites.

    The priors of the other latent sites count as penalties unless `priors` is false. `start`,
    `hold` and `share` are as in `Problem`, which has further options.
    """
    problem = Problem(model, model_args, model_kwargs or {}, random=random)
    problem = problem.replace(start=start or {}, hold=hold or {}, share=share or {})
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
    def vector(self, values: Mapping[str, ArrayLike]) -> np.ndarray:
        """The argument that stands for these natural values of the sites, and starts elsewhere."""
        return self._joint.locate({**self._joint.problem.start, **values})[0]

    @numerics()
    def __call__(self, theta: ArrayLike) -> tuple[float, np.ndarray]:
        """The objective and its exact gradient: infinity and NaN where there is no mode."""
        point = self._marginal.at(np.array(theta, dtype=float))
        return (
            (point.value, point.gradient) if point else (np.inf, np.full(len(self.names), np.nan))
        )
