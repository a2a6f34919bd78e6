"""Compile each JAX function once: in the background, and remembered in memory and on disk."""

import hashlib
import time
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpyro

from inference.compiler import cache as disk

KEPT_IN_MEMORY = 200
# Assessment models are many small operations, for which XLA's newer code generators and its calls
# into vector libraries compile and run more slowly. Options that an XLA lacks are left out.
WANTED_OPTIONS: dict[str, Any] = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_backend_optimization_level": 1,
    "xla_llvm_disable_expensive_passes": True,
}

tally: Counter[str] = Counter()
"""How many programs this process has ``traced``, and ``loaded`` from disk."""

_compiler = ThreadPoolExecutor(2, "compile")
_known: OrderedDict[str, Future[Any]] = OrderedDict()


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
        function: Callable[..., Any],
        example: tuple[Any, ...],
        identity: str | None,
        clock: Clock,
        *,
        light: bool = False,
    ) -> None:
        self._clock, self._compiled = clock, None
        self._options = compiler_options() | (
            {"xla_backend_optimization_level": 0} if light else {}
        )
        shapes = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype), example)
        if identity is None:
            self._future = self._start(jax.jit(function), shapes)
            tally["traced"] += 1
            return
        about = repr((_versions(), function.__qualname__, identity, shapes))
        key = hashlib.sha256(about.encode()).hexdigest()
        if key not in _known:
            _known[key] = self._start(self._exported(key, function, shapes), shapes)
            if len(_known) > KEPT_IN_MEMORY:
                _known.popitem(last=False)
        _known.move_to_end(key)
        self._future = _known[key]

    def _exported(self, key: str, function: Callable[..., Any], shapes: Any) -> Any:
        with self._clock.stage("trace"):
            stored = disk.read(key)
            tally["loaded" if stored else "traced"] += 1
            if stored is None:
                try:
                    stored = bytes(jax.export.export(jax.jit(function))(*shapes).serialize())
                except (NotImplementedError, ValueError):  # an operation with no portable form
                    return jax.jit(function)
                disk.write(key, stored)
            return jax.jit(jax.export.deserialize(bytearray(stored)).call)

    def _start(self, jitted: Any, shapes: Any) -> Future[Any]:
        with self._clock.stage("trace"):
            lowered = jitted.lower(*shapes)
        return _compiler.submit(lowered.compile, self._options)

    def __call__(self, *args: Any) -> Any:
        if self._compiled is None:
            with self._clock.stage("compile"):
                self._compiled = self._future.result()
        return self._compiled(*args)


@cache
def compiler_options() -> dict[str, Any]:
    """The options for ``jax.jit`` that suit these models and that this XLA knows."""
    disk.folder()
    nothing, options = jax.jit(lambda: 0).lower(), dict(WANTED_OPTIONS)
    while True:
        try:
            nothing.compile(options)
            return options
        except jax.errors.JaxRuntimeError as error:
            refused = [name for name in options if name in str(error)]
            if not refused:
                return {}
            del options[refused[0]]


@cache
def _versions() -> str:
    """The libraries and the code of this package, on which every program depends."""
    source = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source.update(path.read_bytes())
    libraries = jax.__version__, jaxlib.__version__, numpyro.__version__
    return repr((libraries, jax.default_backend(), source.hexdigest()))
