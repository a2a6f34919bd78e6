"""Finding a model's files in a folder, in any letter case."""

import re
from pathlib import Path

from zoo.errors import InputError

WORKBOOKS = (".xlsx", ".xlsm")
OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".numbers")
"""The endings of workbooks that are refused."""
# Besides dot files: Office's lock files, and what Windows and macOS keep in a folder.
_HIDDEN = re.compile(r"\.|~\$|(thumbs\.db|desktop\.ini|__macosx|icon\r)$", re.IGNORECASE)


def names(folder: Path) -> list[str]:
    """The sorted names in `folder`, without hidden ones. A path that is no folder has none."""
    try:
        return sorted(path.name for path in folder.iterdir() if not _HIDDEN.match(path.name))
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        cause = f"The folder cannot be read ({error.strerror})."
        raise InputError(cause, "Check the path and its permissions.", folder) from None


def holds_any(folder: Path, *wanted: str) -> bool:
    """Whether any of these files is in `folder`."""
    return not {name.lower() for name in wanted}.isdisjoint(map(str.lower, names(folder)))


def find(folder: Path, name: str) -> Path | None:
    """The file of this name, or None. Two that differ only in letter case are refused."""
    found = [other for other in names(folder) if other.lower() == name.lower()]
    if len(found) > 1:
        cause = f"{' and '.join(found)} differ only in letter case."
        raise InputError(cause, "Keep the one to be used.", folder)
    return folder / found[0] if found else None


def require(folder: Path, name: str, content: str) -> Path:
    """The file of this name. `content` says what it holds, for the message if it is absent."""
    if path := find(folder, name):
        return path
    stem = Path(name).stem.lower()
    similar = [other for other in names(folder) if other.lower().split(".")[0] == stem]
    remedy = f"If that is {similar[0]}, rename it." if similar else "Add it to the folder."
    raise InputError(f"The file is missing. It should hold {content}.", remedy, folder / name)


def is_tidy(folder: Path, tidy: str, native: str) -> bool:
    """Whether to read CSV files, given the main file of that layout and of the native one."""
    if holds_any(folder, tidy) and holds_any(folder, native):
        cause = f"This folder has data in two layouts, with {tidy} and with {native}."
        raise InputError(cause, "Move one set to a folder of its own.", folder)
    endings = {Path(name).suffix.lower() for name in names(folder)}
    return holds_any(folder, tidy) or (".csv" in endings and Path(native).suffix not in endings)
