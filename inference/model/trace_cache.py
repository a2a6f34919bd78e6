"""Trace a model only once for each shape of data, if it is known to depend on nothing else."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from inference.model.arguments import Run, flattened, is_data, signature_of, with_arguments
from inference.problem import Problem

T = TypeVar("T")
KEPT = 64

_known: OrderedDict[Hashable, Any] = OrderedDict()


def traced(
    problem: Problem, use: Callable[[Run, list[np.ndarray]], T]
) -> tuple[T, list[np.ndarray]]:
    """What ``use(run, arrays)`` gives, and the arrays. The former must not hold their values."""
    leaves, tree = flattened(problem)
    arrays, key = [leaf for leaf in leaves if is_data(leaf)], signature_of(problem, leaves, tree)
    if (key, use) in _known:
        return _known[key, use], arrays
    result, used = with_arguments(problem, lambda run, moving: (use(run, moving), moving))
    if key and len(used) == len(arrays):
        _known[key, use] = result
        if len(_known) > KEPT:
            _known.popitem(last=False)
    return result, used
