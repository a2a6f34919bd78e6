"""The No-U-Turn sampler for any NumPyro model, guided by a Laplace fit."""

from dataclasses import dataclass, replace
from math import prod

import numpy as np

from inference.compiler.runtime import numerics
from inference.errors import ModelError
from inference.marginal.convergence import explain_failure
from inference.marginal.objective import Marginal
from inference.marginal.report import counts
from inference.method import require_counts
from inference.model.joint import Joint
from inference.problem import Problem
from inference.progress import Progress, silent
from inference.results.estimates import Traits, Verdict
from inference.results.fit import Fit
from inference.results.posterior import Posterior
from inference.sampling import convergence
from inference.sampling.chains import Chains, NoStart, every_other
from inference.sampling.kernel import DEEPEST, State
from inference.sampling.target import Target

WARMUP, PLAIN_WARMUP = 300, 1000
MOST_CHECKED = 500  # elements of a deterministic site; larger tables follow from what is checked
RECORDS = {
    "lp": float,
    "energy": float,
    "acceptance_rate": float,
    "step_size": float,
    "n_steps": int,
    "tree_depth": int,
    "diverging": bool,
}


@dataclass(frozen=True, kw_only=True)
class NUTS:
    """Sample the posterior, counting every prior and Jacobian, with NumPyro's No-U-Turn sampler.

    The posterior is first fitted by Laplace's method, and the sampler moves in coordinates in which
    that fit is standard normal. There the centre and scale of the random effects follow the fixed
    effects, which removes most funnels. All chains start near one mode, so R-hat may miss another.

    Parameters
    ----------
    chains, draws
        The number of chains, and of draws kept from each.
    warmup
        Transitions of each chain that tune the sampler: 300, or 1000 with no Laplace fit.
    target_accept
        The acceptance rate that sets the step size. A higher one takes smaller steps.
    max_tree_depth
        A transition takes fewer than ``2 ** max_tree_depth`` steps.
    retries
        How many times sampling may begin again with half the step size after a divergence, and how
        many times chains that have not mixed may be doubled in length and thinned.
    integrate
        Sample only the fixed effects, with the random effects integrated out by Laplace's method
        and then drawn from its normal approximation.
    precondition
        Whether to use a Laplace fit. Without one, warm-up learns a scale for each parameter.
    cores
        How many chains run at once, which changes no draw. By default, as many as there are cores.
    """

    chains: int = 4
    draws: int = 1000
    warmup: int | None = None
    target_accept: float = 0.9
    max_tree_depth: int = 10
    retries: int = 3
    integrate: bool = False
    precondition: bool = True
    cores: int | None = None

    def __post_init__(self) -> None:
        least = {"chains": 1, "draws": 8, "max_tree_depth": 1, "retries": 0}
        least |= {
            n: low for n, low in (("warmup", 0), ("cores", 1)) if getattr(self, n) is not None
        }
        require_counts(self, **least)
        if self.max_tree_depth > DEEPEST:
            raise ModelError(f"max_tree_depth is {self.max_tree_depth}. Give {DEEPEST} or less.")
        if not 0 < self.target_accept < 1:
            raise ModelError(f"target_accept is {self.target_accept}. Give one between 0 and 1.")

    @property
    def name(self) -> str:
        return "nuts-laplace" if self.integrate else "nuts"

    @property
    def traits(self) -> Traits:
        return Traits(samples=True, integrates=self.integrate)

    @numerics()
    def fit(self, problem: Problem, *, seed: int = 0, progress: Progress = silent) -> Fit:
        """Sample `problem`. The same `seed` gives the same draws on any number of cores."""
        progress("Tracing the model")
        joint = Joint(problem, bayesian=True)
        if not joint.fixed.size + joint.random.size * (not self.integrate):
            raise ModelError("There is nothing to sample: every parameter is held or integrated.")
        progress("Compiling")
        with joint.clock.stage("optimise"):
            target = Target(joint, self.precondition, self.integrate, seed, progress)
        *seeds, last = np.random.SeedSequence(seed).spawn(self.chains + 1)
        cores = 1 if target.integrated else self.cores  # its arithmetic holds the interpreter
        try:
            chains = Chains(
                target.kernel, seeds, self.max_tree_depth, cores, progress, target.origins
            )
        except NoStart:
            return _unsampled(self, joint, seed)
        with joint.clock.stage("warm-up"):
            usual = WARMUP if target.guided else PLAIN_WARMUP
            warmup = usual if self.warmup is None else self.warmup
            chains.warm_up(warmup, self.target_accept, target.guided)
        with joint.clock.stage("sample"):
            posterior, verdict = self._sample(target, chains, np.random.default_rng(last), progress)
        statistics = counts(joint) | {
            "chains": self.chains,
            "draws": self.draws,
            "warmup": warmup,
            "gradients": chains.gradients,
        }
        return posterior.summarise(
            self.name,
            problem,
            verdict,
            traits=self.traits,
            seed=seed,
            statistics=statistics,
            timings=joint.clock.seconds,
        )

    def _sample(
        self, target: Target, chains: Chains, rng: np.random.Generator, progress: Progress
    ) -> tuple[Posterior, Verdict]:
        """Draw a sample, and mend it for as long as that is allowed and could help."""
        shapes, latent = target.joint.reported.shapes, target.joint.sites.latent
        checked = [n for n, shape in shapes.items() if n in latent or prod(shape) <= MOST_CHECKED]
        runs: list[list[State]] = []
        halvings = doublings = 0
        while True:
            may_halve = halvings < self.retries
            more = chains.sample(self.draws, 2 ** max(doublings - bool(runs), 0), may_halve)
            if may_halve and any(state.diverging for run in more for state in run):
                progress("Halving the step size, after a divergence")
                chains.step_size, halvings, runs = chains.step_size / 2, halvings + 1, []
                continue
            runs = every_other(runs, more) if runs else more
            progress("Checking the chains")
            effects, records = target.effects(runs, rng), _records(runs)
            samples = target.sites(effects, checked)
            verdict = convergence.judge(samples, records, chains.depth, target.joint.problem)
            if target.improper or not self._worth_doubling(verdict, self.retries - doublings):
                break
            doublings += 1
        notes = list(target.notes)
        if halvings:
            notes.append(f"After divergences, sampling began again at 1/{2**halvings} of the step.")
        if doublings:
            notes.append(f"The chains ran on to mix, and one draw in {2**doublings} is kept.")
        if target.improper:
            fault = (
                f"The posterior is improper: it is level along {', '.join(target.improper)}, "
                "which the data do not determine. Give each a proper prior."
            )
            verdict = replace(verdict, converged=False, messages=(fault, *verdict.messages))
        verdict = replace(verdict, messages=(*verdict.messages, *notes))
        return Posterior(target.sites(effects, shapes), records), verdict

    def _worth_doubling(self, verdict: Verdict, left: int) -> bool:
        """Not if there are too few draws to pass however independent, or the chains are stuck."""
        if verdict.converged or verdict.checks["divergences"] or not left:
            return False
        within_reach = verdict.checks["min_ess_bulk"] * 2**left > convergence.LEAST_ESS / 2
        return within_reach and self.chains * self.draws >= 4 * convergence.LEAST_ESS


def _records(runs: list[list[State]]) -> dict[str, np.ndarray]:
    return {
        name: np.array([[getattr(state, name) for state in run] for run in runs]).astype(kind)
        for name, kind in RECORDS.items()
    }


def _unsampled(method: NUTS, joint: Joint, seed: int) -> Fit:
    """The result where no chain could start."""
    messages = explain_failure(Marginal(joint), *joint.start).messages
    checks = {"max_rhat": np.nan, "min_ess_bulk": 0.0, "divergences": 0}
    nan = joint.reported.unpack(np.full(joint.reported.size, np.nan))
    verdict = Verdict(False, messages, checks)
    return Fit(
        method=method.name,
        traits=method.traits,
        problem=joint.problem,
        seed=seed,
        verdict=verdict,
        estimate=nan,
        se=nan,
        lower=nan,
        upper=nan,
    )
