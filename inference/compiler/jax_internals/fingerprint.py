"""A digest of a traced computation, which changes whenever anything that it computes does.

It is taken of the very jaxpr from which programs are made, and of the very derivative rules that
JAX will use. Nothing is judged by its name or by where it was written.
"""

import hashlib
import sys
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import jax
import numpy as np
from jax.extend import core

from inference.arrays import is_key

HIGHEST_DERIVATIVE = 3
"""That of the Laplace approximation's gradient."""

PRINTED_WHOLE = ("builtins", "jax", "jaxlib", "ml_dtypes", "numpy")
"""The packages whose values say in their text all that an operation reads from them."""


class _Opaque(Exception):
    """The computation holds something, such as a callback, whose behaviour cannot be seen."""


def fingerprint(jaxpr: core.Jaxpr) -> str | None:
    """The digest of `jaxpr`, or None if it cannot be told apart from others."""
    try:
        return _Reader().digest(jaxpr, HIGHEST_DERIVATIVE)
    except _Opaque:
        return None


class _Reader:
    def __init__(self) -> None:
        self._seen: dict[tuple[int, int], tuple[object, str]] = {}

    def digest(self, jaxpr: Any, order: int) -> str:
        if (id(jaxpr), order) not in self._seen:
            text = repr(self._lines(jaxpr, order))
            self._seen[id(jaxpr), order] = jaxpr, hashlib.sha256(text.encode()).hexdigest()
        return self._seen[id(jaxpr), order][1]

    def _lines(self, jaxpr: Any, order: int) -> list[object]:
        numbers: dict[core.Var, int] = {}

        def name(atom: Any) -> object:
            if isinstance(atom, core.Literal):
                return repr(atom.aval), _numbers(atom.val)
            if atom in numbers:
                return numbers[atom]
            numbers[atom] = len(numbers)
            return repr(atom.aval)

        lines: list[object] = [_numbers(value) for value in getattr(jaxpr, "consts", ())]
        jaxpr = getattr(jaxpr, "jaxpr", jaxpr)
        lines += map(name, (*jaxpr.constvars, *jaxpr.invars))
        for step in jaxpr.eqns:
            operation, params = step.primitive, step.params
            if step.effects or operation.name == "ffi_call" or not _is_jax_own(operation):
                raise _Opaque
            if operation.name == "custom_jvp_call":
                params = {**params, "jvp_jaxpr_fun": order and self._value(_rule(step), order - 1)}
            lines += operation.name, *map(name, (*step.invars, *step.outvars))
            lines += [(key, self._value(params[key], order)) for key in sorted(params)]
        return lines + [name(atom) for atom in jaxpr.outvars]

    def _value(self, value: Any, order: int) -> object:
        if isinstance(value, core.Jaxpr | core.ClosedJaxpr):
            return self.digest(value, order)
        if hasattr(value, "__array__") and not isinstance(value, type):
            return _numbers(value)
        if type(value).__name__ == "PRNGImpl":
            return str(value)
        if isinstance(value, tuple | list):
            return [self._value(item, order) for item in value]
        if isinstance(value, frozenset):
            return sorted(repr(self._value(item, order)) for item in value)
        if type(value).__module__ == "jax._src.numpy.hijax":  # an operation such as searchsorted
            return type(value).__name__, self._value(sorted(value.params.items()), order)
        text, package = repr(value), type(value).__module__.partition(".")[0]
        code = callable(value) and not isinstance(value, type | jax.sharding.Mesh)
        if code or " at 0x" in text or package not in PRINTED_WHOLE:
            raise _Opaque
        return text


def _rule(step: core.JaxprEqn) -> Sequence[object]:
    """The traced rule of a ``custom_jvp`` call. JAX keeps it, and uses it for every derivative."""
    if step.params["symbolic_zeros"]:  # the rule may differ with the inputs that vary
        raise _Opaque
    inputs = len(step.invars) - step.params["num_consts"]
    try:
        return step.params["jvp_jaxpr_fun"].call_wrapped(*[False] * inputs)
    except Exception as error:  # it is the user's code, which may never be needed
        raise _Opaque from error


def _numbers(value: Any) -> tuple[str, tuple[int, ...], str]:
    array = np.asarray(jax.random.key_data(value) if is_key(value) else value)
    return str(array.dtype), array.shape, hashlib.sha256(array.tobytes()).hexdigest()


@lru_cache(maxsize=1000)
def _is_jax_own(operation: core.Primitive) -> bool:
    """Whether JAX's version settles what the operation does."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("jax._src")]
    usual = f"{operation.name.replace('-', '_')}_p"
    return any(vars(module).get(usual) is operation for module in modules) or any(
        value is operation for module in modules for value in list(vars(module).values())
    )
