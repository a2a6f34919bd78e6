"""Whether a family that has a built-in model's name really is that model."""

import sys
from collections.abc import Iterator
from functools import partial
from types import FunctionType

import numpy as np
import xarray as xr

from inference import Problem, sites
from inference.digest import Unsure, digest, release_of
from inference.model.identity import problem_digest
from zoo.assessment.changing import Changed
from zoo.family import AnyFamily
from zoo.models import catalogue
from zoo.settings.base import Settings

LIBRARIES = ("zoo", "inference", "jax", "jaxlib", "numpy", "numpyro", "scipy", "pandas", "xarray")


def is_built_in(family: AnyFamily) -> bool:
    """Whether this is one of our families as the catalogue makes it."""
    known = family.name in catalogue.BUILT_IN
    return known and type(family) is type(catalogue.find(family.name)) and not vars(family)


def difference(family: AnyFamily, data: xr.Dataset, settings: Settings) -> str:
    """How the family's model differs from the one whose name it has. Empty if it does not."""
    if isinstance(family, Changed):
        return str(family.changes)
    if family.name not in catalogue.BUILT_IN or is_built_in(family):
        return ""
    usual = _original_problem(family, data, settings)
    if usual and _same(usual, family.problem(data, settings)):
        return ""
    return f"the class {type(family).__name__} changes it"


def added_sites(
    family: AnyFamily, data: xr.Dataset, settings: Settings, problem: Problem
) -> list[str]:
    """The fixed effects and single derived numbers that a change adds to a model."""
    if (usual := _original_problem(family, data, settings)) is None:
        return []
    old, new = sites(usual), sites(problem)
    names = [name for name in new.latent if name not in problem.random]
    names += [name for name, shape in new.derived.items() if not shape]
    return [name for name in names if name not in old.latent | old.derived]


def _original_problem(family: AnyFamily, data: xr.Dataset, settings: Settings) -> Problem | None:
    original = family.original if isinstance(family, Changed) else family
    if family.name in catalogue.BUILT_IN:
        original = catalogue.find(family.name)
    try:
        return original.problem(data, settings)
    except (LookupError, AttributeError, TypeError, ValueError):  # only the subclass takes these
        return None


def _same(usual: Problem, own: Problem) -> bool:
    """Starts and labels are no part of a model."""
    own = own.replace(start=usual.start, dims=usual.dims, coords=usual.coords)
    own = own.replace(supports=usual.supports, on_demand=usual.on_demand, labels=usual.labels)
    try:
        if own.model is usual.model and digest(own) == digest(usual):
            return True
    except Unsure:
        pass
    with np.errstate(all="ignore"):
        return (known := problem_digest(own)) is not None and known == problem_digest(usual)


def model_patches(name: str) -> list[str]:
    """The parts of a built-in model that have been overwritten with code from elsewhere."""
    if name not in catalogue.BUILT_IN:
        return []
    package = catalogue.BUILT_IN[name][0].partition(".family")[0]
    found = patches("zoo.biology", "zoo.distributions", package)
    reading = (".files", ".read", ".write", ".recognises")
    return [place for place in found if not any(word in place for word in reading)]


def patches(*packages: str) -> dict[str, object]:
    """By their full names, the users' functions and classes that these packages hold."""
    within = tuple(f"{package}." for package in packages)
    return {
        f"{module}.{name}": value
        for module in sorted(sys.modules)
        if f"{module}.".startswith(within)
        for name, value in _callables(vars(sys.modules[module]), module)
        if _is_foreign(value)
    }


def _callables(named: dict[str, object], module: str) -> Iterator[tuple[str, object]]:
    for name, value in list(named.items()):
        if name.startswith("__"):
            continue
        if isinstance(value, type) and value.__module__ == module:
            members = [(key, x) for key, x in vars(value).items() if not key.startswith("__")]
            yield from ((f"{name}.{key}", x) for key, x in members if isinstance(x, FunctionType))
        elif type(value) is dict:
            yield from ((f"{name}[{key!r}]", x) for key, x in value.items() if callable(x))
        elif callable(value):
            yield name, value


def _is_foreign(value: object) -> bool:
    if isinstance(value, partial):
        return _is_foreign(value.func)
    if isinstance(value, FunctionType):
        module = value.__globals__.get("__name__", "")
    elif not isinstance(value, type) and hasattr(value, "__wrapped__"):
        return _is_foreign(value.__wrapped__)
    else:
        module = (value if isinstance(value, type) else type(value)).__module__
    package = module.partition(".")[0]
    return package not in LIBRARIES and release_of(package) is None
