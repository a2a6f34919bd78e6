"""Search from one start or from many, and keep each distinct place where a search ends."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, repeat

import numpy as np

from inference.marginal.boundary import retreats
from inference.marginal.convergence import Judgement, judge
from inference.marginal.detours import Detours, Valley
from inference.marginal.objective import Marginal, Point
from inference.marginal.optimise import Descent, Optimum, minimise, scout
from inference.marginal.places import is_at
from inference.marginal.ridges import RISE
from inference.marginal.starts import HOPS, Start, Starts
from inference.model.joint import Joint
from inference.problem import Problem
from inference.progress import Progress, silent

RETRIES = 6
MOST_STARTS = 20  # for a problem with several minima, unless their number is given
MOST_STEPS = 600  # from each start but the first
FEWEST_STEPS = 50  # a limit below this asks for a quick look, so a failure is not tried again
MOST_RESUMPTIONS = 3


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
        """Whether `point` is at this minimum, however far out it is on a boundary."""
        inside = ~self.judgement.at_boundary
        return is_at(point, self.optimum.point, self.optimum.hessian * np.outer(inside, inside))


def _likelihood(problem: Problem) -> Marginal:
    return Marginal(Joint(problem))


class Search:
    """Searches of one objective, which all use its compiled programs.

    `like` makes the same kind of objective for each of the problem's `easier` ones.

    Attributes
    ----------
    ends
        The distinct places at which they ended, in the order in which they were found.
    tried
        The number of starts so far, including any at which the objective had no value.
    several
        Whether several starts were asked for, and not only tried after a failure.
    """

    def __init__(
        self,
        marginal: Marginal,
        steps: int,
        progress: Progress = silent,
        like: Callable[[Problem], Marginal] = _likelihood,
    ) -> None:
        self.marginal, self._steps, self._progress, self._like = marginal, steps, progress, like
        self.ends: list[End] = []
        self.tried, self.several, self._failed_first = 0, False, False
        self._led_to: dict[Valley, int | None] = {}  # a position among the ends

    def begin(self, point: Point | None, *, persist: bool = True) -> None:
        """Search from the first start. Without `persist`, its first stop is taken as its end."""
        self.tried += 1
        if point is None:
            return
        rough, steps = self.marginal.joint.problem.easier, min(self._steps, MOST_STEPS) * 2 // 3
        descent = scout(self.marginal, point, steps, self._progress) if rough else None
        end = self._stop_after(descent, self._steps) if descent else self.stop_from(point)
        self.ends.append(self._settle(end, self._steps) if persist else end)

    def stop_from(self, point: Point) -> End:
        """The first stop of a search from `point`, which is not counted as a start."""
        return self._judged(minimise(self.marginal, point, self._steps, self._progress))

    def widen(
        self,
        seed: int,
        *,
        starts: int | None = None,
        retries: int = RETRIES,
        given: Iterable[Start] = (),
    ) -> None:
        """Go on to `starts` in all, and to `retries` more for as long as there is no answer.

        With no number of `starts`, a problem with `several_minima` has as many as it needs, unless
        `retries` is 0.
        """
        patient = retries > 0 and self._steps >= FEWEST_STEPS
        as_needed = starts is None and patient and self.marginal.joint.problem.several_minima
        starts = MOST_STARTS if as_needed else starts or 1
        self.several, self._failed_first = starts > 1, not self.minima
        most = starts + retries * (patient and not as_needed)
        attempts = self._attempts(np.random.default_rng(seed), given)
        while self.tried < (starts if self._answered() else most):
            if as_needed and self._answered() and self._found_all():
                break
            self.tried += 1
            self._progress(f"Searching from start {self.tried}")
            # A wild start may run down a funnel until its Hessian overflows.
            with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
                next(attempts)()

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
            low = minima[0].value - RISE if self.several else -np.inf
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
        elif self.several:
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

    def _found_all(self) -> bool:
        """Whether n starts that led to w places leave under half a place to be expected elsewhere.

        The expected total is w (n - 1) / (n - w - 2), by Boender and Rinnooy Kan's rule for
        stopping a multistart search. So one place needs 8 starts, and two need 17.
        """
        left = sum(at is None for at in self._led_to.values())
        n, w = sum(end.reached for end in self.ends) + left, len(self.ends) + left
        return w * (n - 1) < (w + 0.5) * (n - w - 2)

    def _attempts(
        self, rng: np.random.Generator, given: Iterable[Start]
    ) -> Iterator[Callable[[], object]]:
        """Searches from the starts that are `given`, and then from others without end."""
        starts, problem = Starts(self.marginal, rng), self.marginal.joint.problem
        for values in given:
            yield partial(self._follow, starts.at(values))
        if routes := problem.easier and [route for route in problem.easier(problem) if route]:
            detours = Detours(routes, self._like, rng, self._progress)
            yield from repeat(partial(self._detour, detours, starts))
        scattered = starts.scattered()
        for size in cycle((*HOPS, None)):
            yield partial(self._leap, starts, scattered, size)

    def _leap(self, starts: Starts, scattered: Iterator[Point | None], size: float | None) -> None:
        """Search from a hop of this `size` from the lowest minimum, or from a scattered start."""
        if size and (best := self.best) and best.judgement.kind == "minimum":
            self._follow(starts.hop(best.optimum.point, size))
        else:
            self._follow(next(scattered, None))

    def _detour(self, detours: Detours, starts: Starts) -> None:
        """Search by way of easier problems. As a rule, a valley is followed only once."""
        if (valley := detours.another(lost=not self.minima)) is None:
            return
        new, at = valley not in self._led_to, self._led_to.setdefault(valley, None)
        if at is not None and not self._deserves_another(self.ends[at]):
            self.ends[at].reached += 1
        elif at is not None or (new and (detours.is_low(valley) or not self.minima)):
            self._led_to[valley] = self._follow(starts.at(valley.start))

    def _deserves_another(self, end: End) -> bool:
        """Whether a search was lost below every minimum, as rounding error can make it."""
        minima = self.minima
        return end.judgement.kind == "lost" and bool(minima) and end.value < minima[0].value - RISE

    def _follow(self, point: Point | None) -> int | None:
        """Search from a further start, but only until it comes to a minimum that is known.

        It gives the position among `ends` of where it came to, if anywhere.
        """
        steps = min(self._steps, MOST_STEPS)

        def known(point: Point) -> int | None:
            for at, end in enumerate(self.ends):
                sound = end.judgement.kind == "minimum"
                if sound and point.value > end.value - RISE and end.holds(point):
                    return at
            return None

        if point is None:
            return None
        descent = scout(
            self.marginal, point, steps * 2 // 3, self._progress, lambda at: known(at) is not None
        )
        if descent is None:
            return None
        if (at := known(descent.point)) is not None:
            self.ends[at].reached += 1
            return at
        return self._keep(self._settle(self._stop_after(descent, steps), steps))

    def _stop_after(self, descent: Descent, steps: int) -> End:
        """The first stop of a search that goes on from a `descent`, with `steps` for the two."""
        optimum = minimise(self.marginal, descent.point, steps - descent.iterations, self._progress)
        return self._judged(replace(optimum, iterations=optimum.iterations + descent.iterations))

    def _keep(self, end: End) -> int:
        for at, other in enumerate(self.ends):
            if _alike(other, end):
                self.ends[at] = end if end.value < other.value - RISE else other
                self.ends[at].reached = other.reached + 1
                return at
        self.ends.append(end)
        return len(self.ends) - 1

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
