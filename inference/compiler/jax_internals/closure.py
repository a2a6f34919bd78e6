"""Cut a step out of a function while JAX is tracing it, to run that step on other values."""

from collections.abc import Callable

import jax

from inference.arrays import Array, Tree
from inference.compiler.jax_internals.computation import Computation, _lifted
from inference.compiler.jax_internals.fingerprint import fingerprint


def cut_out(step: Callable[[], Tree]) -> tuple[Computation, list[Array]]:
    """`step` as a computation whose inputs are all the arrays that it reads, and those arrays."""
    closed, shapes = jax.make_jaxpr(step, return_shape=True)()
    jaxpr, inputs = _lifted(closed)
    return Computation(jaxpr, [], shapes, fingerprint(jaxpr)), inputs
