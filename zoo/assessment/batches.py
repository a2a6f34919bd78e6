"""Where the many fits of one assessment run."""

from concurrent.futures import Executor
from typing import TypedDict

from inference.progress import Progress
from zoo.assessment.specification import Specification


class Batch(TypedDict):
    """Where fits run, and who hears of their progress."""

    executor: Executor | None
    workers: int | None
    progress: Progress


def placed(
    assessment: Specification, executor: Executor | None, workers: int | None, progress: Progress
) -> Batch:
    """As asked, unless the model's code is patched, which another process would not see."""
    if assessment.patched:
        return Batch(executor=None, workers=1, progress=progress)
    return Batch(executor=executor, workers=workers, progress=progress)
