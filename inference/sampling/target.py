"""What the chains move in, and the way back from there to the model's sites."""

from concurrent.futures import Executor

import numpy as np

from inference.marginal.objective import Marginal
from inference.model.joint import Joint
from inference.progress import Progress
from inference.sampling import starts
from inference.sampling.funnels import from_laplace
from inference.sampling.guide import Guide
from inference.sampling.integrated import Integrated
from inference.sampling.kernel import Placer, Run, compiled, stepwise
from inference.sampling.processes import find_carries
from inference.sampling.transport import plain
from inference.sampling.valley import between

AT_ONCE = 50


class Target:
    """A posterior, with the map and the transitions that sample it.

    Attributes
    ----------
    modes
        In the sampler's coordinates, those of a Laplace fit. Without one there are none.
    integrated
        The marginal density, if only the fixed effects move.
    notes
        Any sites that have no prior, and what the Laplace fit found.
    improper
        The sites with no prior along which the posterior was found to be level.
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
        self.integrated: Integrated | None = None
        self.transport = plain(joint.start[0], np.zeros(0) if integrate else joint.start[1])
        self.modes: list[np.ndarray] = []
        if not precondition and not integrate:
            return
        marginal = Marginal(joint)
        near = marginal.at(joint.start[0])
        guide = Guide(marginal, near, seed, progress) if precondition else None
        if guide:
            self.notes, self.improper = self.notes + guide.notes, guide.improper
        if guide and guide.modes:
            progress("Mapping the posterior")
            near = guide.modes[0]
            if integrate:
                self.transport = plain(near.theta, np.zeros(0))
                self.transport["root"] = np.linalg.cholesky(guide.covariance)
            else:
                self.transport = from_laplace(marginal, near, guide.covariance)
                if carries := find_carries(joint, near.theta, near.u):
                    self.transport["processes"] = carries
            if guide.modes[1:] and (found := between(marginal, guide.modes, guide.covariance)):
                self.transport["valley"] = found
            self.modes = starts.located(Placer(joint), self.transport, guide.modes)
        self.integrated = Integrated(joint, near) if integrate else None

    def transitions(self, depth: int) -> Run:
        """The function that moves a chain, by trees of at most this `depth`."""
        if self.integrated:
            return stepwise(Placer(self.joint), self.integrated.density)
        return compiled(self.joint, self.transport, depth)

    def sites(self, effects: np.ndarray, seed: int, pool: Executor) -> dict[str, np.ndarray]:
        """Every site at effects that are (chain, draw, effect), in arrays that cannot be changed.

        If the random effects were integrated out, they are drawn from `seed`.
        """
        joint, reported, size = self.joint, self.joint.reported, effects.shape[:2]
        draws = {name: np.empty((*size, *shape)) for name, shape in reported.shapes.items()}
        rows = [(draws[name].reshape(*size, -1), part) for name, part in reported.slices.items()]
        places = list(np.ndindex(size))

        def fill(first: int) -> None:
            for at in places[first : first + AT_ONCE]:
                theta, u = np.split(effects[at], [joint.fixed.size])
                if self.integrated:
                    u = self.integrated.draw(theta, np.random.default_rng([seed, *at, 0, 1]))
                point = joint.fixed.expand(theta), joint.random.expand(u)
                values = np.asarray(self._values(*point, joint.arguments))
                for row, part in rows:
                    row[at] = values[part]

        list(pool.map(fill, range(0, len(places), AT_ONCE)))
        for array in draws.values():
            array.flags.writeable = False
        return draws
