"""Write text, tables and figures so that every system and spreadsheet reads them alike."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from zoo.files.names import file_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RISKY_STARTS = ("=", "+", "-", "@", "#")
"""What begins a formula in a spreadsheet, or a comment in one of our tables."""


def write_all(
    folder: Path,
    texts: Mapping[str, str],
    tables: Mapping[str, pd.DataFrame],
    figures: Mapping[str, "Figure"],
) -> None:
    """Write texts under their file names, and each table and figure as CSV and PNG."""
    for name, text in texts.items():
        with _naming(folder / name) as path:
            path.write_text(text, encoding="utf-8", errors="replace", newline="\n")
    for name, table in zip(file_names(tables), tables.values(), strict=True):
        with _naming(folder / f"{name}.csv") as path:
            write_csv(table, path)
    for name, figure in zip(file_names(figures), figures.values(), strict=True):
        with _naming(folder / f"{name}.png") as path:
            figure.savefig(path, pil_kwargs={"compress_level": 1})


@contextmanager
def _naming(path: Path) -> Iterator[Path]:
    """The system's error for a full disk does not say which file it was."""
    try:
        yield path
    except OSError as error:
        error.filename = error.filename or str(path)
        raise


def json_text(values: Mapping[str, object]) -> str:
    return json.dumps(strict(values), indent=1, allow_nan=False) + "\n"


def strict(value: object) -> Any:
    """`value` as strict JSON allows it, with None for a number that is not finite."""
    if isinstance(value, Mapping):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return strict(value.tolist())
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write `table` so that none of its text is taken for a formula or a comment."""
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
    risky = value.lstrip().startswith(RISKY_STARTS) or value.startswith(("\t", "\r"))
    return (f"'{value}" if risky else value).replace("\r", " ")
