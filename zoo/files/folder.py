"""The names in a folder, and a file among them in any letter case."""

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


def find(folder: Path, name: str) -> Path | None:
    """The file of this name, or None. Two that differ only in letter case are refused."""
    found = [other for other in names(folder) if other.lower() == name.lower()]
    if len(found) > 1:
        cause = f"{' and '.join(found)} differ only in letter case."
        raise InputError(cause, "Keep the one to be used.", folder)
    return folder / found[0] if found else None
