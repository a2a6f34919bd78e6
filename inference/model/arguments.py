"""Separate a model's arguments into arrays, given to compiled code at run time, and the rest."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import jax
import numpy as np
from jax.tree_util import PyTreeDef
from numpyro import handlers

from inference.arrays import Array, is_key
from inference.compiler.jax_internals.computation import edition
from inference.compiler.programs import editions
from inference.errors import ModelError
from inference.model.labelled import is_labelled, without_labels
from inference.model.numpyro_internals import Site, Trace, in_fixed_order
from inference.model.purity import Signature, signature
from inference.model.statements import EachObservationOnce, ReplacePriors
from inference.problem import Problem

T = TypeVar("T")
Run = Callable[[Sequence[Array]], None]
NUMERIC = "fiub"
NEEDS_VALUE = (
    jax.errors.ConcretizationTypeError,
    jax.errors.NonConcreteBooleanIndexError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
)


def with_arguments(problem: Problem, use: Callable[[Run, list[np.ndarray]], T]) -> T:
    """Call ``use(run, arrays)``, where ``run(arrays)`` runs the problem's model.

    `use` is expected to trace `run`. A model that needs the values of its data while it is traced,
    say to count groups, gets its integer arrays, and failing that all of them, as constants.
    Unless the model is pure, JAX forgets meanwhile all that it has traced before.
    """
    (leaves, tree), reached = flattened(problem), list[str]()

    def attempt(leaves: list[Any], kinds: str) -> T:
        moving = [i for i, leaf in enumerate(leaves) if is_data(leaf, kinds)]

        def run(arrays: Sequence[Array]) -> None:
            filled = dict(enumerate(leaves)) | dict(zip(moving, arrays, strict=True))
            args, kwargs = jax.tree.unflatten(tree, filled.values())
            reached.clear()
            with (
                handlers.block(hide=list(problem.on_demand)),
                ReplacePriors(problem.priors),
                EachObservationOnce(reached),
            ):
                problem.model(*args, **kwargs)

        return use(run, [leaves[i] for i in moving])

    def somehow(leaves: list[Any]) -> T:
        for kinds in (NUMERIC, "f"):
            with suppress(TypeError, IndexError):  # the bases of JAX's errors for a value it lacks
                return attempt(leaves, kinds)
        return attempt(leaves, "")

    known = signature_of(problem, leaves, tree)
    with edition(known.edition if known else next(editions)):
        try:
            return somehow(leaves)
        except ModelError:
            raise
        except (TypeError, IndexError, ValueError, AttributeError) as error:
            refusal = _refusal(error, leaves, reached)
            if unlabelled := without_labels(leaves):
                with suppress(TypeError, IndexError, AttributeError):
                    return somehow(unlabelled)
            if refusal is None:
                raise
            raise refusal from error


def _refusal(error: Exception, leaves: Sequence[object], reached: list[str]) -> ModelError | None:
    """What to say of a model that JAX could not follow, if the cause is a common one."""
    place = f"after its site {reached[-1]!r}" if reached else "before its first site"
    said = str(error).partition("\n")[0].rstrip(".")
    if kinds := sorted({type(leaf).__name__ for leaf in leaves if is_labelled(leaf)}):
        remedy = f"JAX cannot compute with a {' or '.join(kinds)}: pass its `.to_numpy()`."
    elif isinstance(error, NEEDS_VALUE):
        said = "it needs a parameter as an ordinary number"
        remedy = "Use `jax.numpy` in place of NumPy and `math`, and `jnp.where` in place of `if`."
    elif any(isinstance(leaf, np.ma.MaskedArray) for leaf in leaves):
        remedy = "Only observations can be a masked array. Pass the `.filled(0)` of any other."
    else:
        return None
    return ModelError(f"The model fails {place}: {said}. {remedy}")


def flattened(problem: Problem) -> tuple[list[Any], PyTreeDef]:
    """The leaves of the model's arguments, and their tree."""
    leaves, tree = jax.tree.flatten(in_fixed_order((tuple(problem.args), dict(problem.kwargs))))
    return [_widen(leaf) for leaf in leaves], tree


def signature_of(problem: Problem, leaves: Sequence[Any], tree: PyTreeDef) -> Signature | None:
    """All that the trace of a problem depends on, if that can be known without tracing it."""
    forms = [(leaf.shape, leaf.dtype.str) if is_data(leaf) else [leaf] for leaf in leaves]
    return signature(problem.model, (forms, tree, dict(problem.priors), problem.on_demand))


def is_data(leaf: object, kinds: str = NUMERIC) -> bool:
    return type(leaf) is np.ndarray and leaf.dtype.kind in kinds


def _widen(leaf: object) -> object:
    """Arrays as NumPy arrays of their own, with floats in double precision."""
    if is_key(leaf) or not (isinstance(leaf, jax.Array | np.floating) or type(leaf) is np.ndarray):
        return leaf
    array = np.asarray(leaf)
    return array.astype(float if array.dtype.kind == "f" else array.dtype)


def run_traced(run: Run, arrays: Sequence[Array], substitute: Callable[[Site], object]) -> Trace:
    """The NumPyro trace of one run, in which `substitute` may give each site its value."""
    with (
        handlers.block(),
        handlers.trace() as trace,
        handlers.seed(rng_seed=0),
        handlers.substitute(substitute_fn=substitute),
    ):
        run(arrays)
    return trace
