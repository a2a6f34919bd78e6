"""Settings from several places, and how they are laid over one another."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zoo.errors import InputError
from zoo.files.text import read_text

BY_PARAMETER = ("start", "hold", "prior")
"""The settings whose keys name parameters. A dot within such a name makes no table."""


@dataclass(frozen=True)
class Layer:
    """Some settings, and the file that they came from, if any."""

    values: Mapping[str, object]
    file: Path | None = None


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file, in any encoding that an editor may have saved it in."""
    try:
        return tomllib.loads(read_text(path).replace("\N{NO-BREAK SPACE}", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        line = re.match(r"line (\d+)", place)
        raise InputError(
            f"This is not valid TOML: {cause}.",
            "Write one name = value on each line, with text in quotes ('single' for a path) "
            "and a point for decimals.",
            path,
            int(line[1]) if line else None,
        ) from None


def line_of(path: Path | None, key: str) -> int | None:
    """The first line of a settings file that sets `key`."""
    if path is None:
        return None
    dotted = r"""["']?\.["']?""".join(map(re.escape, key.split(".")))
    sets = re.compile(rf"""\s*[\[$]?(\w+\.)*["']?{dotted}["']?\s*([=.\]]|$)""")
    lines = read_text(path).split("\n")
    return next((number for number, line in enumerate(lines, 1) if sets.match(line)), None)


def assignments(texts: Iterable[str]) -> dict[str, Any]:
    """Values from ``KEY=VALUE`` texts. A value is read as TOML, else as text."""
    values: dict[str, object] = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals or not all(key.split(".")):
            raise InputError(f"Cannot read {text!r}.", "Write KEY=VALUE, as in start.R0=4000.")
        try:
            (parsed,) = tomllib.loads(f"value = {value}").values()
        except (ValueError, RecursionError):
            parsed = value
        values = merge(values, nested({_unquoted(key): parsed}))
    return values


def _unquoted(key: str) -> str:
    """A key such as ``hold."catchability, Survey"``, as it may be copied from a file."""
    parts = re.fullmatch(r"""([\w.-]+\.)(["'])(.+)\2""", key)
    return parts[1] + parts[3] if parts else key


def nested(values: Mapping[str, object]) -> dict[str, object]:
    """`values` with each dotted key turned into tables within tables."""
    tables: dict[str, object] = {}
    for key, value in values.items():
        first, *rest = key.split(".")
        for part in reversed(rest):
            value = {part: value}
        if first in BY_PARAMETER and isinstance(value, Mapping):
            value = dict(_dotted(value))
        tables = merge(tables, {first: value})
    return tables


def _dotted(table: Mapping[str, object]) -> Iterator[tuple[str, object]]:
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from ((f"{key}.{inner}", item) for inner, item in _dotted(value))
        else:
            yield key, value


def merge(under: Mapping[str, object], over: Mapping[str, object]) -> dict[str, object]:
    """`over` laid on `under`. Tables merge by key, and anything else is replaced."""
    merged = dict(under)
    for key, value in over.items():
        if isinstance(value, Mapping) and isinstance(lower := merged.get(key), Mapping):
            value = merge(lower, value)
        merged[key] = value
    return merged
