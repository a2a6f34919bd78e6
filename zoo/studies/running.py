"""Run many fits of one assessment, with a store that never gives a result of other work."""

import os
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from inference import ModelError
from inference.batch import Outcome, run_batch
from inference.digest import Unsure, digest, release_of
from inference.model.identity import problem_digest
from inference.results.writer import versions
from zoo.assessment import lineage
from zoo.assessment.batches import Batch
from zoo.assessment.core import Assessment
from zoo.assessment.specification import as_input_error
from zoo.errors import InputError

K = TypeVar("K", bound=Hashable)


@dataclass(frozen=True)
class Work:
    """The fits of one study or grid.

    Attributes
    ----------
    about
        All that the results depend on, besides the assessment and each task's own argument.
    notes
        Sentences on whatever the store could not do.
    """

    assessment: Assessment
    about: object
    store: str | os.PathLike[str] | None
    batch: Batch
    notes: list[str] = field(default_factory=list)

    def run(
        self,
        function: Callable[[Any], object],
        tasks: Mapping[K, Any],
        models: Callable[[Any], object],
    ) -> dict[K, Outcome]:
        """Each task's outcome. From its argument, `models` tells what is `computed` for it."""
        outcomes: dict[K, Outcome] = {}
        with as_input_error():
            if tasks and self.store is not None and (work := self._digest(self._whole)):
                # Keyed by content, so that a longer run finds what an earlier one stored.
                keys = {name: self._key(argument, models) for name, argument in tasks.items()}
                kept = {key: tasks[name] for name, key in keys.items() if key}
                folder = Path(self.store) / work[:16]
                found = run_batch(function, kept, store=folder, about=work, **self.batch)
                outcomes = {name: found[key] for name, key in keys.items() if key}
            if rest := {name: tasks[name] for name in tasks if name not in outcomes}:
                outcomes |= run_batch(function, rest, **self.batch)
        return {name: outcomes[name] for name in tasks}

    def _whole(self) -> object:
        """The family's code and the libraries', the data and the settings."""
        stock = self.assessment
        code = stock.family, release_of("zoo"), release_of("inference"), versions()
        given = stock.data, stock.chosen.model_dump(exclude_unset=True), stock.settings.model_dump()
        return code, lineage.patches("zoo", "inference"), given, self.about

    def _key(self, argument: object, models: Callable[[Any], object]) -> str | None:
        try:
            return self._digest(lambda: (argument, models(argument)))
        except (InputError, ModelError):  # the task itself will fail, and say why
            return None

    def _digest(self, parts: Callable[[], object]) -> str | None:
        try:
            return digest(parts())
        except Unsure as error:
            note = f"Some fits are not stored, because a change to them could go unseen: {error}."
            self.notes.extend([note] * (note not in self.notes))
            return None


def computed(assessment: Assessment) -> str:
    """A digest of what a fit computes, including anything that its model finds for itself."""
    if (found := problem_digest(assessment.problem)) is None:
        raise Unsure("the model has parts that cannot be seen")
    return found
