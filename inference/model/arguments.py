"""Separate a model's arguments into arrays, given to compiled code at run time, and the rest."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np
from numpyro import handlers
from numpyro.primitives import Messenger

from inference.problem import Problem

T = TypeVar("T")
Run = Callable[[list[Any]], None]
NUMERIC = "fiub"


class ReplacePriors(Messenger):
    """Give latent sites other distributions, broadcast to the shapes that they had."""

    def __init__(self, priors: dict[str, Any]) -> None:
        super().__init__()
        self.priors = priors

    def process_message(self, msg: dict[str, Any]) -> None:
        if msg["type"] == "sample" and not msg["is_observed"] and msg["name"] in self.priors:
            old, new = msg["fn"], self.priors[msg["name"]]
            batch = old.shape()[: len(old.shape()) - new.event_dim]
            msg["fn"] = new.expand(batch).to_event(max(old.event_dim - new.event_dim, 0))


def with_arguments(problem: Problem, use: Callable[[Run, list[np.ndarray]], T]) -> T:
    """Call ``use(run, arrays)``, where ``run(arrays)`` runs the problem's model.

    `use` is expected to trace `run`. A model that needs the values of its data while it is traced,
    say to count groups, gets its integer arrays, and failing that all of them, as constants.
    """
    leaves, tree = flattened(problem)

    def attempt(kinds: str) -> T:
        moving = [i for i, leaf in enumerate(leaves) if is_data(leaf, kinds)]

        def run(arrays: list[Any]) -> None:
            filled = dict(enumerate(leaves)) | dict(zip(moving, arrays, strict=True))
            args, kwargs = jax.tree.unflatten(tree, filled.values())
            with handlers.block(hide=list(problem.on_demand)), ReplacePriors(dict(problem.priors)):
                problem.model(*args, **kwargs)

        return use(run, [leaves[i] for i in moving])

    for kinds in (NUMERIC, "f"):
        try:
            return attempt(kinds)
        except (TypeError, IndexError):  # the bases of JAX's errors for a value that it lacks
            continue
    return attempt("")


def flattened(problem: Problem) -> tuple[list[Any], Any]:
    """The leaves of the model's arguments, and their tree."""
    leaves, tree = jax.tree.flatten((tuple(problem.args), dict(problem.kwargs)))
    return [_widen(leaf) for leaf in leaves], tree


def is_data(leaf: Any, kinds: str = NUMERIC) -> bool:
    return type(leaf) is np.ndarray and leaf.dtype.kind in kinds


def _widen(leaf: Any) -> Any:
    """Arrays as NumPy arrays, with floats in double precision."""
    if isinstance(leaf, jax.Array) and jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key):
        return leaf
    if isinstance(leaf, jax.Array | np.floating) or type(leaf) is np.ndarray:
        array = np.asarray(leaf)
        return array.astype(float) if array.dtype.kind == "f" else array
    return leaf


def run_traced(run: Run, arrays: list[Any], substitute: Callable[..., Any], key: Any = 0) -> Any:
    """The NumPyro trace of one run, in which `substitute` may give each site its value."""
    with (
        handlers.block(),
        handlers.trace() as trace,
        handlers.seed(rng_seed=key),
        handlers.substitute(substitute_fn=substitute),
    ):
        run(arrays)
    return trace
