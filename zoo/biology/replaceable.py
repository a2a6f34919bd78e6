"""Let one model use other functions in place of ours, while every other model keeps them."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import TypeVar, cast

F = TypeVar("F", bound=Callable[..., object])
Functions = Mapping[str, Callable[..., object]]

REPLACEABLE: dict[str, Callable[..., object]] = {}
_active: ContextVar[Functions] = ContextVar("replacements")


def replaceable(function: F) -> F:
    """Mark a function that `zoo.change` can replace. Its replacement may itself call it."""
    name = function.__name__

    @wraps(function)
    def call(*args: object, **kwargs: object) -> object:
        others = dict(_active.get({}))
        if (replacement := others.pop(name, None)) is None:
            return function(*args, **kwargs)
        with replacing(others):
            return replacement(*args, **kwargs)

    REPLACEABLE[name] = call
    return cast(F, call)


@contextmanager
def replacing(functions: Functions) -> Iterator[None]:
    """Within this, calls go to these `functions` in place of those with their names."""
    before = _active.set(functions)
    try:
        yield
    finally:
        _active.reset(before)


def for_later(function: F) -> F:
    """`function` with the replacements that hold now, for one that is called after the model."""
    functions = _active.get({})

    def call(*args: object, **kwargs: object) -> object:
        with replacing(functions):
            return function(*args, **kwargs)

    return cast(F, call) if functions else function
