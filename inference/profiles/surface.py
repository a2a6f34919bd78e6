"""A marginal objective as a function of a few held parameters, with the others fitted again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inference.marginal.objective import Marginal, Point
from inference.marginal.optimise import WEAK, Optimum
from inference.marginal.standard_errors import Z_95
from inference.profiles.parameters import Axis

# Bounds on twice the fall in the objective that one more step would bring.
ARRIVED, STALLED = 1e-8, 1e-5
MOST_STEPS, MOST_TRIES, MOST_CRAWLS, CRAWL = 300, 60, 10, 1e-2
DEEPER, CLOSE, FAR_OUT = 1e-3, 5e-3, 3.0


@dataclass(frozen=True)
class _Solved:
    point: Point
    curvature: np.ndarray


class Surface:
    """The objective about its optimum. Each point starts from the nearest that is known."""

    def __init__(self, marginal: Marginal, optimum: Optimum) -> None:
        self.marginal, self.best, self._lowest = marginal, optimum.point, optimum.point
        self._start = marginal.joint.start[0]
        self.units, square = optimum.units, np.outer(optimum.units, optimum.units)
        scaled = _positive(optimum.hessian * square)
        self._hessian, self.se = scaled / square, self.units * np.diag(np.linalg.inv(scaled)) ** 0.5
        self._known: dict[tuple[int, ...], dict[tuple[float, ...], _Solved | None]] = {}

    def at(self, positions: Sequence[int], values: Sequence[float]) -> Point | None:
        """The best point with these elements of θ held, or None if there is none to be found.

        It tries one step from the nearest known point, then four short ones, then a fresh start.
        """
        held, goal = list(positions), np.array(values, float)
        free = np.setdiff1d(np.arange(len(self.se)), held)
        origin = _Solved(self.best, self._hessian[np.ix_(free, free)])
        known = self._known.setdefault(tuple(held), {tuple(self.best.theta[held]): origin})
        if tuple(goal) not in known:
            near = min(
                filter(None, known.values()),
                key=lambda solved: float(np.linalg.norm(solved.point.theta[held] - goal)),
            )
            known[tuple(goal)] = (
                self._walk(near, held, free, goal, 1)
                or self._walk(near, held, free, goal, 4)
                or self._afresh(origin, held, free, goal)
            )
        solved = known[tuple(goal)]
        if solved and solved.point.value < self._lowest.value:
            self._lowest = solved.point
        return solved.point if solved else None

    def deeper(self) -> Point | None:
        """A point seen so far that is clearly below the optimum, from which to search again."""
        found = self._lowest.value < self.best.value - DEEPER
        return self.marginal.at(self._lowest.theta, self._lowest) if found else None

    def _walk(
        self, near: _Solved, held: list[int], free: np.ndarray, goal: np.ndarray, steps: int
    ) -> _Solved | None:
        follow = -np.linalg.solve(self._hessian[np.ix_(free, free)], self._hessian[free][:, held])
        for values in np.linspace(near.point.theta[held], goal, steps + 1)[1:]:
            theta = near.point.theta.copy()
            inside = ~self._stranded(near.point, free, near.curvature)
            theta[free] += self._shortened(inside * (follow @ (values - theta[held])), theta, free)
            theta[held] = values
            point = self.marginal.at(theta, near.point, gradient=len(free) > 0)
            moved = self._settle(point, free, near.curvature)
            if moved is None:
                return None
            near = moved
        return near

    def _afresh(
        self, origin: _Solved, held: list[int], free: np.ndarray, goal: np.ndarray
    ) -> _Solved | None:
        theta = self.best.theta.copy()
        theta[held] = goal
        point = self.marginal.at(theta, gradient=len(free) > 0)
        return self._settle(point, free, origin.curvature)

    def _settle(self, point: Point | None, free: np.ndarray, model: np.ndarray) -> _Solved | None:
        """Descend, and again for each parameter that does better away from its boundary.

        Out there the objective is level, so its gradient cannot show when to come back.
        """
        solved = self._descend(point, free, model) if point else None
        if solved is None:
            return None
        for at in np.flatnonzero(self._stranded(solved.point, free, solved.curvature)):
            theta, start = solved.point.theta.copy(), self._start[free[at]]
            theta[free[at]] = start + np.clip(theta[free[at]] - start, -FAR_OUT, FAR_OUT)
            trial = self.marginal.at(theta, solved.point)
            if trial and trial.value < solved.point.value - STALLED:
                model = solved.curvature.copy()
                model[at, at] += abs(trial.gradient[free[at]])
                solved = self._descend(trial, free, model) or solved
        return solved

    def _stranded(self, point: Point, free: np.ndarray, model: np.ndarray) -> np.ndarray:
        """Which free elements seem to lie on a boundary: far out, where nothing curves."""
        distance = np.abs(point.theta - self._start)[free]
        level = (np.diag(model) < WEAK) & (self.units[free] == 1)
        return level & (distance > FAR_OUT) & (np.abs(point.theta[free]) < 50)

    def _shortened(self, step: np.ndarray, theta: np.ndarray, free: np.ndarray) -> np.ndarray:
        longest = np.maximum(2 * self.units, np.abs(theta) / 4)[free]
        return step / np.max(np.abs(step) / longest, initial=1.0)

    def _descend(self, point: Point, free: np.ndarray, model: np.ndarray) -> _Solved | None:
        """BFGS over the free elements, from a curvature that is already nearly right."""
        crawls = 0
        for _ in range(MOST_STEPS):
            gradient, step = point.gradient[free], np.zeros(len(free))
            # Further towards a boundary there is nothing to gain but rounding error.
            moving = ~self._stranded(point, free, model) | (np.abs(gradient) > 2 * STALLED)
            step[moving] = -np.linalg.solve(model[np.ix_(moving, moving)], gradient[moving])
            left = -gradient @ step
            if left < ARRIVED:
                return _Solved(point, model)
            step, close = self._shortened(step, point.theta, free), left < STALLED
            for _ in range(4 if close else 12):
                theta = point.theta.copy()
                theta[free] += step
                trial = self.marginal.at(theta, point)
                if trial and trial.value <= point.value + 1e-3 * gradient @ step:
                    break
                step = step / 3
            else:
                level = np.abs(gradient * self.units[free]).max() < 1e-3
                return _Solved(point, model) if close or level else None
            # Along an edge where H turns singular, each step brings next to none of its promise.
            crawls += not close and point.value - trial.value < CRAWL * left
            if crawls > MOST_CRAWLS:
                return None
            change, guess, point = trial.gradient[free] - gradient, model @ step, trial
            if step @ change > 1e-3 * step @ guess:
                learnt = np.outer(change, change) / (step @ change)
                model = model + learnt - np.outer(guess, guess) / (step @ guess)
        return None

    def interval(self, position: int) -> tuple[float, float]:
        """Where the objective has risen by 1.92 on each side, which is a 95% likelihood interval.

        An end is infinite if the objective never rises that far, and NaN if a refit failed.
        """
        return self._end(position, -1.0), self._end(position, 1.0)

    def _end(self, position: int, side: float) -> float:
        """Secant steps on the root of twice the rise, which is close to linear in the distance."""
        centre, se, unit = self.best.theta[position], self.se[position], self.units[position]
        inside, outside, last, lost = 0.0, np.inf, (0.0, 0.0), 0
        distance = min(Z_95 * se, max(unit, abs(centre) / 10))
        for _ in range(MOST_TRIES):
            point = self.at([position], [centre + side * distance])
            if point is None:
                distance, lost = (inside + distance) / 2, lost + 1
                if lost == 3:
                    break
                continue
            root = np.sqrt(2 * max(point.value - self.best.value, 0.0))
            slope = max((root - last[1]) / (distance - last[0]), 1e-300)
            ahead = distance + (Z_95 - root) / slope
            if abs(root - Z_95) < CLOSE and abs(ahead - distance) < 0.02 * distance:
                return centre + side * ahead
            # On the real line a boundary is infinitely far, and the objective is level towards it.
            outward = abs(centre + side * distance) > abs(centre + side * inside)
            level = root < Z_95 and root - last[1] < 2e-3 * root + 1e-7
            if outward and level and distance > 3 * unit and np.isinf(outside):
                return side * np.inf
            inside, outside = (distance, outside) if root < Z_95 else (inside, distance)
            if outside - inside < 1e-4 * inside:  # the objective jumps here
                return centre + side * inside
            last, ahead = (distance, root), min(ahead, 2 * distance)
            distance = ahead if inside < ahead < outside else (inside + outside) / 2
        return np.nan

    def span(self, axis: Axis, ends: tuple[float, float]) -> tuple[float, float]:
        """Natural values about twice as far from the optimum as the interval's `ends`."""
        low, high = ends
        centre = self.best.theta[axis.position]
        if not np.isfinite(low):
            centre = np.fmax(centre, high - 1.0)
        if not np.isfinite(high):
            centre = np.fmin(centre, low + 1.0)
        limits = []
        for end, side in zip(ends, (-1.0, 1.0), strict=True):
            if not np.isfinite(end):
                limits.append(axis.value(centre + side * (2.0 if side < 0 else 1.0)))
                continue
            middle, edge = axis.value(centre), axis.value(end)
            reach = axis.value(2 * end - centre), 2 * edge - middle
            limits.append(min(reach, key=lambda value: abs(value - middle)))
        return min(limits), max(limits)


def _positive(hessian: np.ndarray) -> np.ndarray:
    """A positive-definite matrix with the same sizes of curvature."""
    hessian = np.nan_to_num(hessian, posinf=0, neginf=0)
    root = np.sqrt(np.maximum(np.abs(np.diag(hessian)), 1e-10))
    values, vectors = np.linalg.eigh(hessian / np.outer(root, root))
    return (vectors * np.maximum(np.abs(values), 1e-8)) @ vectors.T * np.outer(root, root)
