"""The protocol that every way of fitting follows."""

from dataclasses import replace
from numbers import Integral
from typing import Protocol, runtime_checkable

from inference.errors import ModelError
from inference.problem import Problem
from inference.progress import Progress, silent
from inference.results.estimates import Traits
from inference.results.fit import Fit


@runtime_checkable
class Method(Protocol):
    """A way of fitting. Any object with a `name` and this `fit` is one.

    It may also have `traits`, which say what it does.
    """

    @property
    def name(self) -> str:
        """What results and tables call the method."""

    def fit(self, problem: Problem, *, seed: int = 0, progress: Progress = silent) -> Fit:
        """Fit `problem`. Failing to converge is reported in the verdict, not raised."""


def traits_of(method: Method) -> Traits:
    """What `method` says that it does."""
    return getattr(method, "traits", Traits())


def require_counts(method: object, **least: int) -> None:
    """Refuse any of these options of `method` that is not a whole number of at least that size."""
    for name, low in least.items():
        if not isinstance(value := getattr(method, name), Integral) or int(value) < low:
            raise ModelError(f"{name} is {value!r}. Give a whole number, {low} or more.")


def fit_by(method: Method, problem: Problem, seed: int, progress: Progress) -> Fit:
    """The method's fit, which carries any traits that the method states."""
    fit, stated = method.fit(problem, seed=seed, progress=progress), traits_of(method)
    return fit if stated in (Traits(), fit.traits) else replace(fit, traits=stated)
