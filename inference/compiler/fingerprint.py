"""A digest of a traced computation, which changes whenever anything that it computes does."""

import hashlib
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax.extend import core

# Derivative rules in these libraries are covered by their versions.
LIBRARIES = tuple(str(Path(library.__file__ or "").parent) for library in (jax, numpyro))
HIGHEST_DERIVATIVE = 3


class Opaque(Exception):
    """The computation holds something, such as a callback, whose behaviour cannot be seen."""


def fingerprint(jaxpr: Any) -> str | None:
    """The digest of `jaxpr`, or None if it cannot be told apart from others."""
    try:
        return _Reader().digest(jaxpr, HIGHEST_DERIVATIVE)
    except Opaque:
        return None


class _Reader:
    def __init__(self) -> None:
        self.seen: dict[tuple[int, int], tuple[Any, str]] = {}

    def digest(self, jaxpr: Any, order: int) -> str:
        if (id(jaxpr), order) not in self.seen:
            text = repr(self._lines(jaxpr, order))
            self.seen[id(jaxpr), order] = jaxpr, hashlib.sha256(text.encode()).hexdigest()
        return self.seen[id(jaxpr), order][1]

    def _lines(self, jaxpr: Any, order: int) -> list[Any]:
        numbers: dict[Any, int] = {}

        def name(atom: Any) -> Any:
            if isinstance(atom, core.Literal):
                return self._value(np.asarray(atom.val), order)
            if atom in numbers:
                return numbers[atom]
            numbers[atom] = len(numbers)
            return repr(atom.aval)

        lines: list[Any] = [self._value(np.asarray(c), order) for c in getattr(jaxpr, "consts", ())]
        jaxpr = getattr(jaxpr, "jaxpr", jaxpr)
        lines += map(name, (*jaxpr.constvars, *jaxpr.invars))
        for equation in jaxpr.eqns:
            params = equation.params
            if equation.primitive.name == "custom_jvp_call":
                params = {"call": params["call_jaxpr"], "rule": self._rule(equation, order)}
            lines += equation.primitive.name, *map(name, (*equation.invars, *equation.outvars))
            lines += [(key, self._value(params[key], order)) for key in sorted(params)]
        return lines + [name(atom) for atom in jaxpr.outvars]

    def _rule(self, equation: Any, order: int) -> str:
        """A custom derivative is not in the trace of its function, so trace the derivative."""
        call = equation.params["call_jaxpr"]
        source = str(getattr(call, "jaxpr", call).debug_info.func_src_info)
        if order == 0 or any(library in source for library in LIBRARIES):
            return ""
        avals = [atom.aval for atom in equation.invars]
        varying = [
            index
            for index, aval in enumerate(avals)
            if index >= equation.params["num_consts"] and jnp.issubdtype(aval.dtype, jnp.floating)
        ]
        inputs = [core.gensym()(aval) for aval in avals]
        alone = getattr(call, "jaxpr", call).replace(
            constvars=[],
            invars=inputs,
            outvars=equation.outvars,
            eqns=[equation.replace(invars=inputs)],
        )

        def derivative(*args: Any) -> Any:
            def function(*moved: Any) -> Any:
                changed = dict(enumerate(args)) | dict(zip(varying, moved, strict=True))
                return jax.core.eval_jaxpr(alone, [], *changed.values())

            point = [args[index] for index in varying]
            return jax.jvp(function, point, point)

        shapes = [jax.ShapeDtypeStruct(aval.shape, aval.dtype) for aval in avals]
        try:
            traced = jax.make_jaxpr(derivative)(*shapes)
        except Exception as error:
            raise Opaque from error
        return self.digest(traced, order - 1)

    def _value(self, value: Any, order: int) -> Any:
        if isinstance(value, core.Jaxpr | core.ClosedJaxpr):
            return self.digest(value, order)
        if isinstance(value, np.ndarray | jax.Array):
            return value.dtype.str, value.shape, np.asarray(value).tobytes()
        if type(value).__name__ == "PRNGImpl":
            return value.name
        if isinstance(value, tuple | list):
            return [self._value(item, order) for item in value]
        text = repr(value)
        if " at 0x" in text or (
            callable(value) and not isinstance(value, type | jax.sharding.Mesh)
        ):
            raise Opaque
        return text
