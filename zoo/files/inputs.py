"""The table ``[inputs]`` of an assessment file, on its way to the reader of the data.

Like the account, it is kept beside the call, so it gets through a user's own `Family.read`.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from zoo.errors import Place
from zoo.files import account
from zoo.files.text import read_text


@dataclass
class Inputs:
    """How to join a stock's files.

    Attributes
    ----------
    values, file
        The table, and the file that has it.
    pinned
        For a published stock, the names of the only files that are part of it.
    taken
        Whether a reader has asked for all this.
    """

    values: Mapping[str, object] = field(default_factory=dict)
    file: Path | None = None
    pinned: tuple[str, ...] = ()
    taken: bool = False

    def place(self, keys: Sequence[str | int] = (), short: Mapping[str, str] = {}) -> Place:
        """The line of an entry such as ``("catch", 2, "file")``, or of the nearest above it.

        `short` has the other spelling of some keys.
        """
        if self.file is None:
            return Place()
        with account.recording():
            lines = read_text(self.file).split("\n")
        at, found, path = 0, None, ["inputs", *keys]
        for key, then in zip(path, [*path[1:], None], strict=True):
            if isinstance(key, int):
                continue
            name = f"({re.escape(key)}|{re.escape(short.get(key, key))})"
            sets = re.compile(rf"""([^#]*?[\s\[{{,.])?["']?{name}["']?\s*[=.\]]""")
            hits = [n for n in range(at, len(lines)) if sets.match(lines[n])]
            heads = [n for n in hits if re.match(rf"\s*\[\[.*\b{name}\]\]", lines[n])]
            if isinstance(then, int) and heads[then:]:
                hits = heads[then:]
            if hits:
                at = found = hits[0]
        return Place(self.file, None if found is None else found + 1)


_current: ContextVar[Inputs | None] = ContextVar("inputs", default=None)


@contextmanager
def following(inputs: Inputs) -> Iterator[None]:
    """Give `inputs` to the readers that are called within this block."""
    token = _current.set(inputs)
    try:
        yield
    finally:
        _current.reset(token)


def take() -> Inputs:
    """What a reader is to follow, which is nothing outside `following`."""
    inputs = _current.get() or Inputs()
    inputs.taken = True
    return inputs
