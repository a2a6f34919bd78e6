"""One transition of NumPyro's No-U-Turn sampler, compiled once for every chain and step size."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.infer.hmc_util import (
    IntegratorState,
    build_tree,
    euclidean_kinetic_energy,
    velocity_verlet,
)

from inference.compiler.programs import Program
from inference.model.joint import Joint
from inference.model.layout import Effects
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
    density: Callable[[Any, Any], Any], transport: Transport, state: Any, momentum: Any, key: Any
) -> jax.Array:
    """The fields of the next `State`, end to end.

    `state` holds z, the gradient and the potential there, the step size and the greatest depth.
    """

    def potential(z: Any) -> Any:
        theta, u, log_det = push(transport, z)
        value = density(theta, u) - log_det
        return jnp.where(jnp.isfinite(value), value, jnp.nan)

    (z, gradient), (energy, step_size, depth) = jnp.split(state[:-3], 2), state[-3:]
    tree = build_tree(
        velocity_verlet(potential, euclidean_kinetic_energy)[1],
        euclidean_kinetic_energy,
        IntegratorState(z, momentum, energy, gradient),
        jnp.ones(len(z)),
        step_size,
        jax.random.wrap_key_data(key, impl="threefry2x32"),
        max_tree_depth=(depth, DEEPEST),
    )
    theta, u, log_det = push(transport, tree.z_proposal)
    figures = (
        tree.z_proposal_pe,
        -tree.z_proposal_pe - log_det,
        tree.z_proposal_energy,
        tree.sum_accept_probs / tree.num_proposals,
        tree.num_proposals,
        tree.depth,
        tree.diverging,
    )
    return jnp.concatenate([tree.z_proposal, tree.z_proposal_grad, theta, u, jnp.array(figures)])


class Kernel:
    """Moves a chain on. Threads may share one, since compiled code lets go of the interpreter."""

    def __init__(self, run: Callable[..., Any], transport: Transport) -> None:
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


def example(transport: Transport) -> tuple[Any, ...]:
    """Arguments in the shapes that `transition` takes after its first."""
    size = len(transport["theta"]) + len(transport["u"])
    return transport, np.zeros(2 * size + 3), np.zeros(size), np.zeros(2, np.uint32)


def joint_kernel(joint: Joint, transport: Transport) -> Kernel:
    """The kernel over the fixed and random effects together."""

    def step(outer: Any, inner: Any, *rest: Any) -> jax.Array:
        sources, *inputs, arguments = rest

        def density(theta: Any, u: Any) -> jax.Array:
            return joint.density(_expand(theta, sources[0]), _expand(u, sources[1]), arguments)

        return transition(density, *inputs)

    sources = jax.device_put((_sources(joint.fixed), _sources(joint.random)))
    unused = jax.device_put([np.zeros(part.packing.size) for part in (joint.fixed, joint.random)])
    program: Program = joint.compile(step, sources, *example(transport))
    return Kernel(lambda *inputs: program(*unused, sources, *inputs, joint.arguments), transport)


def _sources(effects: Effects) -> np.ndarray:
    """For each element, one more than the position of its parameter, or zero if it is held."""
    return effects.expand(np.arange(1.0, effects.size + 1)).astype(np.int32)


def _expand(values: Any, sources: Any) -> Any:
    return values if len(values) == len(sources) else jnp.append(0.0, values)[sources]
