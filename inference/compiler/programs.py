"""Compile each JAX function once: in the background, and remembered in memory and on disk."""

import hashlib
import itertools
import json
import time
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

import jax
import numpy as np
import numpyro

from inference import codec
from inference.arrays import Tree
from inference.compiler import cache as disk
from inference.compiler.jax_internals import executables
from inference.compiler.jax_internals.computation import edition
from inference.digest import release_of

KEPT_IN_MEMORY = 200
# Programs also run this code, around the model. It is read at once, before anyone can edit it.
CODE = release_of("inference"), numpyro.__version__

tally: Counter[str] = Counter()
"""How many programs this process has ``traced``, and ``loaded`` from disk."""

editions = itertools.count()
"""Numbers for `edition` that nothing has been traced under."""

_compiler = ThreadPoolExecutor(2, "compile")
_known: OrderedDict[str, Future[jax.stages.Compiled]] = OrderedDict()


class Clock:
    """Seconds by stage. Time in a nested stage is not counted in the one around it."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._nested = 0.0

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        began, outer, self._nested = time.perf_counter(), self._nested, 0.0
        try:
            yield
        finally:
            spent = time.perf_counter() - began
            self.seconds[name] = self.seconds.get(name, 0.0) + spent - self._nested
            self._nested = outer + spent


def shapes_of(example: Tree) -> Tree:
    """The shape and type of each array."""
    return jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype), example)


def key_of(function: Callable[..., Tree], *about: object) -> str:
    """The name under which a program is remembered, for this code and this machine."""
    name = function.__module__, function.__qualname__
    return hashlib.sha256(repr((CODE, executables.machine(), name, about)).encode()).hexdigest()


class Program:
    """A function of arrays, which starts compiling at once and is waited for at its first call.

    Parameters
    ----------
    function, example
        What to compile, and arguments of the shapes that it will get.
    identity
        Whatever else determines the function, as text: programs of the same name, identity and
        shapes are shared. None shares nothing. It must cover all code outside this package.
    light
        Whether it does so little arithmetic that compiling it well would not pay.
    """

    def __init__(
        self,
        function: Callable[..., Tree],
        example: tuple[Tree, ...],
        identity: str | None,
        clock: Clock,
        *,
        light: bool = False,
    ) -> None:
        self._clock, self._light = clock, light
        self._compiled: jax.stages.Compiled | None = None
        shapes = shapes_of(example)
        if identity is None:
            self._future = self._compile(function, shapes, None)
            return
        key = key_of(function, shapes, identity, light)
        if key not in _known:
            _known[key] = self._load(shapes, key) or self._compile(function, shapes, key)
            if len(_known) > KEPT_IN_MEMORY:
                _known.popitem(last=False)
        _known.move_to_end(key)
        self._future = _known[key]

    def _load(self, shapes: Tree, key: str) -> Future[jax.stages.Compiled] | None:
        if (stored := disk.read(key)) is None:
            return None
        heading, _, code = stored.partition(b"\n")
        results = jax.tree.map(_result, codec.decode(json.loads(heading)))
        future: Future[jax.stages.Compiled] = Future()
        try:
            with self._clock.stage("compile"):
                future.set_result(executables.from_bytes(code, shapes, results))
        except jax.errors.JaxRuntimeError:
            return None
        tally["loaded"] += 1
        return future

    def _compile(
        self, function: Callable[..., Tree], shapes: Tree, key: str | None
    ) -> Future[jax.stages.Compiled]:
        # With no key, the user's derivative rules may be traced only here.
        with self._clock.stage("trace"), nullcontext() if key else edition(next(editions)):
            lowered, light = executables.lower(function, shapes), self._light
            executables.compiler_options()
        tally["traced"] += 1

        def finish() -> jax.stages.Compiled:
            compiled = executables.build(lowered, light)
            if key and disk.folder():
                with suppress(TypeError, jax.errors.JaxRuntimeError):  # it has no stored form
                    results = jax.tree.map(_described, lowered.out_info)
                    heading = json.dumps(codec.encode(results)).encode()
                    disk.write(key, heading + b"\n" + executables.to_bytes(compiled))
            return compiled

        return _compiler.submit(finish)

    def __call__(self, *args: Tree) -> Tree:
        if self._compiled is None:
            with self._clock.stage("compile"):
                self._compiled = self._future.result()
        return self._compiled(*args)


def _described(result: Any) -> str:
    return " ".join(map(str, (np.dtype(result.dtype), *result.shape)))


def _result(described: str) -> jax.ShapeDtypeStruct:
    dtype, *shape = described.split()
    return jax.ShapeDtypeStruct(tuple(map(int, shape)), dtype)
