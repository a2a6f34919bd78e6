"""Compile with XLA's options, and turn compiled programs into bytes and back.

JAX's own cache on disk is a setting of the whole process, which is the user's to make.
"""

import os
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from typing import Any

import jax
import jaxlib
from jax._src import config
from jax._src.interpreters import mlir
from jax._src.lax.linalg import initialize_lapack
from jax._src.lib import xla_client

from inference.arrays import Tree

Options = dict[str, Any]
"""XLA takes whole numbers too, though JAX declares only text and truth values."""

# Assessment models are many small operations, for which XLA's newer code generators and its calls
# into vector libraries compile and run more slowly. Options that an XLA lacks are left out.
WANTED_OPTIONS: Options = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_backend_optimization_level": 1,
    "xla_llvm_disable_expensive_passes": True,
}
LIGHT: Options = {"xla_backend_optimization_level": 0}
FACTORISATIONS = jax.lax.linalg.cholesky_p, jax.lax.linalg.triangular_solve_p, jax.lax.linalg.lu_p
SETTINGS = (
    "jax_default_matmul_precision",
    "jax_default_prng_impl",
    "jax_disable_most_optimizations",
    "jax_enable_x64",
    "jax_random_seed_offset",
    "jax_threefry_partitionable",
)
"""Those of JAX that change the program that it makes of a jaxpr."""


@cache
def compiler_options() -> Options:
    """The options for ``jax.jit`` that suit these models and that this XLA knows."""
    nothing, options = jax.jit(lambda: 0).lower(), dict(WANTED_OPTIONS)
    while True:
        try:
            _compile(nothing, options)
            return options
        except jax.errors.JaxRuntimeError as error:
            refused = [name for name in options if name in str(error)]
            if not refused:
                return {}
            del options[refused[0]]


def lower(function: Callable[..., Tree], shapes: Tree, lapack: bool = True) -> jax.stages.Lowered:
    """`function`, ready to compile into a program whose inputs are just the leaves of `shapes`.

    Without `lapack`, the common factorisations are left for XLA to write out as loops.
    """
    # Newer releases would turn large constants into further inputs.
    limit = getattr(config, "embedded_constants_max_bytes", None)
    with nullcontext() if limit is None else limit(2**62):
        traced = jax.jit(function, keep_unused=True).trace(*shapes)
        if lapack:
            return traced.lower()
        rules: Any = tuple((step, mlir._lowerings[step].rule) for step in FACTORISATIONS)
        parameters = mlir.LoweringParameters(override_lowering_rules=rules)
        return traced.lower(_private_parameters=parameters)


def build(lowered: jax.stages.Lowered, light: bool) -> jax.stages.Compiled:
    """Compile. A `light` program does so little arithmetic that compiling it well would not pay."""
    return _compile(lowered, compiler_options() | (LIGHT if light else {}))


def _compile(lowered: jax.stages.Lowered, options: Options) -> jax.stages.Compiled:
    # Keep it out of the user's cache. A program read from there would lose its code in `to_bytes`.
    with config.persistent_cache_min_compile_time_secs(float("inf")):
        return lowered.compile(options)


def machine() -> str:
    """All that a compiled program depends on besides its function: libraries, settings and chip."""
    settings = list(map(jax.config.values.get, SETTINGS))
    versions = jax.__version__, jaxlib.__version__, jax.default_backend()
    return repr((versions, settings, os.environ.get("XLA_FLAGS"), _chip()))


@cache
def _chip() -> int:
    return xla_client.get_topology_for_devices(jax.local_devices()[:1]).fingerprint()


def to_bytes(compiled: jax.stages.Compiled) -> bytes:
    """The machine code of a program from `lower`."""
    executable: Any = compiled.runtime_executable()
    return executable.client.serialize_executable(executable)


def from_bytes(code: bytes, shapes: Tree, results: Tree) -> jax.stages.Compiled:
    """The program that takes arguments of these `shapes`, runs `code` and gives these `results`.

    JAX's own way is a pickle. Here the code takes the place of that of an empty program.
    """

    def empty(*_: Tree) -> Tree:
        return jax.tree.map(lambda x: jax.lax.full(x.shape, 0, x.dtype), results)

    initialize_lapack()  # else done only on lowering, and without it the process would crash
    shell: Any = build(lower(empty, shapes), light=True)
    parts = shell._executable._unloaded_executable
    loaded = parts.backend.deserialize_executable(code, executable_devices=parts.device_list)
    executable = replace(parts, xla_executable=loaded).load()
    return jax.stages.Compiled(executable, [], shell.args_info, shell.out_tree)
