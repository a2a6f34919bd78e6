"""``assessment.toml``: the file that ties a model and its settings to a folder of data."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from zoo.errors import InputError
from zoo.files.folder import OTHER_WORKBOOKS, WORKBOOKS
from zoo.files.r_data import ENDINGS as R_ENDINGS
from zoo.settings.layers import line_of, read_toml
from zoo.wording import suggestion

FILE_NAME = "assessment.toml"
FORMAT = 1
WHOLE_STOCK = (*R_ENDINGS, *WORKBOOKS, *OTHER_WORKBOOKS)
"""The endings of files that may stand in place of a folder of data."""
KEYS = {
    "format": (int, "a whole number"),
    "model": (str, "text in quotes"),
    "name": (str, "text in quotes"),
    "description": (str, "text in quotes"),
    "data": (str, "the path of a folder, in quotes"),
    "config": (str, "the path of a file, in quotes"),
    "simulated": (bool, "true or false"),
    "inputs": (dict, "a table, under a line [inputs]"),
    "settings": (dict, "a table, under a line [settings]"),
}


@dataclass(frozen=True, kw_only=True)
class AssessmentFile:
    """What a source says about an assessment, before any data are read."""

    name: str
    data: Path
    model: str | None = None
    description: str = ""
    config: Path | None = None
    simulated: bool = False
    inputs: Mapping[str, object] = field(default_factory=dict)
    settings: Mapping[str, object] = field(default_factory=dict)
    path: Path | None = None
    pinned: tuple[str, ...] = ()
    """The names of a published stock's files."""


def read(path: Path) -> AssessmentFile:
    """Read and check an assessment file. Its paths are relative to its own folder."""
    values = read_toml(path)
    version = values.get("format", FORMAT)
    if type(version) is int and version != FORMAT:
        raise InputError(
            f"This file has format {version}, and this stockzoo reads format {FORMAT}.",
            "Upgrade stockzoo." if version > FORMAT else f"Write format = {FORMAT}.",
            path,
            line_of(path, "format"),
        )
    for key, value in values.items():
        if key not in KEYS:
            remedy = f"{suggestion(key, KEYS)} Settings go under a line [settings]."
            cause = f"{key!r} is not a key of an assessment file."
            raise InputError(cause, remedy, path, line_of(path, key))
        if type(value) is not KEYS[key][0]:
            cause, remedy = f"{key} cannot be {value!r}.", f"It should be {KEYS[key][1]}."
            raise InputError(cause, remedy, path, line_of(path, key))
    named_by = path.resolve().parent.name if path.name.lower() == FILE_NAME else path.stem
    return AssessmentFile(
        name=values.get("name") or named_by,
        data=_beside(path, "data", values.get("data", "."), folder=True),
        model=values.get("model"),
        description=values.get("description", ""),
        config=_beside(path, "config", values["config"]) if "config" in values else None,
        simulated=values.get("simulated", False),
        inputs=values.get("inputs", {}),
        settings=values.get("settings", {}),
        path=path,
    )


def _beside(path: Path, key: str, text: str, folder: bool = False) -> Path:
    target = path.parent / os.path.expanduser(text.replace("\\", "/"))
    folder = folder and target.suffix.lower() not in WHOLE_STOCK
    if not (os.path.isdir if folder else os.path.isfile)(target):
        raise InputError(
            f"There is no {'folder' if folder else 'file'} {str(target)!r}.",
            f"Give {key} relative to the folder that this file is in.",
            path,
            line_of(path, key),
        )
    return target


def write(
    folder: Path,
    *,
    model: str,
    name: str,
    description: str,
    simulated: bool,
    settings: Mapping[str, object],
) -> None:
    """Write the assessment file for data in `folder` itself."""
    import tomli_w

    head = {"format": FORMAT, "model": model, "name": name, "description": description}
    text = tomli_w.dumps(head | {"data": ".", "simulated": simulated})
    (folder / FILE_NAME).write_text(f"{text}\n{settings_table(settings)}", encoding="utf-8")


def settings_table(settings: Mapping[str, object]) -> str:
    """Settings as a TOML table, with each row of a key table on one line."""
    return "".join(["[settings]\n", *lines(settings)])


def lines(table: Mapping[str, object], prefix: str = "") -> Iterator[str]:
    """A line for each setting. A table that holds tables is spread over lines with dotted keys."""
    for key, value in table.items():
        name = prefix + (key if key.isascii() and key.isidentifier() else _inline(key))
        if isinstance(value, Mapping) and any(isinstance(v, Mapping) for v in value.values()):
            yield from lines(value, f"{name}.")
        elif value != {} or prefix:
            yield f"{name} = {_inline(value)}\n"


def _inline(value: object) -> str:
    import tomli_w

    if isinstance(value, Mapping):
        items = (f"{_inline(key)} = {_inline(item)}" for key, item in value.items())
        return f"{{ {', '.join(items)} }}"
    if not isinstance(value, list | tuple):
        return tomli_w.dumps({"value": value}).removeprefix("value = ").rstrip("\n")
    if any(isinstance(row, list | tuple) for row in value):
        return "".join(["[\n", *(f"    {_inline(row)},\n" for row in value), "]"])
    return f"[{', '.join(map(_inline, value))}]"
