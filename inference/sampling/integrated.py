"""Sample the fixed effects alone, with the random effects integrated out by Laplace's method."""

import jax
import numpy as np

from inference.compiler.programs import Program
from inference.marginal.objective import LOOSE, Marginal, Point
from inference.sampling.kernel import Kernel, example, transition
from inference.sampling.transport import Transport


class Integrated:
    """The marginal density of θ. Each search for the mode of u starts from the one `near` it."""

    def __init__(self, marginal: Marginal, near: Point | None) -> None:
        self.marginal, self.near = marginal, near

    def _at(self, theta: np.ndarray, gradient: bool) -> Point | None:
        return self.marginal.at(theta, self.near, tolerance=LOOSE, gradient=gradient)

    def _value_and_gradient(self, theta: jax.Array) -> np.ndarray:
        point = self._at(np.array(theta), True)
        return np.append(point.value, point.gradient) if point else np.full(len(theta) + 1, np.nan)

    def kernel(self, transport: Transport) -> Kernel:
        """The kernel for a map that has no random effects."""
        shape = jax.ShapeDtypeStruct((len(transport["theta"]) + 1,), float)

        def density(theta: jax.Array, u: jax.Array) -> jax.Array:
            still = jax.lax.stop_gradient(theta)
            both = jax.pure_callback(self._value_and_gradient, shape, still)
            return both[0] + both[1:] @ (theta - still)

        def step(transport: Transport, *inputs: jax.Array) -> jax.Array:
            return transition(density, transport, *inputs)

        clock = self.marginal.joint.clock
        return Kernel(Program(step, example(transport), None, clock, light=True), transport)

    def complete(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """θ followed by a draw of u from the normal approximation given it."""
        point = self._at(theta, False)
        assert point is not None and point.mode is not None  # the chain has been there
        noise = point.mode.factor.correlate(rng.standard_normal(len(point.u)))
        return np.append(theta, point.u + noise)
