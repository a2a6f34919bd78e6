"""Run tasks in other processes: local ones, or those of any executor."""

import os
import signal
import threading
import time
from collections.abc import Callable, Collection, Generator, Hashable, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import cloudpickle
import psutil

Function = Callable[[Any], Any]
Tasks = Mapping[Hashable, object]
Finished = Generator[tuple[Hashable, "Outcome"], None, None]
LIVES = 2
"""A task has failed when this many processes have died while running it."""

# NumPyro's handlers are shared by all threads, so a process must run one task at a time.
_turn = threading.RLock()


@dataclass(frozen=True)
class Outcome:
    """How one task ended: with a `value`, or with an `error` that says what went wrong."""

    value: Any = None
    error: str | None = None
    seconds: float = 0.0


def attempt(function: Function, argument: object) -> Outcome:
    """Run one task here."""
    began = time.perf_counter()
    try:
        value, error = function(argument), None
    except Exception as fault:
        value, error = None, _describe(fault)
    return Outcome(value, error, time.perf_counter() - began)


def _describe(fault: BaseException) -> str:
    return f"{type(fault).__name__}: {fault}"


@lru_cache(maxsize=2)
def _received(function: bytes) -> Function:
    """A worker keeps its function from task to task, with whatever that has compiled."""
    return cloudpickle.loads(function)


def _attempt_sent(function: bytes, argument: object) -> Outcome:
    with _turn:
        return attempt(_received(function), argument)


def _outcome(future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except Exception as fault:
        return Outcome(error=_describe(fault))


def _ended(running: Collection[Future[Outcome]]) -> set[Future[Outcome]]:
    """Those that end within a second. On Windows, Ctrl-C cannot break into a wait."""
    return wait(running, timeout=1, return_when=FIRST_COMPLETED).done


def on_executor(function: Function, tasks: Tasks, executor: Executor) -> Finished:
    """Each outcome as it ends. Tasks that are lost because the executor broke are left out."""
    sent, running = cloudpickle.dumps(function), {}
    try:
        try:
            for key, argument in tasks.items():
                running[executor.submit(_attempt_sent, sent, argument)] = key
        except BrokenExecutor:
            pass
        while running:
            for future in _ended(running):
                key = running.pop(future)
                if future.cancelled() or not isinstance(future.exception(), BrokenExecutor):
                    yield key, _outcome(future)
    finally:
        for future in running:
            future.cancel()


def on_processes(function: Function, tasks: Tasks, workers: int) -> Finished:
    """Each outcome as it ends, from fresh local processes.

    Each process is a pool of its own, so that its death costs only the task that it was running.
    """
    sent, waiting, deaths = cloudpickle.dumps(function), list(tasks), dict.fromkeys(tasks, 0)
    pools = [_pool() for _ in range(min(workers, len(tasks)))]
    idle = list(range(len(pools)))
    running: dict[Future[Outcome], tuple[Hashable, int]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                key, slot = waiting.pop(0), idle.pop()
                try:
                    future = pools[slot].submit(_attempt_sent, sent, tasks[key])
                except BrokenExecutor:
                    pools[slot] = _pool()
                    future = pools[slot].submit(_attempt_sent, sent, tasks[key])
                running[future] = key, slot
            for future in _ended(running):
                key, slot = running.pop(future)
                idle.append(slot)
                if not isinstance(future.exception(), BrokenExecutor):
                    yield key, _outcome(future)
                    continue
                deaths[key] += 1
                if deaths[key] < LIVES:
                    waiting.insert(0, key)
                else:
                    yield key, Outcome(error="Its process died, perhaps for want of memory.")
    finally:
        for slot, pool in enumerate(pools):
            pool.shutdown(kill_workers=slot not in idle)


def _pool() -> Any:
    # Unlike the standard library's, these processes neither fork JAX nor run the script again.
    from loky import ProcessPoolExecutor

    # One XLA thread each. Compiled programs would look like a leak, and be lost in a restart.
    wanted = {"PJRT_NPROC": "1", "LOKY_MAX_MEMORY_LEAK_SIZE": "3e9"}
    env = {name: os.environ.get(name, value) for name, value in wanted.items()}
    return ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=env)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        # On Windows the id of a process's parent stays the same when that parent dies.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
