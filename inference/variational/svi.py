"""Stochastic variational inference for any NumPyro model, checked by its Pareto k."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from inference.compiler.runtime import numerics
from inference.errors import ModelError
from inference.marginal.objective import Marginal
from inference.marginal.report import counts, unstarted
from inference.method import require_counts
from inference.model.joint import Joint
from inference.model.labels import with_label
from inference.problem import Problem
from inference.progress import Progress, silent
from inference.results.estimates import Traits
from inference.results.fit import Fit
from inference.results.posterior import Posterior
from inference.variational.ascent import climb, densities, laplace_start
from inference.variational.guides import Guide, MeanField
from inference.variational.verdict import judge

GUIDES = {"full-rank": Guide, "mean-field": MeanField}
FIRST_SD = 0.1
UNGUIDED = "Laplace's method found no mode, so the guide began at the starting values."


@dataclass(frozen=True, kw_only=True)
class SVI:
    """Approximate the posterior by a normal, the guide, that maximises the evidence lower bound.

    The guide is normal on the real line, and starts from a Laplace fit of the posterior. It tends
    to be too narrow, most of all for variances. The verdict rests on the Pareto k of its draws'
    importance weights, which few models with hundreds of random effects pass.

    Parameters
    ----------
    guide
        ``full-rank`` learns every correlation, and ``mean-field`` has none.
    steps, particles
        The number of steps, and of draws that each averages over, which must be even.
    draws
        How many draws of the final guide are checked, and kept.
    """

    name: ClassVar[str] = "svi"
    traits: ClassVar[Traits] = Traits(samples=True)
    guide: Literal["full-rank", "mean-field"] = "full-rank"
    steps: int = 1000
    particles: int = 32
    draws: int = 4000

    def __post_init__(self) -> None:
        require_counts(self, steps=1, particles=2, draws=100)
        if self.particles % 2:
            raise ModelError(f"particles is {self.particles}. Give an even number.")
        if self.guide not in GUIDES:
            raise ModelError(f"guide is {self.guide!r}. Give {' or '.join(GUIDES)}.")

    @numerics()
    def fit(self, problem: Problem, *, seed: int = 0, progress: Progress = silent) -> Fit:
        """Fit the guide to `problem`, counting every prior and Jacobian, and draw from it."""
        progress("Tracing the model")
        joint, rng = Joint(problem, bayesian=True), np.random.default_rng(seed)
        if not (size := joint.fixed.size + joint.random.size):
            raise ModelError("There is nothing to approximate: every parameter is held.")
        progress("Compiling")
        marginal, timings = Marginal(joint), joint.clock.seconds
        with joint.clock.stage("optimise"), np.errstate(all="ignore"):
            start = laplace_start(marginal, seed, progress)
            guide = GUIDES[self.guide](*start or (np.append(*joint.start), FIRST_SD * np.eye(size)))
            climb(guide, marginal.derivatives, self.steps, self.particles // 2, rng, progress)
        progress("Checking the guide")
        with joint.clock.stage("sample"), np.errstate(all="ignore"):
            noise = rng.standard_normal((self.draws, size))
            effects = guide.mean + guide.offsets(noise)
            lp = -densities(marginal.derivatives, effects)[0]
            if (kept := np.isfinite(lp)).sum() < 2:
                report = unstarted(marginal)
                return Fit(
                    method=self.name, traits=self.traits, problem=problem, seed=seed, **report
                )
            own = -(np.square(noise).sum(axis=1) + size * np.log(2 * np.pi)) / 2 - guide.log_det
            log_weights = np.where(kept, lp - own, -np.inf)
            names = joint.fixed.labels + joint.random.labels
            verdict = judge(log_weights, effects, lambda at: with_label(problem, names[at]))
            posterior = Posterior(_sites(joint, effects[kept]), {"lp": lp[None, kept]})
        verdict = replace(verdict, messages=verdict.messages + (UNGUIDED,) * (start is None))
        figures = {"elbo": log_weights[kept].mean(), "steps": self.steps, "draws": int(kept.sum())}
        return posterior.summarise(
            self.name,
            problem,
            verdict,
            seed=seed,
            statistics=counts(joint) | figures,
            timings=timings,
        )


def _sites(joint: Joint, effects: np.ndarray) -> dict[str, np.ndarray]:
    """Every latent and deterministic site at these rows of θ and u, as one chain."""
    values, (theta, u) = (
        joint.compile(joint.values, light=True),
        np.split(effects, [joint.fixed.size], 1),
    )
    rows = np.empty((1, len(effects), joint.reported.size))
    for at, point in enumerate(zip(joint.fixed.expand(theta), joint.random.expand(u), strict=True)):
        rows[0, at] = values(*point, joint.arguments)
    return joint.reported.unpack(rows)
