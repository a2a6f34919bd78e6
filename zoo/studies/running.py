"""Run many fits of one assessment, keeping each piece of work apart from others in a store."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from inference import ModelError
from inference.batch import Outcome, run_batch
from inference.batch.store import digest
from inference.model.tracing import TracedModel
from zoo.assessment.core import Assessment
from zoo.errors import InputError


def run(
    function: Callable[[Any], Any],
    tasks: Mapping[Any, Any],
    assessment: Assessment,
    about: Any,
    store: str | os.PathLike[str] | None,
    **options: Any,
) -> dict[Any, Outcome]:
    """`run_batch`, in a subfolder of `store` that is named after the model, data and `about`."""
    try:
        if store is not None:
            model = TracedModel(assessment.problem).identity
            about = digest((model, assessment.data, assessment.settings.model_dump(), about))
            store = Path(store) / about[:16]
        # Keyed by content, so that a longer or reordered run finds what an earlier one stored.
        keys = {name: digest(argument) for name, argument in tasks.items()}
        work = {keys[name]: argument for name, argument in tasks.items()}
        outcomes = run_batch(function, work, store=store, about=about, **options)
    except ModelError as error:
        raise InputError(str(error)) from error
    return {name: outcomes[key] for name, key in keys.items()}
