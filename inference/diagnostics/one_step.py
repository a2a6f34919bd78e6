"""One-step-ahead residuals: each observation against its forecast from those before it.

Thygesen, Albertsen, Berg, Kristensen and Nielsen, "Validation of ecological state space models
using the Laplace approximation".
"""

from collections.abc import Collection, Iterator, Mapping
from math import prod

import numpy as np
from scipy import linalg, special

from inference.compiler.runtime import numerics
from inference.diagnostics.diffuse import DiffuseMarginal
from inference.diagnostics.observed import Observed
from inference.diagnostics.position import estimates, guess, time_of
from inference.diagnostics.scores import Forms, score
from inference.marginal.objective import Point
from inference.model.joint import Joint
from inference.progress import Progress, silent
from inference.results.fit import Fit

MOST_MISSES = 3
"""After this many steps in a row with no mode, the data left are too few to forecast from."""
Step = tuple[str, np.ndarray]
"""A site, and the flat positions of the elements that are taken together."""


@numerics()
def one_step_residuals(
    fit: Fit,
    *,
    along: str | Collection[str] = ("year", "time"),
    seed: int = 0,
    progress: Progress = silent,
) -> dict[str, np.ndarray]:
    """By observed site, residuals that are independent and standard normal if the model is right.

    The fixed effects stay at their estimates. Observations are taken in order of time, then of
    site, then of element. Time is the axis whose name is or ends in one of `along`, and
    otherwise the position on the first axis. Counts and censored values are randomised by `seed`.

    A residual is NaN in a gap, where the outcome was certain (as in the last bin of a composition),
    and where no mode of the random effects was found, as for the first data on states that start
    with no density. A site whose distribution has no quantiles is left out: see
    `inference.diagnostics.scores` for what it needs.
    """
    observed = Observed(fit.problem)
    if fit.problem.random:
        observed = observed.reaching(observed.values, observed.gaussian)
    joint = Joint(observed.problem)
    theta, u = estimates(joint, fit)
    rng = np.random.default_rng(seed)
    luck = {name: rng.uniform(size=seen.size) for name, seen in observed.present.items()}
    if len(u):
        found = _Filter(observed, joint, theta, luck).run(u, along, progress)
    else:
        forms = Forms(joint, observed.values)
        found = {n: score(forms.laws[n], rows, luck[n]) for n, rows in forms.at(theta, u).items()}
    return {
        name: np.where(seen, found[name].reshape(seen.shape), np.nan)
        for name, seen in observed.present.items()
        if name in found
    }


class _Filter:
    """Takes the observations away from the last to the first, so that every mode starts warm."""

    def __init__(
        self, observed: Observed, joint: Joint, theta: np.ndarray, luck: Mapping[str, np.ndarray]
    ) -> None:
        self.observed, self.joint, self.theta, self.luck = observed, joint, theta, luck
        self.keep = {name: seen.copy() for name, seen in observed.present.items()}
        self.single = {
            name
            for name in observed.gaussian
            if len(set(observed.masks[name].index[self.keep[name]])) == self.keep[name].sum()
        }
        others = [name for name in observed.values if name not in self.single]
        self.forms = Forms(joint, others) if others else None

    def run(
        self, u: np.ndarray, along: str | Collection[str], progress: Progress
    ) -> dict[str, np.ndarray]:
        self.marginal = DiffuseMarginal(self.joint, u)
        known = self.single | set(self.forms.laws if self.forms else ())
        found = {name: np.full(self.keep[name].size, np.nan) for name in known}
        steps = list(self._steps(along))
        near, misses = guess(self.theta, u), 0
        after = self._mode(near)
        for done, (site, elements) in enumerate(reversed(steps)):
            progress(f"Residuals: step {done + 1} of {len(steps)}")
            slope = linear = None
            if after and site in self.single:
                slope = self._slope(after, site, elements[0])
            elif after and self.forms and site in known:
                luck = self.luck[site][elements]
                linear = self.forms.linearise(self.theta, after.u, site, elements, luck)
            self.keep[site].flat[elements] = False
            before = self._mode(near)
            if before and after and slope:
                found[site][elements] = _matched(before, after, *slope)
            elif before and after and linear:
                found[site][elements] = _linearised(before, after, *linear)
            after, near, misses = before, before or near, 0 if before else misses + 1
            if misses == MOST_MISSES:
                break
        return found

    def _steps(self, along: str | Collection[str]) -> Iterator[Step]:
        problem = self.joint.problem
        times = {n: time_of(problem, n, seen.shape, along) for n, seen in self.keep.items()}
        last = max((time.max(initial=0) for time in times.values() if time is not None), default=0)
        steps = []
        for order, (site, seen) in enumerate(self.keep.items()):
            time, elements = times[site], np.flatnonzero(seen)
            if time is None:
                time = last + 1.0 + np.arange(seen.size) // max(prod(seen.shape[1:]), 1)
            # Elements under one mask can only come and go together, with the latest of them.
            switch = self.observed.masks[site].index.ravel()[elements]
            latest = np.full(switch.max(initial=0) + 1, -np.inf)
            np.maximum.at(latest, switch, time.ravel()[elements])
            for moment in np.unique(latest[switch]):
                steps.append((moment, order, site, elements[latest[switch] == moment]))
        for _, _, site, elements in sorted(steps, key=lambda step: step[:2]):
            for part in elements[:, None] if site in self.single else [elements]:
                yield site, part

    def _mode(
        self, near: Point | None, values: Mapping[str, np.ndarray] | None = None
    ) -> Point | None:
        self.observed.load(self.joint, self.observed.changed(self.keep, values))
        return self.marginal.at(self.theta, near, gradient=False)

    def _slope(self, point: Point, site: str, element: int) -> tuple[float, float] | None:
        """The objective's slope over a short step in one observation, and that step."""
        values = self.observed.values[site].copy()
        step = 1e-4 * (values[self.observed.present[site]].std() or 1.0)
        values.flat[element] += step
        moved = self._mode(point, {site: values})
        return ((moved.value - point.value) / step, step) if moved else None


def _matched(before: Point, after: Point, slope: float, step: float) -> float:
    """The residual of the normal that has the forecast's density and slope at the observation.

    With v the rise in the objective and g its slope, r solves r²/2 + log(√(2π) r/g) = v.
    """
    height = after.value - before.value - np.log(2 * np.pi) / 2

    def square(slope: float) -> float:
        return special.wrightomega(2 * height + 2 * np.log(abs(slope))) if slope else 0.0

    # The slope was measured half a step along, where that normal's is steeper by this much.
    slope -= step / 2 * np.exp(square(slope) - 2 * height)
    return float(np.sign(slope) * np.sqrt(square(slope)))


def _linearised(before: Point, after: Point, z: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    """The innovations of scores that are taken as linear in u, as in an iterated Kalman filter."""
    assert before.mode is not None
    residuals, known = np.full(len(z), np.nan), np.isfinite(z) & np.isfinite(gradients).all(axis=1)
    if known.any():
        z, gradients = z[known], gradients[known]
        spread = np.eye(len(z)) + gradients @ before.mode.factor.solve(gradients.T.copy())
        errors = z + gradients @ (before.u - after.u)
        residuals[known] = linalg.solve_triangular(np.linalg.cholesky(spread), errors, lower=True)
    return residuals
