"""Run one function on many tasks: here, in local processes, or on any executor."""

import os
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from typing import Any, TypedDict, TypeVar

from inference.batch.store import Entry, Store, decode, encode
from inference.batch.workers import (
    Finished,
    Function,
    Outcome,
    Tasks,
    attempt,
    on_executor,
    on_processes,
)
from inference.errors import ModelError
from inference.progress import Progress, silent

__all__ = ["Outcome", "run_batch"]

K = TypeVar("K", bound=Hashable)
WORTH_PROCESSES = 30.0
"""Seconds of work from which starting processes, and loading JAX in each, pays."""


class Running(TypedDict, total=False):
    """The options of `run_batch`, for functions that pass them on."""

    executor: Executor | None
    workers: int | None
    store: str | os.PathLike[str] | None
    about: object
    progress: Progress


def run_batch(
    function: Callable[[Any], Any],
    tasks: Mapping[K, Any],
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    store: str | os.PathLike[str] | None = None,
    about: object = None,
    progress: Progress = silent,
) -> dict[K, Outcome]:
    """The outcome of ``function(argument)`` for each of `tasks`, under its key and in their order.

    A task that raises, or whose process dies twice, has an `error` and does not end the others.

    Parameters
    ----------
    function, tasks
        Any callable, closures included, and its argument by key. Put any seed in the argument.
    executor
        Where to run them: any `concurrent.futures.Executor`, or a Dask client. If it breaks, local
        processes finish the work. Threads gain nothing: each process runs one task at a time.
    workers
        The number of local processes, or 1 to run in this one. By default the work starts here,
        and moves to a process for each core if enough of it is left.
    store
        A folder that keeps each value as it ends. Tasks found there are not run again, and those
        that failed are. Values must then be made of numbers, text, arrays, lists, tuples and dicts.
    about
        What the values depend on besides their keys and arguments. By default it is the function,
        with its code and all the values that it holds or names, though not the files that it reads.
        After any change the store is refused, or the tasks are run again.
    """
    if workers is not None and workers < 1:
        raise ModelError(f"workers cannot be {workers}. Give a whole number from 1 up.")
    kept = None if store is None else Store(store, function if about is None else about)
    entries: dict[Hashable, Entry] = (
        {key: kept.entry(key, argument) for key, argument in tasks.items()} if kept else {}
    )
    outcomes: dict[Hashable, Outcome] = {}
    for task, entry in entries.items():
        if kept and (found := kept.read(entry)):
            outcomes[task] = Outcome(found[0], None, found[1])

    def report() -> None:
        failed = sum(outcome.error is not None for outcome in outcomes.values())
        progress(f"Finished {len(outcomes)} of {len(tasks)}" + f", {failed} failed" * (failed > 0))

    report()
    left: Tasks = {key: argument for key, argument in tasks.items() if key not in outcomes}
    work = (lambda argument: encode(function(argument))) if kept else function
    with closing(_run(work, left, executor, workers)) as finished:
        for done, outcome in finished:
            if kept and outcome.error is None:
                kept.write(entries[done], outcome.value, outcome.seconds)
                outcome = Outcome(decode(outcome.value), None, outcome.seconds)
            outcomes[done] = outcome
            report()
    return {key: outcomes[key] for key in tasks}


def _run(
    function: Function, tasks: Tasks, executor: Executor | None, workers: int | None
) -> Finished:
    from loky import cpu_count

    left, cores = dict(tasks), workers or cpu_count()
    if executor is not None:
        dask = getattr(executor, "get_executor", None)
        for key, outcome in on_executor(function, tasks, dask(pure=False) if dask else executor):
            del left[key]
            yield key, outcome
    elif workers in (None, 1):
        seconds: list[float] = []
        for key in tasks:
            # The first task compiles, so it says little about how long the others will take.
            ahead = len(left) * sum(seconds[1:]) / max(len(seconds) - 1, 1)
            if min(cores, len(left)) > 1 and ahead > WORTH_PROCESSES:
                break
            outcome = attempt(function, left.pop(key))
            seconds.append(outcome.seconds)
            yield key, outcome
    if left:
        yield from on_processes(function, left, cores)
