"""A folder that keeps each result of a batch as it ends, as JSON, so that the batch can resume."""

import dataclasses
import hashlib
import json
import os
import uuid
from collections.abc import Hashable, Mapping, Set
from functools import partial
from pathlib import Path
from types import FunctionType, MethodType
from typing import Any

import numpy as np

from inference.errors import ModelError

FORMAT, LABEL = 1, "batch.json"


class StoreError(ModelError):
    """A folder cannot keep this batch's results."""


class Store:
    """The results of one piece of work, which `about` describes. Other work is refused."""

    def __init__(self, folder: str | os.PathLike[str], about: Any) -> None:
        self.folder = Path(folder).expanduser()
        label = {"format": FORMAT, "work": digest(about)}
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            present = [name for name in os.listdir(self.folder) if not name.startswith(".")]
        except OSError as error:
            raise self._unwritable(error) from error
        if not present:
            self._write(LABEL, label)
        elif self._read(LABEL) != label:
            raise self._foreign()

    def read(self, key: Hashable, argument: Any) -> tuple[Any, float] | None:
        """The value and seconds of a task, unless it was never stored or its file is damaged."""
        try:
            record = self._read(self._name(key))
            stored, found = record["argument"], (decode(record["value"]), float(record["seconds"]))
        except (KeyError, TypeError, ValueError):
            return None
        if stored != digest(argument):
            raise self._foreign()
        return found

    def write(self, key: Hashable, argument: Any, value: Any, seconds: float) -> None:
        """Keep a value that `encode` has made. A reader sees all of it or none."""
        record = {"key": repr(key), "argument": digest(argument), "seconds": seconds}
        self._write(self._name(key), record | {"value": value})

    @staticmethod
    def _name(key: Hashable) -> str:
        return f"{digest(key)[:24]}.json"

    def _read(self, name: str) -> Any:
        try:
            return json.loads((self.folder / name).read_bytes())
        except (OSError, ValueError):
            return None

    def _write(self, name: str, content: Any) -> None:
        scratch = self.folder / f".{uuid.uuid4().hex}"
        try:
            try:
                scratch.write_text(json.dumps(content), encoding="ascii")
                scratch.replace(self.folder / name)
            finally:
                scratch.unlink(missing_ok=True)
        except OSError as error:
            raise self._unwritable(error) from error

    def _foreign(self) -> StoreError:
        return StoreError(
            f"{self.folder} holds other files, or results for other data, settings or seeds. "
            "Choose another folder, or delete this one to start afresh."
        )

    def _unwritable(self, error: OSError) -> StoreError:
        return StoreError(
            f"Cannot keep results in {self.folder}: {error.strerror or error}. "
            "Free some space, or choose another folder."
        )


def encode(value: Any) -> Any:
    """Numbers, text, arrays, and lists, tuples and mappings of them, in a form that JSON takes."""
    if isinstance(value, np.generic):
        return encode(value.item())
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": [encode(item) for item in value]}
    if isinstance(value, Mapping):
        return {"mapping": [[encode(key), encode(item)] for key, item in value.items()]}
    if hasattr(value, "dtype") and (array := np.asarray(value)).dtype.kind in "biufU":
        return {"array": array.ravel().tolist(), "dtype": array.dtype.str, "shape": array.shape}
    raise TypeError(
        f"A {type(value).__name__} cannot be stored. "
        "Return numbers, text and arrays, in lists, tuples and dictionaries."
    )


def decode(stored: Any) -> Any:
    """The value that `encode` was given."""
    if isinstance(stored, list):
        return [decode(item) for item in stored]
    if not isinstance(stored, dict):
        return stored
    if "tuple" in stored:
        return tuple(decode(stored["tuple"]))
    if "mapping" in stored:
        return dict(decode(stored["mapping"]))
    return np.array(stored["array"], stored["dtype"]).reshape(stored["shape"])


def digest(value: Any) -> str:
    """A digest of what `value` holds, which is the same in every process."""
    return hashlib.sha256(repr(_contents(value, ())).encode()).hexdigest()


def _contents(value: Any, within: tuple[int, ...]) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str | bytes | range | os.PathLike):
        return value
    if id(value) in within:
        return "..."
    of = partial(_contents, within=(*within, id(value)))
    if isinstance(value, Mapping):
        return sorted(repr((of(key), of(item))) for key, item in value.items())
    if isinstance(value, Set):
        return sorted(repr(of(item)) for item in value)
    if isinstance(value, list | tuple):
        return [of(item) for item in value]
    if hasattr(value, "__array__") and not isinstance(value, type):
        array, labels = np.asarray(value), getattr(value, "indexes", {})
        return array.shape, array.ravel().tolist(), of(dict(labels))
    if isinstance(value, partial):
        return of((value.func, value.args, value.keywords))
    if isinstance(value, MethodType):
        return of((value.__func__, value.__self__))
    if isinstance(value, FunctionType):
        closed = [cell.cell_contents for cell in value.__closure__ or ()]
        return value.__module__, value.__qualname__, of((value.__defaults__, closed))
    if hasattr(value, "__qualname__"):
        return value.__qualname__
    if dataclasses.is_dataclass(value):
        parts = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    else:
        parts = {k: v for k, v in getattr(value, "__dict__", {}).items() if not k.startswith("_")}
    return type(value).__qualname__, of(parts)
