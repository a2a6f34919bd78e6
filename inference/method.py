"""The protocol that every way of fitting follows."""

from typing import Protocol, runtime_checkable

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
