"""A function of arrays as JAX has traced it, which can be cut down, measured and run again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np
from jax.extend import core
from jax.interpreters import partial_eval

from inference.arrays import Array, Tree, is_key
from inference.compiler.jax_internals.fingerprint import fingerprint

edition = jax.make_user_context()
"""Within ``edition(n)``, JAX reuses only traces that were made within ``edition(n)``.

It otherwise remembers the trace of any function given to ``jit``, ``scan`` or ``cond``, with the
values that the function's globals had at the time.
"""


@dataclass(frozen=True, eq=False)
class Computation:
    """A traced function. Its inputs are its `constants` and then the leaves of its arguments.

    Attributes
    ----------
    constants
        Copies of the arrays that the function found in its closure and globals.
    shapes
        What the function returned, with a shape and type in place of each array.
    identity
        A digest of all that it computes, derivatives included, apart from the values of its inputs.
        None if it has parts that cannot be seen.
    """

    _jaxpr: core.Jaxpr
    constants: list[Array]
    shapes: Tree
    identity: str | None

    @classmethod
    def of(cls, function: Callable[..., Tree], *example: Tree) -> "Computation":
        """Trace `function` on arguments of the shapes of `example`."""
        closed, shapes = jax.make_jaxpr(function, return_shape=True)(*example)
        jaxpr, constants = _lifted(closed)
        copies = [value if is_key(value) else np.array(value) for value in constants]
        return cls(jaxpr, copies, shapes, fingerprint(jaxpr))

    def __call__(self, *inputs: Tree) -> list[jax.Array]:
        """The leaves of the result."""
        return jax.core.eval_jaxpr(self._jaxpr, [], *jax.tree.leaves(inputs))

    def only(self, wanted: Sequence[bool]) -> "Computation":
        """With the same inputs, what gives these leaves of the result and does no other work."""
        jaxpr = partial_eval.dce_jaxpr(self._jaxpr, list(wanted), instantiate=True)[0]
        shapes = [s for s, keep in zip(jax.tree.leaves(self.shapes), wanted, strict=True) if keep]
        identity = self.identity and repr((self.identity, wanted))
        return replace(self, _jaxpr=jaxpr, shapes=shapes, identity=identity)

    def reads(self) -> list[bool]:
        """Whether the result depends on each leaf of the arguments."""
        used = partial_eval.dce_jaxpr(self._jaxpr, [True] * len(self._jaxpr.outvars))[1]
        return used[len(self.constants) :]

    def last_operations(self) -> list[str | None]:
        """The name of the operation that makes each leaf of the result."""
        made = {id(v): step.primitive.name for step in self._jaxpr.eqns for v in step.outvars}
        return [made.get(id(variable)) for variable in self._jaxpr.outvars]

    def work(self) -> tuple[int, int]:
        """How many elements it makes, loops included, and with how many operations."""
        return _work(self._jaxpr)


def _lifted(closed: Any) -> tuple[core.Jaxpr, list[Array]]:
    """A jaxpr that takes the arrays it held as its first inputs, and those arrays."""
    jaxpr = closed.jaxpr
    variables, values = list(jaxpr.constvars), list(closed.consts)

    def lift(atom: Any) -> Any:
        if not isinstance(atom, core.Literal) or not np.ndim(atom.val):
            return atom
        variables.append(core.gensym()(atom.aval))
        values.append(atom.val)
        return variables[-1]

    steps = [step.replace(invars=[lift(atom) for atom in step.invars]) for step in jaxpr.eqns]
    outputs = [lift(atom) for atom in jaxpr.outvars]
    inputs, names = [*variables, *jaxpr.invars], jaxpr.debug_info.with_unknown_names()
    lifted = jaxpr.replace(
        constvars=[], invars=inputs, outvars=outputs, eqns=steps, debug_info=names
    )
    return lifted, values


def _work(jaxpr: Any) -> tuple[int, int]:
    elements = operations = 0
    for step in jaxpr.eqns:
        inner = [_work(part) for part in core.jaxprs_in_params(step.params)]
        made, count = np.sum(inner or [(sum(v.aval.size for v in step.outvars), 1)], axis=0)
        elements += made * step.params.get("length", 1)
        operations += count
    return elements, operations
