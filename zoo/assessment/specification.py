"""What an assessment is: a family, its data and its settings, and the problem that they make."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from inference import ModelError, Problem
from inference.results.estimates import Frozen
from zoo.assessment.overrides import with_user_priors
from zoo.assessment.user_values import with_user_values
from zoo.errors import InputError
from zoo.family import Family
from zoo.observations import Observation
from zoo.settings.base import Settings

if TYPE_CHECKING:
    pass


@contextmanager
def _as_input_error() -> Iterator[None]:
    """A family's model is sound, so a problem that is stated wrongly comes from the settings."""
    try:
        yield
    except ModelError as error:
        raise InputError(str(error)) from error


@dataclass(frozen=True, eq=False, repr=False)
class Specification:
    """The fields of an `Assessment`, which documents them, and what follows from them alone."""

    family: Family[Any]
    name: str
    data: xr.Dataset
    settings: Settings
    simulated: bool = False
    _: KW_ONLY
    truth: Mapping[str, np.ndarray] | None = None
    notes: tuple[str, ...] = ()
    chosen: Settings = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "chosen", self.settings)
        object.__setattr__(self, "settings", self.family.resolve(self.data, self.settings))
        if self.truth is not None:
            object.__setattr__(self, "truth", Frozen(self.truth))

    def __repr__(self) -> str:
        return f"<Assessment of {self.title}>"

    def __getstate__(self) -> dict[str, Any]:
        """What another process needs. Compiled programs stay behind."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def title(self) -> str:
        """The stock and the model, and whether the data are simulated."""
        return f"{self.name} ({self.family.name} model{', simulated data' * self.simulated})"

    @cached_property
    def problem(self) -> Problem:
        """What a method fits, with `prior`, `start` and `hold` laid over the family's own."""
        # A family may take the log of a start that is negative, which is refused just after.
        with _as_input_error(), np.errstate(invalid="ignore", divide="ignore"):
            problem = self.family.problem(self.data, self.settings)
            problem = with_user_priors(problem, self.settings.prior)
            return with_user_values(problem, self.settings.start, self.settings.hold)

    @cached_property
    def observations(self) -> tuple[Observation, ...]:
        """Each source of data, with the site that predicts it."""
        return tuple(self.family.observations(self.data, self.settings))

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The names of the sites that are reported as parameters."""
        return tuple(self.family.parameters(self.data, self.settings))
