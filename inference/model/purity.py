"""Know the models that depend on nothing but their arguments and the code of their package."""

import sys
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from types import FunctionType, ModuleType
from typing import NamedTuple, TypeVar

from inference.compiler.programs import editions
from inference.digest import Unsure, digest

F = TypeVar("F", bound=Callable[..., object])


@dataclass
class _Package:
    """What each loaded module of a package held when its `edition` began."""

    edition: int = field(default_factory=lambda: next(editions))
    contents: dict[str, list[object]] = field(default_factory=dict)


class Signature(NamedTuple):
    """All that the trace of a pure model depends on."""

    model: Callable[..., object]
    edition: int
    arguments: str


_pure: set[Callable[..., object]] = set()
_packages: dict[str, _Package] = {}


def pure(model: F) -> F:
    """Mark a model that reads only its arguments, and code and constants of its own package.

    Refits then skip tracing. Replacing or reloading anything in that package is still noticed.
    """
    _pure.add(model)
    return model


def signature(model: Callable[..., object], arguments: Sequence[object]) -> Signature | None:
    """None unless `model` is pure and its `arguments` hold no code of the user's."""
    if not isinstance(model, Hashable) or model not in _pure:
        return None
    try:
        given = digest(arguments, own_code=False)
    except Unsure:
        return None
    return Signature(model, _edition(model.__module__.partition(".")[0]), given)


def _edition(package: str) -> int:
    """A number that changes whenever anything in the package is replaced."""
    now = {
        name: _contents(module)
        for name, module in list(sys.modules.items())
        if name == package or name.startswith(f"{package}.")
    }
    known = _packages.get(package)
    if known is None or any(
        [*map(id, before)] != [*map(id, now.get(name, ()))]
        for name, before in known.contents.items()
    ):
        known = _packages[package] = _Package()
    known.contents = now
    return known.edition


def _contents(module: ModuleType) -> list[object]:
    """Everything that a module and its classes name, with the code of each function."""
    named = [
        value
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
    return named + [value.__code__ for value in named if isinstance(value, FunctionType)]
