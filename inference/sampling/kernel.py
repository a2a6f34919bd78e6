"""The function that moves a chain on, compiled once for every chain, step size and metric."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from inference.arrays import Tree
from inference.compiler.fused import Compiled, fused
from inference.compiler.programs import Program
from inference.marginal.derivatives import Derivatives
from inference.model.joint import Arguments, Joint
from inference.sampling.orbit import COMPILED, PLAIN, Orbit, Phase, Potential, Runner, chances_for
from inference.sampling.processes import straighten
from inference.sampling.transport import Transport, push

DEEPEST = 15
UNKNOWN = 1e100
"""The potential of a point not yet evaluated, which any finite one replaces."""

Density = Callable[[np.ndarray, np.ndarray], tuple[float, np.ndarray, np.ndarray]]
"""From θ and u, the negative log density and its gradient in each."""
Run = Callable[[Transport, np.ndarray, np.ndarray], Tree]
"""From a map, a packed state and random numbers, the fields of the next `State`, end to end."""


class State(NamedTuple):
    """A point in the sampler's coordinates, and the transition that led to it.

    `edge` is the last point of that orbit, which is where it diverged if it did.
    """

    z: np.ndarray
    gradient: np.ndarray
    effects: np.ndarray = np.zeros(0)
    edge: np.ndarray = np.zeros(0)
    potential: float = UNKNOWN
    lp: float = np.nan
    energy: float = np.nan
    acceptance_rate: float = np.nan
    n_steps: float = 0
    n_halved: float = 0
    tree_depth: float = 0
    diverging: float = False
    step_size: float = np.nan


VECTORS = 4
FIGURES = len(State._fields) - VECTORS


class Layout(NamedTuple):
    """The data, and which elements are held or shared, as compiled code takes them."""

    sources: tuple[jax.Array, jax.Array]
    first: jax.Array
    arguments: Arguments

    @classmethod
    def of(cls, joint: Joint) -> "Layout":
        sources = jax.device_put((joint.fixed.sources, joint.random.sources))
        return cls(sources, jax.device_put(joint.random.first), joint.arguments)


def _transition(
    runner: Runner,
    potential: Potential,
    place: Callable[[Tree], tuple[Tree, Tree, Tree]],
    state: Tree,
    chances: Tree,
) -> Tree:
    """`state` is z, the momentum, the gradient, the potential, the step size and its two limits."""
    xp = runner.xp
    (z, momentum, gradient), (value, step, deepest, halvings) = xp.split(state[:-4], 3), state[-4:]
    start = Phase(z, momentum, gradient, value, value + momentum @ momentum / 2)
    orbit = Orbit(runner, potential, step, halvings)
    drawn, depth, tally, edge = orbit.transition(start, chances, deepest)
    theta, u, log_det = place(drawn.z)
    figures = (
        drawn.potential,
        -drawn.potential - log_det,
        drawn.energy,
        tally.acceptance / tally.steps,
        tally.gradients,
        tally.halved,
        depth,
        tally.diverging,
        step,
    )
    return xp.concatenate([drawn.z, drawn.gradient, theta, u, edge, xp.asarray(figures, float)])


class Kernel:
    """Moves a chain on. Threads may share one, since compiled code lets go of the interpreter."""

    def __init__(self, run: Run, transport: Transport, depth: int, halvings: int) -> None:
        self._run, self.transport, self.depth, self.halvings = run, transport, depth, halvings
        self._on_device = jax.device_put(transport)
        self.size = len(transport["theta"]) + len(transport["u"])

    def using(self, transport: Transport) -> "Kernel":
        """This kernel under another map of the same shapes."""
        return Kernel(self._run, transport, self.depth, self.halvings)

    def __call__(self, state: State, step_size: float, rng: np.random.Generator) -> State:
        return self._move(state, (step_size, self.depth, self.halvings), rng)

    def draw(self, state: State, step_size: float, rng: np.random.Generator) -> State:
        """The next state of the posterior itself, which may take several transitions in a valley.

        It has their cost, and diverged if any of them did.
        """
        valley, theta, passed = self.transport.get("valley"), self.transport["theta"], []
        while True:
            passed.append(state := self(state, step_size, rng))
            if not valley:
                return state
            if np.log(rng.random()) < -valley.log_weight(state.effects[: len(theta)] - theta, np):
                worst = max(passed, key=lambda one: one.diverging)
                cost = sum(one.n_steps for one in passed)
                return state._replace(n_steps=cost, diverging=worst.diverging, edge=worst.edge)

    def _move(
        self, state: State, limits: tuple[float, int, int], rng: np.random.Generator
    ) -> State:
        momentum, chances = rng.standard_normal(self.size), rng.random(chances_for(self.depth))
        packed = np.concatenate([state.z, momentum, state.gradient, [state.potential, *limits]])
        out = np.asarray(self._run(self._on_device, packed, chances))
        return State(*out[:-FIGURES].reshape(VECTORS, -1), *out[-FIGURES:].tolist())

    def at(self, z: np.ndarray) -> State | None:
        """The state at `z`, by a step of no length, or None if its density is not finite."""
        state = self._move(State(z, np.zeros(self.size)), (0.0, 1, 0), np.random.default_rng(0))
        return state if state.potential < UNKNOWN else None


def _placed(
    joint: Joint, transport: Transport, z: jax.Array, layout: Layout
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """As `push` gives them, with any processes straightened."""
    theta, u, log_det = push(transport, z)
    if carries := transport.get("processes"):
        mode = _expanded(transport["theta"], transport["u"], layout)
        u = straighten(joint, carries, mode, _expanded(theta, u, layout), layout.arguments)
        u = u if len(u) == len(layout.first) else u[layout.first]
    return theta, u, log_det


def _expanded(theta: Tree, u: Tree, layout: Layout) -> tuple[jax.Array, jax.Array]:
    outer, inner = (
        x if len(x) == len(sources) else jnp.append(0.0, x)[sources]
        for x, sources in zip((theta, u), layout.sources, strict=True)
    )
    return outer, inner


class Placer:
    """The map from the sampler's coordinates and its derivative, for NumPy to call."""

    def __init__(self, joint: Joint) -> None:
        self._joint, self._layout = joint, Layout.of(joint)
        self._program: Program | None = None

    def _call(self, transport: Transport, z: np.ndarray, slope: np.ndarray) -> np.ndarray:
        joint, split = self._joint, len(transport["theta"])

        def pulled(transport: Transport, z: jax.Array, slope: jax.Array, layout: Layout) -> Tree:
            (theta, u, log_det), back = jax.vjp(lambda z: _placed(joint, transport, z, layout), z)
            (gradient,) = back((slope[:split], slope[split:], jnp.asarray(-1.0)))
            return jnp.concatenate([theta, u, gradient, log_det[None]])

        inputs = transport, z, slope, self._layout
        self._program = self._program or Program(
            pulled, inputs, joint.identity, joint.clock, light=True
        )
        return np.asarray(self._program(*inputs))

    def place(self, transport: Transport, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """θ, u, and the log determinant of the map, less a constant."""
        out, split = self._call(transport, z, 0 * z), len(transport["theta"])
        return out[:split], out[split : len(z)], out[-1]

    def pull(self, transport: Transport, z: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """The gradient of the potential in z, from that of the density in θ and u."""
        return self._call(transport, z, slope)[len(z) : -1]


def stepwise(placer: Placer, density: Density) -> Run:
    """Transitions that NumPy runs a step at a time."""

    def run(transport: Transport, state: np.ndarray, chances: np.ndarray) -> np.ndarray:
        def potential(z: np.ndarray) -> tuple[np.float64, np.ndarray]:
            theta, u, log_det = placer.place(transport, z)
            value, *slopes = density(theta, u)
            return np.float64(value - log_det), placer.pull(transport, z, np.concatenate(slopes))

        with np.errstate(all="ignore"):
            return _transition(PLAIN, potential, partial(placer.place, transport), state, chances)

    return run


def compiled(joint: Joint, example: Transport, depth: int) -> Run:
    """Transitions of the fixed and random effects together, each in one call of compiled code."""

    def step(transport: Transport, state: jax.Array, chances: jax.Array, layout: Layout) -> Tree:
        def place(z: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
            return _placed(joint, transport, z, layout)

        def potential(z: jax.Array) -> jax.Array:
            theta, u, log_det = place(z)
            return joint.density(*_expanded(theta, u, layout), layout.arguments) - log_det

        return _transition(COMPILED, jax.value_and_grad(potential), place, state, chances)

    layout = Layout.of(joint)

    def bound(program: Compiled) -> Run:
        return lambda *inputs: program(*inputs, layout)

    def sound(program: Compiled) -> bool:
        runs = bound(program), stepwise(Placer(joint), Derivatives(joint).slope)
        return _agree(*(Kernel(run, example, depth, 1) for run in runs))

    size = len(example["theta"]) + len(example["u"])
    state = np.append(np.zeros(3 * size), [UNKNOWN, 0, 1, 0])
    inputs = example, state, np.full(chances_for(depth), 0.5), layout
    length = VECTORS * size + FIGURES
    return bound(fused(step, inputs, length, joint.identity, joint.clock, sound))


def _agree(*kernels: Kernel) -> bool:
    """Whether they take the same few short steps from the centre, or fail alike."""
    ends = []
    for kernel in kernels:
        state, rng = kernel.at(np.zeros(kernel.size)), np.random.default_rng(0)
        step = 0.1 / (1 + np.abs(state.gradient).max()) if state else 0.0
        moved = state and kernel._move(state, (step, min(kernel.depth, 3), 1), rng)
        ends.append(moved or ())
    return len(ends[0]) == len(ends[1]) and all(
        np.allclose(one, other, rtol=1e-4, atol=1e-4 * (1 + np.abs(other).max()), equal_nan=True)
        for one, other in zip(*ends, strict=True)
    )
