"""The No-U-Turn sampler for any NumPyro model, guided by a Laplace fit."""

import hashlib
import os
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from math import ceil, prod

import jax
import numpy as np

from inference.arrays import is_key
from inference.compiler.programs import key_of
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
from inference.sampling import causes, convergence, starts
from inference.sampling.chains import Chains
from inference.sampling.countdown import Countdown
from inference.sampling.journal import Journal
from inference.sampling.kernel import DEEPEST, Kernel
from inference.sampling.record import Record
from inference.sampling.target import Target

WARMUP, PLAIN_WARMUP = 300, 1000
MOST_CHECKED = 500  # elements of a deterministic site; larger tables follow from what is checked
MOST_HALVINGS = 12
RUNNING_ON_MINUTES = 30
WARMING_SHARE = 0.6  # of a time budget, after which warm-up is cut short
HOPELESS_RHAT, HOPELESS_DIVERGENCES = 1.5, 0.02
# For a first guess at the time: seconds for each operation compiled, and each element computed.
COMPILING, COMPUTING, USUAL_STEPS = 0.02, 2e-9, 25


@dataclass(frozen=True, kw_only=True)
class NUTS:
    """Sample the posterior, counting every prior and Jacobian, with the No-U-Turn sampler.

    The posterior is first fitted by Laplace's method, and the sampler moves in coordinates in which
    that fit is standard normal. There the centre and scale of the random effects follow the fixed
    effects, which removes most funnels. A run that is stopped goes on where it was, if it is asked
    for again.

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
        Chains that have not mixed run on, to at most ``2 ** retries`` times their length, and
        `draws` are kept at even spaces. With 0 the run has a fixed length.
    integrate
        Sample only the fixed effects, with the random effects integrated out by Laplace's method
        and then drawn from its normal approximation.
    precondition
        Whether to use a Laplace fit. Without one, warm-up learns the scales alone.
    cores
        How many chains run at once, which changes no draw. By default, as many as there are cores.
    max_minutes
        A time budget. Chains that have not mixed run on until it is spent, whatever their length,
        and they stop then even if they have fewer than `draws`. Without one, they always make
        `draws`, and run on for no longer than half an hour in all.
    halvings
        How many times a step may be halved where the posterior is too narrow for it. With 0 this
        is the plain sampler, which diverges there.
    """

    chains: int = 4
    draws: int = 1000
    warmup: int | None = None
    target_accept: float = 0.8
    max_tree_depth: int = 10
    retries: int = 4
    integrate: bool = False
    precondition: bool = True
    cores: int | None = None
    max_minutes: float | None = None
    halvings: int = 8

    def __post_init__(self) -> None:
        least = {"chains": 1, "draws": 8, "max_tree_depth": 1, "retries": 0, "halvings": 0}
        least |= {
            n: low for n, low in (("warmup", 0), ("cores", 1)) if getattr(self, n) is not None
        }
        require_counts(self, **least)
        for name, most in (("max_tree_depth", DEEPEST), ("halvings", MOST_HALVINGS)):
            if getattr(self, name) > most:
                raise ModelError(f"{name} is {getattr(self, name)}. Give {most} or less.")
        if self.max_minutes is not None and not self.max_minutes > 0:
            raise ModelError(f"max_minutes is {self.max_minutes}. Give a number above 0.")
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
        workers = min(self.cores or _cores(), self.chains)
        pool = ThreadPoolExecutor(workers, "chain")
        try:
            with Countdown(progress) as countdown:
                return self._fit(problem, seed, countdown, pool, workers)
        finally:
            pool.shutdown(cancel_futures=True)

    def _fit(
        self, problem: Problem, seed: int, progress: Countdown, pool: Executor, workers: int
    ) -> Fit:
        progress("Tracing the model")
        joint = Joint(problem, bayesian=True)
        if not joint.fixed.size + joint.random.size * (not self.integrate):
            raise ModelError("There is nothing to sample: every parameter is held or integrated.")
        elements, operations = joint.model.work
        steps = USUAL_STEPS * (self.draws + WARMUP) * self.chains / workers
        progress.expect(2 + COMPILING * operations + COMPUTING * elements * steps, measured=False)
        progress("Compiling")
        with joint.clock.stage("optimise"):
            target = Target(joint, self.precondition, self.integrate, seed, progress)
        progress("Compiling the sampler")
        run = target.transitions(self.max_tree_depth)
        kernel = Kernel(run, target.transport, self.max_tree_depth, self.halvings)
        first = starts.choose(kernel, target.modes, self.chains, seed)
        if first is None:
            return _unsampled(self, joint, seed)
        journal = Journal(self._key(target, seed))
        chains = Chains(kernel, first, seed, pool, journal, progress)
        seconds = 60 * (self.max_minutes or np.inf)
        with joint.clock.stage("warm-up"):
            usual = WARMUP if target.modes else PLAIN_WARMUP
            warmup = usual if self.warmup is None else self.warmup
            chains.planned = warmup + self.draws
            chains.warm_up(warmup, self.target_accept, bool(target.modes), WARMING_SHARE * seconds)
        statistics = counts(joint) | {"chains": self.chains, "warmup": chains.made}
        with joint.clock.stage("sample"):
            posterior, verdict = self._sample(target, chains, seed, seconds, pool, progress)
        journal.close()
        statistics["draws"] = posterior.statistics["lp"].shape[1]
        statistics["transitions"] = chains.made - statistics["warmup"]
        statistics["gradients"] = chains.gradients
        return posterior.summarise(
            self.name,
            problem,
            verdict,
            traits=self.traits,
            seed=seed,
            statistics=statistics,
            timings=joint.clock.seconds,
        )

    def _key(self, target: Target, seed: int) -> str | None:
        """The same for two runs only if they make the same draws, for as long as both last."""
        joint, content = target.joint, hashlib.sha256()
        layouts = joint.fixed.sources, joint.random.sources
        for array in jax.tree.leaves((joint.arguments, layouts, target.transport, target.modes)):
            content.update(
                np.asarray(jax.random.key_data(array) if is_key(array) else array).tobytes()
            )
        options = replace(self, cores=None, max_minutes=None)
        return joint.identity and key_of(NUTS, joint.identity, content.digest(), options, int(seed))

    def _sample(
        self,
        target: Target,
        chains: Chains,
        seed: int,
        seconds: float,
        pool: Executor,
        progress: Countdown,
    ) -> tuple[Posterior, Verdict]:
        """Draw a sample, and lengthen it for as long as that is allowed and could help."""
        joint, record, more = target.joint, Record(self.draws), self.draws
        shapes, latent = joint.reported.shapes, joint.sites.latent
        checked = [n for n, shape in shapes.items() if n in latent or prod(shape) <= MOST_CHECKED]
        while more:
            samples = {}  # the last round's, which may be large
            chains.planned = chains.made + more
            record.add(chains.sample(more, record.length, seconds))
            progress("Checking the chains")
            effects, records = record.kept()
            samples = target.sites(effects, seed, pool)
            discarded = record.divergences - int(records["diverging"].sum())
            verdict = convergence.judge(
                {name: samples[name] for name in checked},
                records,
                self.max_tree_depth,
                joint.problem,
                discarded=discarded,
                mapped=pool.map,
            )
            seconds = 60 * (self.max_minutes or RUNNING_ON_MINUTES)
            spent = chains.spent(seconds)
            more = 0 if spent or target.improper else self._further(verdict, record)
        notes = [causes.gathering(joint, effects, record.edges), *target.notes]
        if verdict.checks["max_rhat"] > 1.1:
            notes.insert(0, causes.separation(joint, effects))
        if record.length > self.draws:
            notes.append(
                f"To mix, each chain ran on to {record.length} transitions, of which {self.draws} "
                "are kept at even spaces."
            )
        if spent and (record.length < self.draws or not verdict.converged):
            notes.append(
                f"The run stopped at its budget of {seconds / 60:g} minutes (max_minutes), "
                f"after {record.length} transitions of each chain."
            )
        messages = (*verdict.messages, *filter(None, notes))
        if target.improper:
            fault = (
                f"The posterior is improper: it is level along {', '.join(target.improper)}, "
                "which the data do not determine. Give each a proper prior."
            )
            verdict, messages = replace(verdict, converged=False), (fault, *messages)
        return Posterior(samples, records), replace(verdict, messages=messages)

    def _further(self, verdict: Verdict, record: Record) -> int:
        """How many more transitions each chain needs to mix, or 0 if more would not help."""
        checks, length = verdict.checks, record.length
        only_tails = convergence.shortfall({**checks, "min_ess_tail": np.inf}) < 1
        too_few = self.chains * self.draws < 4 * convergence.LEAST_ESS and not only_tails
        stuck = length > self.draws and checks["max_rhat"] > HOPELESS_RHAT
        diverging = record.divergences > HOPELESS_DIVERGENCES * length * self.chains
        shortfall = convergence.shortfall(checks)
        if shortfall < 1 or too_few or stuck or diverging or not self.retries:
            return 0
        longest = np.inf if self.max_minutes else self.draws * 2**self.retries
        return int(min(ceil(length * np.clip(1.1 * shortfall, 1.5, 2.5)), longest)) - length


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _unsampled(method: NUTS, joint: Joint, seed: int) -> Fit:
    """The result where no chain could start."""
    messages = explain_failure(Marginal(joint), *joint.start).messages
    checks = {"max_rhat": np.nan, "min_ess_bulk": 0.0, "divergences": 0, "divergences_discarded": 0}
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
