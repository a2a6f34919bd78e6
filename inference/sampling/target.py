"""What the chains move in, and the way back from there to the model's sites."""

from collections.abc import Collection

import numpy as np

from inference.marginal.convergence import explain_failure
from inference.marginal.objective import Marginal, Point
from inference.marginal.search import End, Search
from inference.model.joint import Joint
from inference.problem import Problem
from inference.progress import Progress
from inference.sampling.funnels import from_laplace
from inference.sampling.integrated import Integrated
from inference.sampling.kernel import State, joint_kernel
from inference.sampling.transport import Transport, plain

MOST_ITERATIONS, RETRIES = 500, 4


class Target:
    """A posterior, with the kernel that samples it.

    Attributes
    ----------
    guided
        Whether the kernel's coordinates come from a Laplace fit.
    integrated
        The marginal density, if the kernel moves only the fixed effects.
    notes
        Any sites that have no prior, and why there is no Laplace fit if one was wanted.
    improper
        The sites with no prior along which the posterior was found to be level.
    origins
        With no guide, the places about which chains may start, in the kernel's coordinates.
    """

    def __init__(
        self, joint: Joint, precondition: bool, integrate: bool, seed: int, progress: Progress
    ) -> None:
        self.joint = joint
        self.notes: list[str] = []
        self.improper: list[str] = []
        free = [name for name, held in joint.held.items() if np.isnan(held).any()]
        if bare := [name for name in free if name not in joint.counted]:
            self.notes.append(
                f"The param sites {', '.join(bare)} have flat priors, so the posterior may be "
                "improper. Write them as sample sites."
            )
        self._values = joint.compile(joint.values, light=True)
        integrate = integrate and joint.random.size > 0
        marginal = Marginal(joint) if precondition or integrate else None
        first = marginal.at(joint.start[0]) if marginal else None
        mode = self._mode(marginal, first, seed, progress) if marginal and precondition else None
        self.guided = mode is not None
        self.integrated: Integrated | None = None
        progress("Compiling the sampler")
        if marginal and integrate:
            self.integrated = Integrated(marginal, mode[0] if mode else first)
            transport = plain(joint.start[0], np.zeros(0))
            if mode:
                transport |= {"theta": mode[0].theta, "root": np.linalg.cholesky(mode[1])}
            self.kernel = self.integrated.kernel(transport)
        else:
            transport = from_laplace(marginal, *mode) if marginal and mode else plain(*joint.start)
            self.kernel = joint_kernel(joint, transport)
        self.origins = [] if self.guided else _origins(transport)

    def _mode(
        self, marginal: Marginal, first: Point | None, seed: int, progress: Progress
    ) -> tuple[Point, np.ndarray] | None:
        """The mode of θ's marginal posterior with its covariance, or None and a note on why not."""
        search = Search(marginal, MOST_ITERATIONS, progress, _posterior)
        try:
            with np.errstate(all="ignore"):
                search.begin(first, persist=False)
        except np.linalg.LinAlgError:  # a search that ran down a funnel until it overflowed
            self._without("Its search overflowed.", progress)
            return None
        if self.joint.problem.several_minima or not (search.best and _guides(search.best)):
            search.widen(seed, retries=RETRIES)
        if (end := search.best) is None:
            verdict = explain_failure(marginal, *self.joint.start)
        elif _guides(end):
            if (modes := len(search.minima)) > 1:
                self.notes.append(
                    f"{search.tried} starts led to {modes} modes of the posterior. The chains "
                    "began about the highest, and may not have visited the others."
                )
            elif search.tried > 1 and not search.several:
                self.notes.append("The mode that guides the sampler was found from another start.")
            return end.optimum.point, end.judgement.covariance
        else:
            verdict = end.judgement.verdict
            if end.judgement.kind != "lost":
                self.improper = _without_prior(self.joint, end.judgement.undetermined)
        self._without(verdict.messages[0].split(". ")[0].rstrip(".") + ".", progress)
        return None

    def _without(self, reason: str, progress: Progress) -> None:
        self.notes.append(
            f"Laplace's method found no mode to guide the sampler, which tuned itself. {reason}"
        )
        progress(self.notes[-1])

    def effects(self, runs: list[list[State]], rng: np.random.Generator) -> np.ndarray:
        """θ and u end to end, as (chain, draw, effect)."""
        if self.integrated is None:
            return np.array([[state.effects for state in run] for run in runs])
        complete = self.integrated.complete
        return np.array([[complete(state.effects, rng) for state in run] for run in runs])

    def sites(self, effects: np.ndarray, names: Collection[str]) -> dict[str, np.ndarray]:
        """The draws of these sites, which cannot be changed and so need not be copied."""
        joint, reported, size = self.joint, self.joint.reported, effects.shape[:2]
        draws = {name: np.empty((*size, *reported.shapes[name])) for name in names}
        rows = [(draws[name].reshape(*size, -1), reported.slices[name]) for name in names]
        outer, inner = np.split(effects, [joint.fixed.size], axis=2)
        outer, inner = joint.fixed.expand(outer), joint.random.expand(inner)
        for at in np.ndindex(size):
            values = np.asarray(self._values(outer[at], inner[at], joint.arguments))
            for row, part in rows:
                row[at] = values[part]
        for array in draws.values():
            array.flags.writeable = False
        return draws


def _posterior(problem: Problem) -> Marginal:
    return Marginal(Joint(problem, bayesian=True))


def _guides(end: End) -> bool:
    """A search that stops just short, as at a kink, still gives a good guide."""
    slope, judgement = end.optimum.point.gradient, end.judgement
    known = judgement.verdict.checks["positive_definite"] and not judgement.verdict.boundary
    return bool(known and slope @ judgement.covariance @ slope < 1)


def _without_prior(joint: Joint, sites: Collection[str]) -> list[str]:
    """Those of `sites` that add nothing to the density, as a param or an improper prior does."""
    found = joint.describe(*joint.start)
    return sorted(n for n in sites if n not in joint.counted or found["density", n] == 0)


def _origins(transport: Transport) -> list[np.ndarray]:
    """The start, the same with the random effects at zero, and zero in every effect."""
    theta, u = transport["theta"], transport["u"]
    return [np.append(0 * theta, 0 * u), np.append(0 * theta, -u), np.append(-theta, -u)]
