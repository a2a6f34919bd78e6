"""Trace a model only once for each shape of data, if it is known to depend on nothing else."""

import pickle
import sys
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable
from types import FunctionType, ModuleType
from typing import Any, TypeVar

import numpy as np

from inference.model.arguments import Run, flattened, is_data, with_arguments
from inference.problem import Problem

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])
KEPT = 64

_pure: set[Callable[..., Any]] = set()
_known: OrderedDict[Hashable, tuple[Any, list[ModuleType], list[Any]]] = OrderedDict()


def pure(model: F) -> F:
    """Mark a model that reads only its arguments, and code and constants of its own package.

    Refits then skip tracing. Replacing or reloading anything in that package is still noticed.
    """
    _pure.add(model)
    return model


def traced(problem: Problem, use: Callable[[Run, list[np.ndarray]], T]) -> tuple[T, list[Any]]:
    """What ``use(run, arrays)`` gives, and the arrays. The former must not hold their values."""
    leaves, tree = flattened(problem)
    arrays, key = [leaf for leaf in leaves if is_data(leaf)], _key(problem, leaves)
    if key and (entry := _known.get((key, tree, use))):
        result, modules, code = entry
        if list(map(id, _code(modules))) == list(map(id, code)):
            return result, arrays
    result, used = with_arguments(problem, lambda run, moving: (use(run, moving), moving))
    if key and len(used) == len(arrays):
        package = problem.model.__module__.partition(".")[0]
        modules = [m for name, m in list(sys.modules.items()) if name.partition(".")[0] == package]
        _known[key, tree, use] = result, modules, _code(modules)
        if len(_known) > KEPT:
            _known.popitem(last=False)
    return result, used


def _key(problem: Problem, leaves: list[Any]) -> Hashable:
    if not isinstance(problem.model, Hashable) or problem.model not in _pure:
        return None
    forms = [(leaf.shape, leaf.dtype.str) if is_data(leaf) else [leaf] for leaf in leaves]
    try:
        # The bytes are compared, and never loaded.
        return problem.model, pickle.dumps((forms, dict(problem.priors), problem.on_demand))
    except (pickle.PicklingError, TypeError, AttributeError):
        return None


def _code(modules: Iterable[ModuleType]) -> list[Any]:
    """Everything that these modules and their classes name, with functions as their code."""
    named = [
        value
        for module in modules
        for name, value in vars(module).items()
        if not name.startswith("__") and not isinstance(value, ModuleType)
    ]
    named += [
        x
        for kind in named
        if isinstance(kind, type)
        for x in vars(kind).values()
        if isinstance(x, FunctionType | property)
    ]
    return [value.__code__ if isinstance(value, FunctionType) else value for value in named]
