"""One transition of the No-U-Turn sampler, whose steps are halved wherever they are too long.

Hoffman and Gelman, "The No-U-Turn sampler", with Betancourt's multinomial choice of the draw. The
halving is that of Bou-Rabee, Carpenter, Kleppe and Liu, "The within-orbit adaptive leapfrog
no-U-turn sampler". It lets a chain enter a narrow part of the posterior that would otherwise make
it diverge, and it leaves the posterior exactly as it is. Masses are 1.

The same code is compiled by JAX, or run by NumPy for a density that cannot be compiled.
"""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from inference.arrays import Tree

TOLERANCE = 1.5
"""The change in energy beyond which one step is too long."""
DIVERGENT = 1000.0
"""The rise in energy along an orbit that counts as a divergence, as in Stan and NumPyro."""

T = TypeVar("T")
Potential = Callable[[Tree], tuple[Tree, Tree]]
"""From a position, the negative log density and its gradient."""


class Runner(NamedTuple):
    """Arrays, loops and choices, for JAX or for NumPy."""

    xp: ModuleType
    loop: Callable[[Callable[[Tree], Tree], Callable[[Tree], Tree], Tree], Tree]
    choose: Callable[[Tree, Tree, Tree], Tree]
    put: Callable[[Tree, Tree, Tree], Tree]


def _loop(going: Callable[[T], bool], step: Callable[[T], T], state: T) -> T:
    while going(state):
        state = step(state)
    return state


def _put(array: np.ndarray, index: int, value: np.ndarray) -> np.ndarray:
    array[index] = value
    return array


COMPILED = Runner(
    jnp,
    jax.lax.while_loop,
    lambda test, yes, no: jax.tree.map(lambda a, b: jnp.where(test, a, b), yes, no),
    lambda array, index, value: jax.lax.dynamic_update_index_in_dim(array, value, index, 0),
)
PLAIN = Runner(np, _loop, lambda test, yes, no: yes if test else no, _put)


class Phase(NamedTuple):
    """A position with its momentum, which points the way that the orbit is growing."""

    z: Tree
    momentum: Tree
    gradient: Tree
    potential: Tree
    energy: Tree

    def reversed(self) -> "Phase":
        return self._replace(momentum=-self.momentum)


class Tally(NamedTuple):
    """What an orbit has cost, and whether it has diverged.

    `acceptance` sums each step's Metropolis probability, with zero for a step that was `halved`.
    """

    steps: Tree
    halved: Tree
    gradients: Tree
    acceptance: Tree
    diverging: Tree


class _Stretch(NamedTuple):
    """Part of an orbit: its ends, the point drawn from it, and the log of its total weight."""

    first: Phase
    last: Phase
    drawn: Phase
    log_weight: Tree
    ended: Tree
    tally: Tally
    count: Tree
    waiting: Tree


class Orbit:
    """The transitions of one density, at one `step` size that may be halved `halvings` times."""

    def __init__(self, runner: Runner, potential: Potential, step: Tree, halvings: Tree) -> None:
        self.xp, self.loop, self.choose, self.put = runner
        self.potential, self.step, self.halvings = potential, step, halvings

    def transition(
        self, start: Phase, chances: Tree, deepest: Tree
    ) -> tuple[Phase, Tree, Tally, Tree]:
        """The next draw, the depth of the tree, its tally, and the last point before it ended.

        The orbit doubles until it turns back, at most `deepest` times. `chances` are uniform random
        numbers: two for each possible doubling, and then one for each possible step.
        """
        xp, levels = self.xp, int(np.log2(len(chances)))

        def double(orbit: _Stretch) -> _Stretch:
            back = chances[2 * orbit.count] < 0.5
            ends = orbit.first, orbit.last
            first, last = self.choose(back, (ends[1].reversed(), ends[0].reversed()), ends)
            new = self._grow(orbit._replace(last=last), start.energy, chances[2 * levels :])
            better = xp.log(chances[2 * orbit.count + 1]) < new.log_weight - orbit.log_weight
            turned = self._turns(self._ends(first, last), new.waiting[orbit.count])
            return new._replace(
                first=first,
                drawn=self.choose(better & ~new.ended, new.drawn, orbit.drawn),
                log_weight=xp.logaddexp(orbit.log_weight, new.log_weight),
                ended=new.ended | turned,
                count=orbit.count + 1,
            )

        no, zero = np.False_, np.int64(0)
        waiting = xp.zeros((levels, 4, len(start.z)))
        tally = Tally(zero, zero, zero, np.float64(0), no)
        orbit = _Stretch(start, start, start, np.float64(0), no, tally, zero, waiting)
        orbit = self.loop(lambda orbit: ~orbit.ended & (orbit.count < deepest), double, orbit)
        return orbit.drawn, orbit.count, orbit.tally, orbit.last.z

    def _grow(self, orbit: _Stretch, energy: Tree, chances: Tree) -> _Stretch:
        """As many steps again as the orbit has, unless some part of them turns back or fails.

        `waiting` holds, for each size of part, the ends of one that has yet to meet its other half.
        """
        xp, length = self.xp, 1 << orbit.count

        def extend(part: _Stretch) -> _Stretch:
            point, level, reversible, gradients = self._stride(part.last)
            rise = xp.where(xp.isfinite(point.energy), point.energy - energy, xp.inf)
            diverging = rise > DIVERGENT
            log_weight = xp.logaddexp(part.log_weight, -rise)
            chosen = xp.log(chances[part.tally.steps]) < -rise - log_weight

            def join(state: tuple[Tree, Tree, Tree]) -> tuple[Tree, Tree, Tree]:
                size, later, turned = state
                earlier = part.waiting[size]
                ends = xp.concatenate([earlier[:2], later[2:]])
                return size + 1, ends, turned | self._turns(earlier, later)

            size, ends, turned = self.loop(
                lambda state: (part.count >> state[0]) & 1 == 1,
                join,
                (np.int64(0), self._ends(point, point), np.False_),
            )
            tally = Tally(
                part.tally.steps + 1,
                part.tally.halved + (level > 0),
                part.tally.gradients + gradients,
                part.tally.acceptance + (level == 0) * xp.exp(-xp.maximum(rise, 0.0)),
                diverging,
            )
            return part._replace(
                last=self.choose(diverging, part.last, point),
                drawn=self.choose(chosen, point, part.drawn),
                log_weight=log_weight,
                ended=turned | diverging | ~reversible,
                tally=tally,
                count=part.count + 1,
                waiting=self.put(part.waiting, size, ends),
            )

        empty = orbit._replace(log_weight=np.float64(-np.inf), count=np.int64(0))
        return self.loop(lambda part: ~part.ended & (part.count < length), extend, empty)

    def _ends(self, first: Phase, last: Phase) -> Tree:
        return self.xp.stack([first.z, first.momentum, last.z, last.momentum])

    def _turns(self, earlier: Tree, later: Tree) -> Tree:
        """Whether two halves turn back as a whole, or either with the nearest point of the other.

        The whole alone would miss an orbit that has gone right round.
        """

        def closing(start: Tree, end: Tree) -> Tree:
            gap = end[0] - start[0]
            return (gap @ start[1] < 0) | (gap @ end[1] < 0)

        whole = closing(earlier[:2], later[2:])
        return whole | closing(earlier[:2], later[:2]) | closing(earlier[2:], later[2:])

    def _stride(self, start: Phase) -> tuple[Phase, Tree, Tree, Tree]:
        """One step, in the fewest equal pieces that keep the energy within the tolerance.

        It gives the end, the number of halvings, whether the way back would have as many, and the
        gradients used. An orbit must stop at a step that it could not retrace.
        """
        xp = self.xp

        def attempt(state: tuple[Tree, ...]) -> tuple[Tree, ...]:
            end, found, _, gradients, level, _ = state
            checking = level < found
            origin = self.choose(checking, end.reversed(), start)
            trial, count = self._leapfrogs(origin, level)
            good = xp.abs(trial.energy - origin.energy) <= TOLERANCE
            finer = ~checking & ~good & (level < self.halvings)
            level, reversible = xp.where(finer, level + 1, level - 1), ~(checking & good)
            end, going = self.choose(checking, end, trial), reversible & (level >= 0)
            return end, found + finer, reversible, gradients + count, level, going

        yes, zero = np.True_, np.int64(0)
        return self.loop(lambda state: state[-1], attempt, (start, zero, yes, zero, zero, yes))[:4]

    def _leapfrogs(self, start: Phase, level: Tree) -> tuple[Phase, Tree]:
        """The end of a step in ``2 ** level`` pieces, and how many were taken before any failed."""
        xp, pieces = self.xp, 1 << level
        size = self.step / pieces

        def leapfrog(state: tuple[Phase, Tree]) -> tuple[Phase, Tree]:
            point, count = state
            half = point.momentum - size / 2 * point.gradient
            z = point.z + size * half
            potential, gradient = self.potential(z)
            momentum = half - size / 2 * gradient
            energy = potential + momentum @ momentum / 2
            return Phase(z, momentum, gradient, potential, energy), count + 1

        def going(state: tuple[Phase, Tree]) -> Tree:
            return (state[1] < pieces) & xp.isfinite(state[0].energy)

        return self.loop(going, leapfrog, (start, np.int64(0)))


def chances_for(depth: int) -> int:
    """How many uniform random numbers a transition takes, if it may double `depth` times."""
    levels = max(depth, 5)
    return 2 * levels + 2**levels
