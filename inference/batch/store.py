"""A folder that keeps each result of a batch as it ends, as JSON, so that the batch can resume."""

import json
import os
import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from inference import codec
from inference.atomic import replacing
from inference.batch.released import coarse_digest, is_plain
from inference.codec import Json, decode
from inference.digest import Unsure, digest
from inference.errors import ModelError

__all__ = ["Entry", "Store", "StoreError", "decode", "digest", "encode"]

FORMAT, LABEL = 1, "batch.json"


class StoreError(ModelError):
    """A folder cannot keep this batch's results."""


@dataclass(frozen=True)
class Entry:
    """A task's place in a store, taken before the task can change its argument.

    Attributes
    ----------
    file, key, argument
        The name of its file, its key as text, and the coarse digest of its argument.
    exact
        A digest of the work, the key and the argument.
    plain
        Whether the coarse digests are enough to know its key and argument.
    """

    file: str
    key: str
    argument: str
    exact: str
    plain: bool


class Store:
    """The results of one piece of work, which `about` describes.

    A folder of plainly different work is refused. A result that might differ is computed again.
    """

    def __init__(self, folder: str | os.PathLike[str], about: object) -> None:
        self.folder = Path(folder).expanduser()
        remedy = "Say in `about` what the values depend on, as numbers and text."
        self._work = self._digest(about, "the function", remedy)
        self._doubtful = not is_plain(about)
        label: Json = {"format": FORMAT, "work": coarse_digest(about)}
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            present = [name for name in os.listdir(self.folder) if not name.startswith(".")]
        except OSError as error:
            raise self._unwritable(error) from error
        if not present:
            self._write(LABEL, label)
        elif self._read(LABEL) != label:
            raise self._foreign()

    def entry(self, key: Hashable, argument: object) -> Entry:
        """The place of a task."""
        remedy = "Give keys and arguments that are data, or use no store."
        name, given = (self._digest(x, f"the task {key!r}", remedy) for x in (key, argument))
        return Entry(
            file=f"{(coarse_digest(key) if is_plain(key) else name)[:24]}.json",
            key=repr(key),
            argument=coarse_digest(argument),
            exact=digest((self._work, name, given)),
            plain=is_plain((key, argument)),
        )

    def read(self, entry: Entry) -> tuple[Any, float] | None:
        """The value and seconds of a task, unless it was never stored or its file is damaged."""
        try:
            record = self._read(entry.file)
            stored, found = record["argument"], (decode(record["value"]), float(record["seconds"]))
        except (KeyError, TypeError, ValueError):
            return None
        if entry.plain and stored != entry.argument:
            raise self._foreign()
        if "exact" in record:
            return found if record["exact"] == entry.exact else None
        if entry.plain and self._doubtful:
            self._doubtful = False
            warnings.warn(
                f"{self.folder} has results that record their function's name but not its code. "
                "If you have changed it, or anything that it reads, delete that folder.",
                stacklevel=3,
            )
        return found if entry.plain else None

    def write(self, entry: Entry, value: Json, seconds: float) -> None:
        """Keep a value that `encode` has made. A reader sees all of it or none."""
        about = {"key": entry.key, "argument": entry.argument, "exact": entry.exact}
        self._write(entry.file, {**about, "seconds": seconds, "value": value})

    def _digest(self, value: object, what: str, remedy: str) -> str:
        try:
            return digest(value)
        except Unsure as error:
            cause = f"{self.folder} could not tell whether {what} has changed: {error}."
            raise StoreError(f"{cause} {remedy}") from error

    def _read(self, name: str) -> Any:
        try:
            return json.loads((self.folder / name).read_bytes())
        except (OSError, ValueError):
            return None

    def _write(self, name: str, content: Json) -> None:
        try:
            with replacing(self.folder / name) as scratch:
                scratch.write_text(json.dumps(content), encoding="ascii")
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


def encode(value: object) -> Json:
    """A task's value as JSON. Named tuples and labelled arrays come back as plain ones."""
    try:
        return codec.encode(value, "value", _unlabelled)
    except TypeError as error:
        raise TypeError(
            f"This cannot be stored, because {error}. "
            "Return numbers, text and arrays, in lists, tuples and dictionaries."
        ) from None


def _unlabelled(value: object, name: str) -> Json:
    for kind in (list, tuple):
        if isinstance(value, kind) and type(value) is not kind:
            return codec.encode(kind(value), name, _unlabelled)
    if hasattr(value, "dtype") and not isinstance(value, np.ndarray):
        return codec.encode(np.asarray(value), name, _unlabelled)
    return None
