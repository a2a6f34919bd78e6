"""The No-U-Turn sampler for any NumPyro model, guided by a Laplace fit."""

from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from inference.errors import ModelError
from inference.joint import Joint
from inference.marginal import Marginal, Point
from inference.method import Progress, silent
from inference.optimise import minimise
from inference.posterior import Posterior
from inference.problem import Problem
from inference.result import COLUMNS, Fit, Verdict
from inference.runtime import numerics
from inference.sampling import diagnostics
from inference.sampling.chains import Chains, NoStart, every_other
from inference.sampling.funnels import from_laplace
from inference.sampling.integrated import Integrated
from inference.sampling.kernel import DEEPEST, Kernel, State, joint_kernel
from inference.sampling.transport import plain
from inference.verdict import explain_failure, judge

WARMUP, PLAIN_WARMUP = 300, 1000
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
        How many times a sample that fails its checks is mended. One that diverged is drawn again
        with half the step size. Any other is doubled in length and thinned. The verdict says so.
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
        for name, low in least.items():
            if not isinstance(value := getattr(self, name), Integral) or int(value) < low:
                raise ModelError(f"{name} is {value!r}. Give a whole number, {low} or more.")
        if self.max_tree_depth > DEEPEST:
            raise ModelError(f"max_tree_depth is {self.max_tree_depth}. Give {DEEPEST} or less.")
        if not 0 < self.target_accept < 1:
            raise ModelError(f"target_accept is {self.target_accept}. Give one between 0 and 1.")

    @property
    def name(self) -> str:
        return "nuts-laplace" if self.integrate else "nuts"

    @numerics()
    def fit(self, problem: Problem, *, seed: int = 0, progress: Progress = silent) -> Fit:
        """Sample `problem`. The same `seed` gives the same draws on any number of cores."""
        progress("Tracing the model")
        joint = Joint(problem, bayesian=True)
        if not joint.fixed.size + joint.random.size * (not self.integrate):
            raise ModelError("There is nothing to sample: every parameter is held or integrated.")
        progress("Compiling")
        with joint.clock.stage("optimise"):
            target = _Target(joint, self, progress)
        *seeds, last = np.random.SeedSequence(seed).spawn(self.chains + 1)
        cores = 1 if target.integrated else self.cores  # its arithmetic holds the interpreter
        progress("Compiling the sampler")
        try:
            chains = Chains(target.kernel, seeds, self.max_tree_depth, cores, progress)
        except NoStart:
            return _unsampled(self.name, joint, seed)
        with joint.clock.stage("warm-up"):
            usual = WARMUP if target.guided else PLAIN_WARMUP
            warmup = usual if self.warmup is None else self.warmup
            chains.warm_up(warmup, self.target_accept, target.guided)
        with joint.clock.stage("sample"):
            posterior, verdict = self._sample(target, chains, np.random.default_rng(last), progress)
        found = joint.describe(*joint.start)
        statistics = {
            "n_fixed": joint.fixed.size,
            "n_random": joint.random.size,
            "n_observations": int(sum(found["count", name] for name in joint.sites.observed)),
            "chains": self.chains,
            "draws": self.draws,
            "warmup": warmup,
            "gradients": chains.gradients,
        }
        return posterior.summarise(
            self.name,
            problem,
            verdict,
            seed=seed,
            statistics=statistics,
            timings=joint.clock.seconds,
        )

    def _sample(
        self, target: "_Target", chains: Chains, rng: np.random.Generator, progress: Progress
    ) -> tuple[Posterior, Verdict]:
        thin, notes, runs = 1, list(target.notes), chains.sample(self.draws, 1)
        for left in range(self.retries, -1, -1):
            progress("Checking the chains")
            posterior = target.posterior(runs, rng)
            verdict = diagnostics.judge(posterior.samples, posterior.statistics, chains.depth)
            if verdict.converged or not left:
                break
            if diverged := verdict.checks["divergences"]:
                chains.step_size /= 2
                notes.append(
                    f"A sample with divergences ({diverged}) was drawn again with half the step."
                )
                progress(notes[-1])
                runs = chains.sample(self.draws, thin)
            elif self.chains * self.draws >= 4 * diagnostics.LEAST_ESS:  # or no thinning would do
                runs = every_other(runs, chains.sample(self.draws, thin))
                thin *= 2
            else:
                break
        if thin > 1:
            notes.append(
                f"The chains mixed slowly, so they ran on, and one draw in {thin} is kept."
            )
        return posterior, replace(verdict, messages=(*verdict.messages, *notes))


class _Target:
    """What the chains move in, and the way back from there to the model's sites."""

    def __init__(self, joint: Joint, options: NUTS, progress: Progress) -> None:
        self.joint = joint
        self.notes: list[str] = []
        self._values = joint.compile(joint.values, light=True)
        integrate = options.integrate and joint.random.size > 0
        marginal = Marginal(joint) if options.precondition or integrate else None
        point = marginal.at(joint.start[0]) if marginal else None
        mode = self._mode(marginal, point, progress) if marginal and options.precondition else None
        self.guided = mode is not None
        self.integrated: Integrated | None = None
        self.kernel: Kernel
        if marginal and integrate:
            self.integrated = Integrated(marginal, mode[0] if mode else point)
            transport = plain(joint.start[0], np.zeros(0))
            if mode:
                transport |= {"theta": mode[0].theta, "root": np.linalg.cholesky(mode[1])}
            self.kernel = self.integrated.kernel(transport)
        else:
            transport = from_laplace(marginal, *mode) if marginal and mode else plain(*joint.start)
            self.kernel = joint_kernel(joint, transport)

    def _mode(
        self, marginal: Marginal, first: Point | None, progress: Progress
    ) -> tuple[Point, np.ndarray] | None:
        """The mode of θ's marginal posterior with its covariance, or None and a note on why not."""
        if first is None:
            verdict = explain_failure(marginal, *self.joint.start)
        else:
            optimum = minimise(marginal, first, 1000, progress)
            verdict, covariance, _ = judge(marginal, optimum)
            if verdict.checks["positive_definite"] and not verdict.boundary:
                return optimum.point, covariance
        reason = verdict.messages[0].split(". ")[0].rstrip(".")
        self.notes.append(
            f"Laplace's method found no mode to guide the sampler, which tuned itself. {reason}."
        )
        progress(self.notes[-1])
        return None

    def posterior(self, runs: list[list[State]], rng: np.random.Generator) -> Posterior:
        """Every site at each state, and the sampler's records."""
        joint = self.joint
        values = np.empty((len(runs), len(runs[0]), joint.reported.size))
        for chain, draw in np.ndindex(values.shape[:2]):
            effects = runs[chain][draw].effects
            effects = self.integrated.complete(effects, rng) if self.integrated else effects
            theta, u = effects[: joint.fixed.size], effects[joint.fixed.size :]
            point = joint.fixed.expand(theta), joint.random.expand(u)
            values[chain, draw] = self._values(*point, joint.arguments)
        records = {
            name: np.array([[getattr(state, name) for state in run] for run in runs]).astype(kind)
            for name, kind in RECORDS.items()
        }
        return Posterior(joint.reported.unpack(values), records)


def _unsampled(name: str, joint: Joint, seed: int) -> Fit:
    """The result where no chain could start."""
    messages = explain_failure(Marginal(joint), *joint.start).messages
    checks = {"max_rhat": np.nan, "min_ess_bulk": 0.0, "divergences": 0}
    unknown = dict.fromkeys(COLUMNS, joint.reported.unpack(np.full(joint.reported.size, np.nan)))
    verdict = Verdict(False, messages, checks)
    return Fit(method=name, problem=joint.problem, seed=seed, verdict=verdict, **unknown)  # type: ignore[arg-type]
