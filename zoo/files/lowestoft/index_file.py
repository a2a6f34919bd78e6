"""The index file of the Lowestoft VPA suite: a title, a code, and then the names of the files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from zoo.errors import InputError
from zoo.files import account
from zoo.files.folder import find
from zoo.files.lowestoft.blocks import peek, surveys_start, table_start
from zoo.files.lowestoft.roles import ROLES, Affixes, role_of
from zoo.files.numbers import parse
from zoo.files.text import read_text

# After the total landings, which no model here uses, the files come in this order.
PLACES = (
    "catch",
    "catch_weight",
    "stock_weight",
    "natural_mortality",
    "maturity",
    "f_before_spawning",
    "m_before_spawning",
)
# The second number on a table's second line. Those above 20 are FLR's, for stocks with discards.
CODES = dict(enumerate(PLACES, 2)) | {
    22: "discarded",
    23: "discard_weight",
    25: "catch",
    26: "catch_weight",
}
LANDED = {"catch": "landed", "catch_weight": "landing_weight"}
MOST_BYTES = 8192


@dataclass(frozen=True)
class Listed:
    """A line of an index file, and the file that it names if that is in the folder."""

    line: int
    name: str
    file: Path | None


def listing(path: Path) -> list[Listed]:
    """The names in `path`, if it is an index of files in its folder. It does not count as read."""
    try:
        with account.recording():
            text = read_text(path) if path.stat().st_size <= MOST_BYTES else ""
    except (InputError, OSError):
        return []
    lines = [(n, line.strip().strip(",;").strip()) for n, line in enumerate(text.split("\n"), 1)]
    lines = [(n, line) for n, line in lines if line and not line.startswith("#")]
    codes = [
        at for at, (_, line) in enumerate(lines[:4]) if re.fullmatch(r'"?[0-9]"?(\s.*)?', line)
    ]
    names = lines[codes[-1] + 1 :] if codes else []
    if 2 * sum(parse(name.split()[0]) is None for _, name in names) <= len(names):
        return []
    listed = [Listed(n, name, _located(path.parent, name)) for n, name in names]
    return listed if sum(entry.file is not None for entry in listed) > 2 else []


def _located(folder: Path, line: str) -> Path | None:
    """The file at the end of a path that may be another computer's. A remark may follow it."""
    written = [line, *re.findall(r'^"([^"]+)"', line), *re.findall(r"^.+?\.\w+(?=\s)|^\S+", line)]
    for text in written:
        parts = re.split(r"[\\/:]", text)
        for start in range(len(parts)):
            found: Path | None = folder
            for part in parts[start:]:
                found = found and find(found, part)
            if found and found.is_file():
                return found
    return None


def read(path: Path, affixes: Affixes) -> dict[str, Path]:
    """The file for each role that the index fills. `affixes` help to tell what their names say."""
    listed = listing(path)
    account.took(path, (entry.line for entry in listed))

    def named(entry: Listed) -> str | None:
        name = entry.file.name if entry.file else re.split(r"[\\/]", entry.name)[-1]
        return role_of(name, affixes) or role_of(name)

    start = 0 if named(listed[0]) in ("catch", "landed") or _is_by_age(listed[0].file) else 1
    placed = dict(zip(PLACES, listed[start:], strict=False))
    placed = {role: entry for role, entry in placed.items() if re.search(r"\w", entry.name)}
    _check(path, placed, [named(entry) for entry in placed.values()])
    later: dict[str, Listed] = {}
    for entry in listed[start + len(PLACES) :]:
        if role := named(entry) or _role_by_content(entry.file):
            later.setdefault(role, entry)

    # With the whole catch or the discards listed too, the first places are those of the landings.
    for role, landed in LANDED.items():
        if role in placed and named(placed[role]) != role:
            discards = (
                "discarded" in later and "catch" not in later and _code(placed[role].file) < 25
            )
            if named(placed[role]) == landed or role in later or discards:
                placed[landed] = placed.pop(role)
    chosen, files = later | placed, {}
    for role, entry in chosen.items():
        if entry.file is None:
            cause = f"This line names the file for {ROLES[role].content}, which is not here."
            raise InputError(cause, "Put it in the folder, or correct the name.", path, entry.line)
        files[role] = entry.file
    idle = [entry.line for entry in listed if entry not in chosen.values()]
    account.unused(path, "The model needs no file in that place.", idle)
    return files


def _check(path: Path, placed: dict[str, Listed], names: Sequence[str | None]) -> None:
    """A file's place gives its role, unless its own code shows that the list is out of order."""
    codes = [_code(entry.file) for entry in placed.values()]
    for (role, entry), name, code in zip(placed.items(), names, codes, strict=True):
        fitting, content = (None, role, LANDED.get(role)), ROLES[role].content
        coded = CODES.get(code) if codes.count(code) == 1 else None
        if coded and coded not in fitting and name in (None, coded):
            cause = f"This is the place of {content}, but the file's code {code} stands for"
            remedy = (
                f"After the total landings, list {', '.join(ROLES[r].content for r in PLACES)}."
            )
            raise InputError(f"{cause} {ROLES[coded].content}.", remedy, path, entry.line)
        if name and name not in fitting and entry.file:
            account.note(
                f"By its place in {path.name}, {entry.file.name} was read as {content}, though its "
                f"name suggests {ROLES[name].content}."
            )


def _code(file: Path | None) -> int:
    """The code of what a table holds, or 0."""
    rows = peek(file) if file else []
    start = table_start(rows)
    code = rows[start - 1].fields[1:2] if start else ()
    return int(code[0]) if code and re.fullmatch("[0-9]{1,3}", code[0]) else 0


def _role_by_content(file: Path | None) -> str | None:
    rows = peek(file) if file else []
    if table_start(rows) is None:
        return None if surveys_start(rows) is None else "surveys"
    return CODES.get(code) if (code := _code(file)) > 20 else None


def _is_by_age(file: Path | None) -> bool:
    rows = peek(file) if file else []
    start = table_start(rows)
    if start is None or len(rows) < start + 4:
        return False
    return rows[start + 2].number(0) == 1 and rows[start + 3].leading_numbers > 1
