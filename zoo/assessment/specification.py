"""What an assessment is: a family, its data and its settings, and the problem that they make."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np
import xarray as xr

from inference import ModelError, Problem
from inference.results.estimates import Frozen
from zoo.assessment import lineage, ownership
from zoo.assessment.absent import Absent
from zoo.assessment.changing import Changed
from zoo.assessment.overrides import with_user_priors
from zoo.assessment.user_values import with_user_values
from zoo.errors import InputError
from zoo.family import AnyFamily
from zoo.observations import Observation
from zoo.settings.base import Settings
from zoo.wording import listed

CHANGED = "This is not the usual "
"""How the note on a changed model begins."""


@contextmanager
def as_input_error() -> Iterator[None]:
    """A family's model is sound, so a problem that is stated wrongly comes from the settings."""
    try:
        yield
    except ModelError as error:
        raise InputError(str(error)) from error


@dataclass(frozen=True, eq=False, repr=False)
class Specification:
    """The fields of an `Assessment`, which documents them, and what follows from them alone.

    It is in use once its `problem` is made. See `zoo.assessment.ownership` for what that means.
    """

    family: AnyFamily
    name: str
    data: xr.Dataset
    settings: Settings
    simulated: bool = False
    _: KW_ONLY
    truth: Mapping[str, np.ndarray] | None = None
    notes: tuple[str, ...] = ()
    chosen: Settings = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "data", ownership.editable(self.data))
        object.__setattr__(self, "chosen", self.settings)
        object.__setattr__(self, "settings", self.family.resolve(self.data, self.settings))
        if self.truth is not None:
            object.__setattr__(self, "truth", Frozen(self.truth))

    def __repr__(self) -> str:
        return f"<Assessment of {self.title}>"

    def __getstate__(self) -> dict[str, object]:
        """What another process needs. Compiled programs stay behind."""
        wanted = (*self.__dataclass_fields__, ownership.KEPT, "_patched", "_difference")
        return {name: value for name, value in vars(self).items() if name in wanted}

    @property
    def title(self) -> str:
        """The stock and the model, and whether that is changed and the data are simulated."""
        model = f"{'changed ' * bool(self.difference)}{self.family.name} model"
        return f"{self.name} ({model}{', simulated data' * self.simulated})"

    @cached_property
    def problem(self) -> Problem:
        """What a method fits, with `prior`, `start` and `hold` laid over the family's own."""
        # A family may take the log of a start that is negative, which is refused just after.
        with as_input_error(), np.errstate(invalid="ignore", divide="ignore"):
            problem = self.family.problem(deepcopy(self.data), deepcopy(self.settings))
            if not isinstance(self.family, Absent):
                problem = with_user_priors(problem, self.settings.prior)
                problem = with_user_values(problem, self.settings.start, self.settings.hold)
        ownership.keep(self)
        vars(self)["_patched"] = self.patched
        return problem

    @property
    def patched(self) -> list[str]:
        """The parts of a built-in model that are overwritten, or were when it came into use."""
        return sorted({*vars(self).get("_patched", ()), *lineage.model_patches(self.family.name)})

    @property
    def difference(self) -> str:
        """How the model differs from the one whose name it has, or nothing if it does not.

        What a subclass does is known only once the assessment is in use.
        """
        if isinstance(self.family, Absent):
            return self.family.difference
        known = ownership.is_kept(self) or isinstance(self.family, Changed)
        if known and self._difference:
            return self._difference
        return f"{listed(patched)} is overwritten" if (patched := self.patched) else ""

    @cached_property
    def _difference(self) -> str:
        with as_input_error(), np.errstate(invalid="ignore", divide="ignore"):
            return lineage.difference(self.family, deepcopy(self.data), deepcopy(self.settings))

    @property
    def observations(self) -> tuple[Observation, ...]:
        """Each source of data, with the site that predicts it."""
        if ownership.is_kept(self):
            return self._observations
        return tuple(self.family.observations(self.data, self.settings))

    @cached_property
    def _observations(self) -> tuple[Observation, ...]:
        return tuple(self.family.observations(self.data, self.settings))

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the sites that are reported as parameters."""
        if ownership.is_kept(self) or isinstance(self.family, Changed):
            return self._parameters
        return tuple(self.family.parameters(self.data, self.settings))

    @cached_property
    def _parameters(self) -> tuple[str, ...]:
        problem, names = self.problem, self.family.parameters(self.data, self.settings)
        if not isinstance(self.family, Absent) and self._difference:
            names = [*names, *lineage.added_sites(self.family, self.data, self.settings, problem)]
        return tuple(dict.fromkeys(names))


class _Notes:
    """The notes that were given, after one on the model if it is in use and has been changed."""

    def __set__(self, owner: Specification, notes: tuple[str, ...]) -> None:
        vars(owner)["notes"] = tuple(note for note in notes if not note.startswith(CHANGED))

    def __get__(self, owner: Specification | None, kind: type | None = None) -> tuple[str, ...]:
        if owner is None:
            return ()
        if ownership.is_kept(owner) and (how := owner.difference):
            return f"{CHANGED}{owner.family.name} model: {how}.", *vars(owner)["notes"]
        return vars(owner)["notes"]


# These come after the class, because a dataclass would take them for its fields' defaults.
for _name in ownership.FIELDS:
    setattr(Specification, _name, ownership.Guarded(_name))
Specification.notes = _Notes()  # type: ignore[assignment, misc]
