"""SAM's ``.cfg`` files, in which a line such as ``$minAge`` starts each field."""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from zoo.errors import InputError
from zoo.files import account
from zoo.files.folder import names
from zoo.files.numbers import parse
from zoo.files.rows import Row, leave_out, read_rows
from zoo.models.sam.files import admb
from zoo.models.sam.files.fields import MATRICES, OPTIONS, SPELLING, switched_off, translate
from zoo.models.sam.files.written_config import write_config as write_config
from zoo.wording import listed, quoted, suggestion

_HEADING = re.compile(r"\$\s*(?P<name>[\w.]*)(?P<rest>.*)")


class Field(NamedTuple):
    """A field as written: its name, what follows that on its line, and the rows under it."""

    name: str
    rest: list[str]
    heading: Row
    rows: list[Row]


def find_config(folder: Path) -> Path | None:
    """The ``.cfg`` file in `folder`, if there is one. Several are refused."""
    found = [name for name in names(folder) if name.lower().endswith(".cfg")]
    if len(found) > 1:
        cause = f"There are several configuration files: {listed(found)}."
        raise InputError(cause, "Choose one with --config.", folder)
    return folder / found[0] if found else None


def read_config(path: Path) -> dict[str, object]:
    """The settings in a ``.cfg`` file, under our names."""
    rows = read_rows(path)
    account.took(path, (row.line for row in rows))
    if admb.recognises(rows):
        return _in_use(admb.read(rows))
    known: dict[str, Field] = {}
    for field in _fields(rows, path):
        if (name := SPELLING.get(field.name.lower())) is None:
            _pass_over(field)
            continue
        if name in known:
            cause = f"{name} is also on line {known[name].heading.line}."
            raise field.heading.error(cause, "Keep one of them.", known[name].heading)
        _check_remark(field)
        if name in MATRICES:
            _check_rectangular(name, field.rows)
        known[name] = field
    values = {name: [row.fields for row in field.rows] for name, field in known.items()}
    settings = translate(values, {name: field.heading for name, field in known.items()})
    return _in_use(settings) | ({} if "fbar_ages" in settings else {"fbar_rule": "sam"})


def _in_use(settings: Mapping[str, object]) -> dict[str, object]:
    """Without the options that are switched off. A file lies under all other settings."""
    return {n: x for n, x in settings.items() if n not in OPTIONS or x != switched_off(n)}


def _fields(rows: Sequence[Row], path: Path) -> list[Field]:
    fields: list[Field] = []
    for row in rows:
        if heading := _HEADING.match(" ".join(row.fields)):
            fields.append(
                Field(heading["name"], re.findall(r"[^\s,;=:]+", heading["rest"]), row, [])
            )
        elif fields:
            fields[-1].rows.append(row)
        elif row.is_numeric:
            raise row.error("These values belong to no field.", "Put a line like $minAge above.")
        else:
            leave_out([row], "It stands above the first field.")
    if not fields:
        remedy = "In SAM's configuration, each starts with a line like $minAge."
        raise InputError("The file has no fields.", remedy, path)
    return fields


def _pass_over(field: Field) -> None:
    """SAM passes over any unknown field. We do if it sets nothing, and is no typing mistake."""
    # A key of 0 is a parameter, where a switch of 0 is off.
    off = ("na", "-1") if field.name.lower().startswith("key") else ("na", "-1", "0")
    sets = any(value.lower() not in off for row in field.rows for value in row.fields)
    if sets or not field.name or get_close_matches(field.name[:100].lower(), SPELLING, 1, 0.8):
        cause = f"{quoted(field.name)} is not a field of SAM's configuration that is supported."
        raise field.heading.error(cause, suggestion(field.name, SPELLING.values()))
    reason = f"The field {quoted(field.name)} is unknown, and switches nothing on."
    leave_out([field.heading, *field.rows], reason)


def _check_remark(field: Field) -> None:
    """Words after a name are passed over, as by SAM, unless they look like the field's values."""
    codes = ("ID", "AR", "US", "LN", "ALN")
    if not field.rest or any(parse(word) is None and word not in codes for word in field.rest):
        return
    if not field.rows:
        cause = f"The line of {field.name} goes on."
        raise field.heading.error(cause, "Put its value on the next line.")
    where = account.lines_in_words(field.heading.file, [field.heading.line])
    account.note(f"Not used: the values after {field.name} in {where}. Those below it were read.")


def _check_rectangular(name: str, rows: Sequence[Row]) -> None:
    widths = [len(row.fields) for row in rows]
    usual = max(dict.fromkeys(widths), key=widths.count, default=0)
    for row in rows:
        if len(row.fields) != usual:
            cause = f"This row of {name} has {len(row.fields)} keys, but another has {usual}."
            raise row.error(cause, "Give each row a key for every age, with -1 for none.")
