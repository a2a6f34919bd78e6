"""A family with some parts of its model replaced, and all else as it was."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar, get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from numpyro.distributions import Distribution

from inference import Problem
from inference.arrays import owned
from zoo.assessment.changed_model import Changes, Replace, Role
from zoo.assessment.trial import with_changes

# Importing these lists their functions as replaceable.
from zoo.biology import harvest, movement, recruitment, selectivity, states, tags  # noqa: F401
from zoo.biology.population import Population
from zoo.biology.replaceable import REPLACEABLE, for_later, replacing
from zoo.errors import InputError
from zoo.family import AnyFamily, Family
from zoo.models import catalogue
from zoo.settings.base import Settings
from zoo.wording import listed, suggestion

F = TypeVar("F", bound=AnyFamily)


def change(
    model: str | AnyFamily,
    *,
    distributions: Mapping[str, Distribution | Callable[..., Distribution]] | None = None,
    values: Mapping[str, ArrayLike | Callable[..., ArrayLike]] | None = None,
    functions: Mapping[str, Callable[..., object]] | None = None,
    parameters: Mapping[str, Distribution] | None = None,
    roles: Mapping[str, Role] | None = None,
) -> AnyFamily:
    """A family like `model` but for these changes, to pass as ``model`` to `load` and `open_fit`.

    Parameters
    ----------
    model
        A family or its name. If it is already changed, these changes are laid over its own.
    distributions
        By latent or observed site, a distribution or a function from the old one to the new. For
        a process over the years it is the distribution of the noise. Gaps in the data stay gaps.
    values
        By deterministic site, numbers or a function from the old value to the new. This function
        and the one above may call ``numpyro.sample``, and are given any earlier sites that their
        keyword-only arguments name.
    functions
        By the name of a function in `zoo.biology`, one that takes the same arguments. It is also
        given any of the `parameters` that its keyword-only arguments name.
    parameters
        The priors of new parameters, by name.
    roles
        By latent site: ``fixed``, which is the default and whose prior maximum likelihood leaves
        out; ``penalty``, whose prior it counts; ``variance``; ``random``, which is integrated out;
        or ``deviation``, which is fitted with its density as a penalty.

    Raises
    ------
    InputError
        Here or when the model is first used, if a replacement does not fit or is never reached.
    """
    family = catalogue.find(model)
    given = distributions, values, functions, parameters, roles
    changes = Changes(*(_copied(part or {}) for part in given))
    _check(changes)
    if isinstance(family, Changed):
        return _changed(family.original, family.changes | changes)
    return _changed(family, changes)


def _copied(part: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(part, Mapping) or not all(isinstance(name, str) for name in part):
        remedy = 'Give a dictionary by name, such as {"natural_mortality": 0.3}.'
        raise InputError("A change must say what it replaces.", remedy)
    return {name: new if callable(new) else owned(new) for name, new in part.items()}


def _check(changes: Changes) -> None:
    if not changes.targets and not changes.roles:
        raise InputError("There is nothing to change.", "Give distributions, values or functions.")
    for name in changes.functions:
        if name not in REPLACEABLE:
            cause = f"zoo.biology has no function {name!r} that can be replaced."
            raise InputError(cause, suggestion(name, REPLACEABLE))
    for name, new in (*changes.functions.items(), *changes.distributions.items()):
        if not callable(new):
            raise InputError(f"{name} cannot be replaced by {new!r}.", "Give a function.")
    for name, prior in changes.parameters.items():
        if not isinstance(prior, Distribution):
            raise InputError(f"The prior of {name} is {prior!r}.", "Give a NumPyro distribution.")
    for name, role in changes.roles.items():
        if role not in get_args(Role):
            cause = f"The role of {name} cannot be {role!r}."
            raise InputError(cause, suggestion(str(role), get_args(Role)))


class Changed(Family[Any]):
    """Stands before a family's own class, to make the `changes` to its `original`."""

    original: AnyFamily
    changes: Changes

    def __reduce__(self) -> tuple[object, ...]:
        return _changed, (self.original, self.changes)

    def problem(self, data: xr.Dataset, settings: Settings) -> Problem:
        return with_changes(self.original.problem(data, settings), self.changes)

    def notes(self, data: xr.Dataset, settings: Settings) -> list[str]:
        notes = self.original.notes(data, settings)
        flat = self.problem(data, settings).flat if self.changes.distributions else ()
        if unused := [name for name in self.changes.distributions if name in flat]:
            notes = [*notes, f"Maximum likelihood leaves out the new prior of {listed(unused)}."]
        return notes

    def population(
        self, data: xr.Dataset, settings: Settings, sites: Mapping[str, xr.DataArray]
    ) -> Population:
        draws = {name: np.moveaxis(sites[name].values, 0, -1) for name in self.changes.parameters}
        with replacing(Replace(self.changes).functions(draws)):
            population = self.original.population(data, settings, sites)
            if population.recruitment_curve is None or not self.changes.functions:
                return population
            curve = for_later(population.recruitment_curve)
        return replace(population, recruitment_curve=_of_ssb_alone(curve))


def _of_ssb_alone(curve: Callable[[np.ndarray], np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
    refusal = InputError(
        "The new recruitment curve does not give one number for each SSB, so advice cannot use it.",
        "Write it for arrays of any shape, with nothing in it that varies by year.",
    )

    def checked(ssb: np.ndarray) -> np.ndarray:
        try:
            recruits = np.asarray(curve(ssb))
        except (TypeError, ValueError) as error:
            raise refusal from error
        if recruits.shape != np.shape(ssb):
            raise refusal
        return recruits

    return checked


def _changed(original: AnyFamily, changes: Changes) -> AnyFamily:
    family = in_front(Changed, original)  # type: ignore[type-abstract]
    family.original, family.changes = original, changes
    return family


def in_front(first: type[F], family: AnyFamily) -> F:
    """A copy of `family` whose class takes the methods of `first` before its own."""
    copy = object.__new__(_joined(first, type(family)))  # type: ignore[arg-type]
    vars(copy).update(vars(family))
    return copy


@cache
def _joined(first: type[F], second: type[AnyFamily]) -> type[F]:
    return type(f"{first.__name__}{second.__name__}", (first, second), {"__module__": __name__})
