"""Write a table as CSV."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    pass


FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write `table` so that a spreadsheet takes none of its text for a formula."""
    safe = table.rename(columns=_as_text)
    for name in safe:
        if not pd.api.types.is_numeric_dtype(safe[name]):
            changed = {text: _as_text(text) for text in safe[name].dropna().unique()}
            if any(old != new for old, new in changed.items()):
                safe[name] = safe[name].map(changed)
    # Without a byte-order mark Excel misreads accents, and with one R misnames the first column.
    text = safe.to_csv(index=False, lineterminator="\n")
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def _as_text(value: object) -> object:
    if not isinstance(value, str):
        return value
    risky = value.lstrip().startswith(FORMULA_STARTS) or value.startswith(("\t", "\r"))
    return (f"'{value}" if risky else value).replace("\r", " ")
