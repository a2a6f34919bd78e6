"""Search from one start or from many, and keep each distinct place where a search ends."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from inference.marginal.boundary import retreats
from inference.marginal.convergence import Judgement, judge
from inference.marginal.objective import Marginal, Point
from inference.marginal.optimise import Optimum, minimise, scout
from inference.marginal.ridges import RISE
from inference.marginal.starts import HOPS, Start, Starts
from inference.progress import Progress, silent

RETRIES = 6
MOST_STEPS = 600  # from each start but the first
FEWEST_STEPS = 50  # a limit below this asks for a quick look, so a failure is not tried again
MOST_RESUMPTIONS = 3
SAME = 0.02  # the rise in the objective within which a point belongs to a known minimum


@dataclass
class End:
    """Where a search ended, what that place is, and how many starts led there."""

    optimum: Optimum
    judgement: Judgement
    reached: int = 1

    @property
    def value(self) -> float:
        return float(self.optimum.point.value)

    def holds(self, point: Point) -> bool:
        """Whether `point` is at this minimum, by its height and by its distance."""
        step = (point.theta - self.optimum.point.theta) * ~self.judgement.at_boundary
        return (
            abs(point.value - self.value) < SAME and step @ self.optimum.hessian @ step < 2 * SAME
        )


class Search:
    """Searches of one objective, which all use its compiled programs.

    Attributes
    ----------
    ends
        The distinct places at which they ended, in the order in which they were found.
    tried
        The number of starts so far, including any at which the objective had no value.
    """

    def __init__(self, marginal: Marginal, steps: int, progress: Progress = silent) -> None:
        self.marginal, self._steps, self._progress = marginal, steps, progress
        self.ends: list[End] = []
        self.tried, self._wanted, self._failed_first = 0, 1, False

    def begin(self, point: Point | None, *, persist: bool = True) -> None:
        """Search from the first start. Without `persist`, its first stop is taken as its end."""
        self.tried += 1
        if point is not None:
            end = self.stop_from(point)
            self.ends.append(self._settle(end, self._steps) if persist else end)

    def stop_from(self, point: Point) -> End:
        """The first stop of a search from `point`, which is not counted as a start."""
        return self._judged(minimise(self.marginal, point, self._steps, self._progress))

    def widen(
        self, seed: int, *, starts: int = 1, retries: int = RETRIES, given: Iterable[Start] = ()
    ) -> None:
        """Go on to `starts` in all, and to `retries` more for as long as there is no answer."""
        self._wanted, self._failed_first = starts, not self.minima
        points = self._points(Starts(self.marginal, np.random.default_rng(seed)), given)
        most = starts + retries * (self._steps >= FEWEST_STEPS)
        while self.tried < (starts if self._answered() else most):
            self.tried += 1
            self._progress(f"Searching from start {self.tried}")
            # A wild start may run down a funnel until its Hessian overflows.
            with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
                if point := next(points, None):
                    self._follow(point)

    @property
    def minima(self) -> list[End]:
        """The verified minima, lowest first."""
        verified = (end for end in self.ends if end.judgement.kind == "minimum")
        return sorted(verified, key=lambda end: end.value)

    @property
    def best(self) -> End | None:
        """The lowest verified minimum, or failing that the lowest end.

        A ridge that is as low shows that the minimum is not the only one. A ridge or a loose
        effect that is lower stands too, unless the lowest of several minima was asked for.
        """
        ends = self.ends
        if minima := self.minima:
            low = minima[0].value - RISE if self._wanted > 1 else -np.inf
            rivals = (end for end in ends if end.judgement.kind in ("ridge", "loose"))
            ends = [end for end in rivals if low < end.value < minima[0].value + RISE] or minima[:1]
        least = min((end.value for end in ends), default=np.inf)
        return next((end for end in ends if end.value <= least + RISE), None)

    def notes(self) -> list[str]:
        """Sentences for the verdict, if there was more than one start."""
        if self.tried == 1:
            return []
        best, minima = self.best, self.minima
        if best is None or best.judgement.kind != "minimum":
            higher = f" Some reached a minimum no lower, at {_listed(minima)}." if minima else ""
            return [f"{self.tried} starts were tried, and none did better.{higher}"]
        if len(minima) > 1:
            notes = [
                f"{self.tried} starts led to {len(minima)} distinct minima, with objectives "
                f"{_listed(minima)}. This is the lowest, which {best.reached} of them reached."
            ]
        elif self._wanted > 1:
            notes = [
                f"{self.tried} starts led to 1 minimum, with objective {_listed(minima)}, "
                f"which {best.reached} of them reached."
            ]
        else:
            notes = [f"This minimum was found from another start, after {self.tried} in all."]
        if self._failed_first:
            notes.insert(0, "The search from the given start did not converge.")
        if lower := [end.value for end in self.ends if end.value < best.value - RISE]:
            notes.append(f"A search that did not converge went lower, to {min(lower):.3f}.")
        return notes

    def _answered(self) -> bool:
        """Whether there is a minimum, or a fault of the model that a second start has met too."""
        best = self.best
        return best is not None and (best.judgement.kind == "minimum" or best.reached > 1)

    def _points(self, starts: Starts, given: Iterable[Start]) -> Iterator[Point | None]:
        """Those `given`, then in turn two hops from the lowest minimum and a scattered start."""
        yield from map(starts.at, given)
        scattered = starts.scattered()
        for size in cycle((*HOPS, None)):
            if size and (best := self.best) and best.judgement.kind == "minimum":
                yield starts.hop(best.optimum.point, size)
            else:
                yield next(scattered)

    def _follow(self, point: Point) -> None:
        """Search from a further start, but only until it comes to a minimum that is known."""
        minima, steps = self.minima, min(self._steps, MOST_STEPS)

        def known(point: Point) -> End | None:
            return next(
                (m for m in minima if point.value > m.value - RISE and m.holds(point)), None
            )

        descent = scout(self.marginal, point, steps * 2 // 3, self._progress, until=known)
        if descent is None:
            return
        if same := known(descent.point):
            same.reached += 1
            return
        optimum = minimise(self.marginal, descent.point, steps - descent.iterations, self._progress)
        optimum = replace(optimum, iterations=optimum.iterations + descent.iterations)
        self._keep(self._settle(self._judged(optimum), steps))

    def _keep(self, end: End) -> None:
        for at, other in enumerate(self.ends):
            if _alike(other, end):
                self.ends[at] = end if end.value < other.value - RISE else other
                self.ends[at].reached = other.reached + 1
                return
        self.ends.append(end)

    def _settle(self, end: End, steps: int) -> End:
        """If a stop is no minimum, retreat from any boundary, and go on from below it."""
        marginal = self.marginal
        for _ in range(MOST_RESUMPTIONS):
            if end.judgement.kind in ("minimum", "loose") or end.optimum.iterations >= steps:
                break
            lower = end.judgement.lower
            for other in retreats(marginal, end.optimum, steps, self._progress):
                if (end := self._judged(other)).judgement.kind == "minimum":
                    return end
            lower, done = end.judgement.lower or lower, end.optimum.iterations
            if not lower or not (start := marginal.at(lower.theta, lower)):
                break
            further = minimise(marginal, start, steps - done, self._progress)
            end = self._judged(replace(further, iterations=done + further.iterations))
        return end

    def _judged(self, optimum: Optimum) -> End:
        with self.marginal.joint.clock.stage("standard errors"):
            return End(optimum, judge(self.marginal, optimum))


def _alike(known: End, new: End) -> bool:
    kind = known.judgement.kind
    if kind != new.judgement.kind or kind == "lost":
        return False
    if kind == "minimum":
        return known.holds(new.optimum.point)
    if kind == "ridge":
        return abs(known.value - new.value) < RISE
    return known.judgement.undetermined == new.judgement.undetermined


def _listed(ends: list[End]) -> str:
    return ", ".join(f"{end.value:.3f}" for end in ends)
