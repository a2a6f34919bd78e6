"""One transition of NumPyro's No-U-Turn sampler, compiled once for every chain and step size."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from inference.arrays import Tree
from inference.compiler.programs import Program
from inference.model.joint import Joint
from inference.model.layout import Effects
from inference.model.numpyro_internals import no_u_turn
from inference.sampling.transport import Transport, push

DEEPEST = 15
UNKNOWN = 1e100
"""The potential of a point not yet evaluated, which any finite one replaces."""


class State(NamedTuple):
    """A point in the sampler's coordinates, and the transition that led to it."""

    z: np.ndarray
    gradient: np.ndarray
    potential: float = UNKNOWN
    effects: np.ndarray = np.zeros(0)
    lp: float = np.nan
    energy: float = np.nan
    acceptance_rate: float = np.nan
    n_steps: float = 0
    tree_depth: float = 0
    diverging: float = False
    step_size: float = np.nan


def transition(
    density: Callable[[jax.Array, jax.Array], jax.Array],
    transport: Transport,
    state: jax.Array,
    momentum: jax.Array,
    key: jax.Array,
) -> jax.Array:
    """The fields of the next `State`, end to end.

    `state` holds z, the gradient and the potential there, the step size and the greatest depth.
    """

    def potential(z: jax.Array) -> jax.Array:
        theta, u, log_det = push(transport, z)
        value = density(theta, u) - log_det
        return jnp.where(jnp.isfinite(value), value, jnp.nan)

    (z, gradient), (energy, step_size, depth) = jnp.split(state[:-3], 2), state[-3:]
    key = jax.random.wrap_key_data(key, impl="threefry2x32")
    move = no_u_turn(potential, (z, momentum, energy, gradient), step_size, (depth, DEEPEST), key)
    theta, u, log_det = push(transport, move.z)
    figures = (
        move.potential,
        -move.potential - log_det,
        move.energy,
        move.acceptance_rate,
        move.n_steps,
        move.tree_depth,
        move.diverging,
    )
    return jnp.concatenate([move.z, move.gradient, theta, u, jnp.array(figures)])


class Kernel:
    """Moves a chain on. Threads may share one, since compiled code lets go of the interpreter."""

    def __init__(self, run: Callable[..., jax.Array], transport: Transport) -> None:
        self._run, self.transport = run, transport
        self._on_device = jax.device_put(transport)
        self.size = len(transport["theta"]) + len(transport["u"])

    def using(self, transport: Transport) -> "Kernel":
        """This kernel under another map of the same shapes."""
        return Kernel(self._run, transport)

    def __call__(
        self, state: State, step_size: float, depth: int, rng: np.random.Generator
    ) -> State:
        packed = np.concatenate([state.z, state.gradient, [state.potential, step_size, depth]])
        momentum, key = rng.standard_normal(self.size), rng.integers(2**32, size=2, dtype=np.uint32)
        out = np.asarray(self._run(self._on_device, packed, momentum, key))
        z, gradient, effects = out[: 3 * self.size].reshape(3, -1)
        potential, *figures = out[3 * self.size :].tolist()
        return State(z, gradient, potential, effects, *figures)._replace(step_size=step_size)

    def at(self, z: np.ndarray) -> State | None:
        """The state at `z`, by a step of no length, or None if its density is not finite."""
        state = self(State(z, np.zeros(self.size)), 0.0, 1, np.random.default_rng(0))
        return state if state.potential < UNKNOWN else None


def example(transport: Transport) -> tuple[Transport, np.ndarray, np.ndarray, np.ndarray]:
    """Arguments in the shapes that `transition` takes after its first."""
    size = len(transport["theta"]) + len(transport["u"])
    return transport, np.zeros(2 * size + 3), np.zeros(size), np.zeros(2, np.uint32)


def joint_kernel(joint: Joint, transport: Transport) -> Kernel:
    """The kernel over the fixed and random effects together."""

    def step(outer: jax.Array, inner: jax.Array, *rest: Tree) -> jax.Array:
        sources, *inputs, arguments = rest

        def density(theta: jax.Array, u: jax.Array) -> jax.Array:
            return joint.density(_expand(theta, sources[0]), _expand(u, sources[1]), arguments)

        return transition(density, *inputs)

    sources = jax.device_put((_sources(joint.fixed), _sources(joint.random)))
    unused = jax.device_put([np.zeros(part.packing.size) for part in (joint.fixed, joint.random)])
    program: Program = joint.compile(step, sources, *example(transport))
    return Kernel(lambda *inputs: program(*unused, sources, *inputs, joint.arguments), transport)


def _sources(effects: Effects) -> np.ndarray:
    """For each element, one more than the position of its parameter, or zero if it is held."""
    return effects.expand(np.arange(1.0, effects.size + 1)).astype(np.int32)


def _expand(values: jax.Array, sources: jax.Array) -> jax.Array:
    return values if len(values) == len(sources) else jnp.append(0.0, values)[sources]
