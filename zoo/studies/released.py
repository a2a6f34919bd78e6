"""Use the stores of format 1 whose records do not say exactly what they are the results of.

Such a record names only its task: a seed and a method. So one task is run again, and the others of
its folder are used only if it gives what is stored. These folders are never written to.
"""

import json
import os
from collections.abc import Callable, Hashable, Mapping
from dataclasses import fields, make_dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from inference import NUTS, Laplace, Method, Profile
from inference.batch import Outcome
from inference.batch.released import coarse_digest
from inference.batch.store import LABEL, decode
from zoo.wording import listed

K = TypeVar("K", bound=Hashable)
Task = tuple[int, Method]
Store = str | os.PathLike[str] | None

OPTIONS: dict[type, str] = {
    Laplace: "max_iterations",
    Profile: "parameter values points",
    NUTS: "chains draws warmup target_accept max_tree_depth retries integrate precondition cores",
}
"""The options that each method has in those records."""


def folders(store: Store) -> dict[str, dict[str, Outcome]]:
    """By name, each such folder's outcomes under the digests of their tasks."""
    found = {}
    for label in sorted(Path(store).expanduser().glob(f"*/{LABEL}")) if store is not None else ():
        outcomes = {}
        for file in sorted(set(label.parent.glob("*.json")) - {label}):
            try:
                if "exact" in (record := json.loads(file.read_bytes())):
                    break
                value, seconds = decode(record["value"]), float(record["seconds"])
                outcomes[record["argument"]] = Outcome(value, None, seconds)
            except (OSError, LookupError, TypeError, ValueError):
                continue
        if outcomes:
            found[label.parent.name] = outcomes
    return found


def unused(names: list[str]) -> list[str]:
    """A sentence on folders that were passed over, if there are any."""
    note = (
        f"The store has results from an earlier release, in {listed(names)}, which cannot be shown "
        "to be of this work. They are left as they are, and the fits are kept beside them."
    )
    return [note] if names else []


def resume(
    run: Callable[[dict[K, Task]], dict[K, Outcome]],
    tasks: Mapping[K, Task],
    store: Store,
    *,
    built_in: bool,
) -> tuple[dict[K, Outcome], list[str]]:
    """The outcomes of a study's tasks, and sentences on any use of earlier folders.

    One task cannot vouch for the rest of a user's own code, so only a `built_in` model uses them.
    """
    outcomes: dict[K, Outcome] = {}
    notes, passed_over = [], []
    methods = {id(method): method for _, method in tasks.values()}
    for name, records in folders(store).items():
        taken = 0
        for method in methods.values() if built_in else ():
            left = [key for key in tasks if tasks[key][1] is method and key not in outcomes]
            named = {key: records.get(_digest(*tasks[key])) for key in left}
            stored = {key: one for key, one in named.items() if one and _is_plain(one.value)}
            if not stored:
                continue
            first = next(iter(stored))
            again = run({first: tasks[first]})[first].value
            # A search from several starts may find a lower minimum in any other replicate.
            if again and again["starts"] == 1 and _agrees(stored[first].value, again):
                outcomes |= stored
                taken += len(stored)
        if taken:
            notes.append(
                f"{taken} fits are taken from an earlier release's folder in the store, {name}, "
                "since running one again gave what it holds."
            )
        else:
            passed_over.append(name)
    outcomes |= run({key: task for key, task in tasks.items() if key not in outcomes})
    return {key: outcomes[key] for key in tasks}, notes + unused(passed_over)


def _digest(seed: int, method: Any) -> str:
    """The name of a task in those records, unless its method has an option that they lack."""
    if (kind := type(method)) not in OPTIONS:
        return ""
    names, usual = OPTIONS[kind].split(), kind()
    if any(
        getattr(method, f.name) != getattr(usual, f.name)
        for f in fields(kind)
        if f.name not in names
    ):
        return ""
    then = make_dataclass(kind.__name__, names)(*(getattr(method, name) for name in names))
    return coarse_digest((seed, then))


def _is_plain(value: Any) -> bool:
    """Whether a fit converged with nothing to remark, so that a closer look would not differ."""
    try:
        sites = value["sites"].values()
        known = all(not np.any(of["se"] > 100 * (1 + np.abs(of["estimate"]))) for of in sites)
        return known and value["verdict"] == "Converged." and not value["boundary"]
    except (LookupError, TypeError, AttributeError):
        return False


def _agrees(stored: Any, again: Any) -> bool:
    if isinstance(stored, dict):
        return stored.keys() == again.keys() - {"starts"} and all(
            _agrees(value, again[key]) for key, value in stored.items()
        )
    if isinstance(stored, str | bool):
        return stored == again
    if isinstance(stored, float):  # the objective
        return abs(stored - again) < 1e-4
    same_shape = np.shape(stored) == np.shape(again)
    return same_shape and np.allclose(stored, again, rtol=1e-4, atol=1e-6, equal_nan=True)
