"""Programs that are called millions of times, compiled as one kernel wherever XLA can do that."""

from collections.abc import Callable

import jax

from inference.arrays import Tree
from inference.compiler import cache as disk
from inference.compiler.jax_internals import executables, single_kernel
from inference.compiler.programs import Clock, Program, key_of, shapes_of, tally

Compiled = Callable[..., jax.Array]
REFUSED = b""
KEPT_IN_MEMORY = 20

_known: dict[str, Compiled | None] = {}


def fused(
    function: Compiled,
    example: tuple[Tree, ...],
    length: int,
    identity: str | None,
    clock: Clock,
    sound: Callable[[Compiled], bool],
) -> Compiled:
    """`function` as one kernel, or else as an ordinary `Program`. The answer is remembered.

    It gives a vector of this `length`. `sound` says whether the kernel gives what an ordinary
    program does, and the other arguments are those of `Program`.
    """
    if not identity:  # a function with parts that cannot be seen calls Python, which no kernel can
        return Program(function, example, identity, clock)
    shapes, result = shapes_of(example), jax.ShapeDtypeStruct((length,), float)
    key = key_of(function, shapes, identity, "one kernel")

    def loaded(code: bytes | None) -> Compiled | None:
        try:
            return executables.from_bytes(code, shapes, result) if code else None
        except jax.errors.JaxRuntimeError:
            return None

    def made() -> Compiled | None:
        with clock.stage("trace"):
            lowered = single_kernel.lower(function, shapes)
        tally["traced"] += 1
        kernel = loaded(code := single_kernel.compile_apart(lowered, example))
        kernel = kernel if kernel and sound(kernel) else None
        disk.write(key, code if code and kernel else REFUSED)
        return kernel

    def found() -> Compiled | None:
        stored = disk.read(key)
        if kernel := loaded(stored):
            tally["loaded"] += 1
        return kernel or (None if stored == REFUSED else made())

    with clock.stage("compile"):
        try:
            kernel = _known[key] = _known.pop(key) if key in _known else found()
        except single_kernel.Stopped:
            kernel = None
    if len(_known) > KEPT_IN_MEMORY:
        del _known[next(iter(_known))]
    return kernel or Program(function, example, identity, clock)
