"""Have XLA compile a whole function as one kernel, which spares it starting each small operation.

The switch is undocumented, and XLA aborts the process on a function that it cannot compile in this
way. So `apart.py` compiles it, and runs it once, in another process.
"""

import io
import json
import signal
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata

from inference.arrays import Tree
from inference.compiler.jax_internals import executables

# One kernel runs in one thread, where a tree of partial sums only adds work.
OPTIONS: executables.Options = {
    "xla_disable_hlo_passes": "tree_reduction_rewriter,cpu-parallel-task-assigner",
    "xla_backend_optimization_level": 2,
    "xla_cpu_prefer_vector_width": 512,
}
OUTSIDE = ("custom_call", "stablehlo.sort", "stablehlo.fft")
"""Operations that need XLA's runtime, which a kernel cannot call."""
SCRIPT = Path(__file__).with_name("apart.py")
STOPPED = (signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGKILL", signal.SIGTERM))


class Stopped(Exception):
    """The other process was stopped or never started, which says nothing about the function."""


def lower(function: Callable[..., jax.Array], shapes: Tree) -> jax.stages.Lowered:
    """`function`, which gives one vector, marked for XLA. Only `compile_apart` may compile it."""

    def marked(*args: Tree) -> jax.Array:
        leaves, layout = jax.tree.flatten(args)

        def kernel(*given: jax.Array) -> jax.Array:
            rest = iter(given)
            whole = [next(rest) if x.size else jnp.zeros(x.shape, x.dtype) for x in leaves]
            used = sum(x.ravel()[0].astype(float) for x in given)  # an unused input would abort it
            return jnp.append(function(*jax.tree.unflatten(layout, whole)), used)

        out = jax.jit(kernel)(*(x for x in leaves if x.size))
        return set_xla_metadata(out, xla_cpu_small_call="true", inlineable="false")[:-1]

    return executables.lower(marked, shapes, lapack=False)


def compile_apart(lowered: jax.stages.Lowered, example: Tree) -> bytes | None:
    """The machine code, once it has run on the `example`, or None if XLA cannot make it."""
    text = lowered.as_text()
    if jax.default_backend() != "cpu" or any(name in text for name in OUTSIDE):
        return None
    request = io.BytesIO()
    options = json.dumps(executables.compiler_options() | OPTIONS)
    np.savez(request, *jax.tree.leaves(example), text=_bytes(text), options=_bytes(options))
    command = [sys.executable, "-P", str(SCRIPT)]
    try:
        done = subprocess.run(command, input=request.getvalue(), capture_output=True, check=False)
    except OSError as error:
        raise Stopped from error
    if -done.returncode in STOPPED:
        raise Stopped
    return None if done.returncode else done.stdout


def _bytes(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(), np.uint8)
