"""The hidden lists that say which files in a folder stockzoo wrote, and from which fit.

Each kind of output has its own, such as ``.stockzoo-results``. A list is JSON, or in folders that
version 0.1.0 wrote, a name on each line.
"""

import hashlib
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

PREFIX, FORMAT = ".stockzoo-", 1
RESULTS, DATA = "results", "data"
SUMMARY, SAVED_FIT = "summary.json", "fit.nc"
OF_NO_FIT = (DATA, "smooth")
NO_LISTS = (f"{PREFIX}lock", f"{PREFIX}partial-")
UNLISTED = (
    *(SUMMARY, SAVED_FIT, "report.html", "parameters.csv", "observations.csv", "series.*"),
    *("selectivity.*", "profile.*", "fit_*.png", "comparison*", "reference_points.*", "kobe.png"),
    *("equilibrium.*", "status.csv", "stock_recruit.png", "forecast.*", "catch_options*"),
    *("residuals*", "retrospective*", "leave_out*", "jitter*", "self_test*", "laplace_check*"),
    *("loo.*", "loo_*", "leave_future_out*"),
    *("bias_correct*", "likelihood_profile*", "long_term*", "forecast_by_fleet.csv"),
)
"""What is taken for results where they were copied without their lists. It is never deleted."""
ENDINGS = (".csv", ".html", ".json", ".nc", ".png", ".txt")

Origin = Mapping[str, str | Sequence[float]]
"""What is known of the fit that some files come from, such as its method and its estimates."""


def same_fit(one: Origin, other: Origin) -> bool:
    """Whether two origins agree on all that both know, but for the rounding of a second run."""

    def agree(a: str | Sequence[float], b: str | Sequence[float]) -> bool:
        if isinstance(a, str) or isinstance(b, str) or len(a) != len(b):
            return a == b
        return all(math.isclose(x, y, rel_tol=1e-5) for x, y in zip(a, b, strict=True))

    return all(agree(one[key], other[key]) for key in one.keys() & other.keys())


def share_a_fit(some: Iterable[Origin], others: Sequence[Origin]) -> bool:
    return any(same_fit(one, other) for one in some for other in others)


def origin_in(summary: Mapping[str, Any]) -> Origin:
    """What the contents of a ``summary.json`` tell of their fit."""
    keys = ("name", "model", "simulated", "method")
    words = {key: str(summary[key]) for key in keys if key in summary}
    numbers = {f"series.{name}": one["estimate"] for name, one in summary["series"].items()}
    numbers["objective"] = [summary["objective"]]
    known = {key: [float(x) for x in values if x is not None] for key, values in numbers.items()}
    return {**words, **known}


@dataclass(frozen=True)
class Entry:
    """One set of files, as far as it is still in its folder.

    Attributes
    ----------
    hashes
        Each file's SHA-256 as it was written, by name. It is empty where that is not known.
    origins
        The fits that the files come from, if that is known.
    members
        The subfolders that hold the fits of a comparison.
    precious
        Whether the files may be the only copy of something that cannot be made again.
    """

    folder: Path
    kind: str
    hashes: Mapping[str, str]
    origins: Sequence[Origin] = ()
    members: Sequence[str] = ()
    precious: bool = False

    @property
    def list_file(self) -> Path:
        return self.folder / f"{PREFIX}{self.kind}"

    @property
    def is_listed(self) -> bool:
        return self.list_file.exists()

    def files(self, first: str = SUMMARY) -> list[Path]:
        """Its files, ending with their list."""
        names = sorted(self.hashes, key=lambda name: (name != first, name))
        return [self.folder / name for name in names] + [self.list_file] * self.is_listed

    def edited(self, file: Path) -> bool:
        """Whether a file has changed since it was written. Without a hash, its date must tell."""
        if file == self.list_file:
            return False
        if known := self.hashes[file.name]:
            return digest(file) != known
        return not self.is_listed or file.stat().st_mtime_ns > self.list_file.stat().st_mtime_ns

    def write(self) -> None:
        about = {"files": self.hashes, "origins": self.origins, "members": self.members}
        text = json.dumps({"format": FORMAT, **about, "precious": self.precious})
        self.list_file.write_text(f"{text}\n", encoding="utf-8", newline="\n")


def digest(file: Path) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()


def entries(folder: Path) -> dict[str, Entry]:
    """The sets in `folder` by kind."""
    if not folder.is_dir():
        return {}
    present, found = {file.name for file in folder.iterdir() if file.is_file()}, {}
    for name in sorted(present):
        if name.startswith(PREFIX) and not name.startswith(NO_LISTS):
            entry = _read(folder / name)
            if hashes := {file: known for file, known in entry.hashes.items() if file in present}:
                found[entry.kind] = replace(entry, hashes=hashes)
    if not (RESULTS in found and found[RESULTS].origins) and (summary := _summary(folder)):
        free = present.difference(*(entry.hashes for entry in found.values()))
        files = found[RESULTS].hashes if RESULTS in found else _unlisted(folder, free)
        found[RESULTS] = Entry(folder, RESULTS, files, *_told_by(summary, folder))
    return found


def _read(path: Path) -> Entry:
    folder, kind = path.parent, path.name.removeprefix(PREFIX)
    text = path.read_text("utf-8", "replace")
    try:
        known = json.loads(text)
        origins, members = [*map(dict, known["origins"])], _subfolders(folder, known["members"])
        return Entry(folder, kind, dict(known["files"]), origins, members, known["precious"])
    except (ValueError, KeyError, TypeError):
        return Entry(folder, kind, dict.fromkeys(text.splitlines(), ""), precious=kind == DATA)


def _unlisted(folder: Path, names: Iterable[str]) -> dict[str, str]:
    files = [folder / name for name in names if name.endswith(ENDINGS)]
    return {file.name: "" for file in files if any(map(file.match, UNLISTED)) or _marked(file)}


def _marked(file: Path) -> bool:
    """Whether this is a table with the columns that end every table of results."""
    with file.open("rb") as opened:
        return opened.readline(10_000).rstrip().endswith(b",converged,simulated")


def _summary(folder: Path) -> Mapping[str, Any]:
    """The folder's ``summary.json``, if it is one that stockzoo wrote."""
    try:
        found = json.loads((folder / SUMMARY).read_text("utf-8"))
    except (OSError, ValueError):
        return {}
    ours = isinstance(found, dict) and {"format", "converged"} <= set(found)
    return found if ours else {}


def _told_by(summary: Mapping[str, Any], folder: Path) -> tuple[list[Origin], list[str]]:
    try:
        fits = summary["comparison"]["fits"] if "comparison" in summary else []
        members = _subfolders(folder, [fit["folder"] for fit in fits])
        summaries = [_summary(folder / name) for name in members] or [summary]
        return [origin_in(one) for one in summaries if "series" in one], members
    except (KeyError, TypeError, ValueError, AttributeError):
        return [], []


def _subfolders(folder: Path, names: Iterable[str]) -> list[str]:
    present = os.listdir(folder)
    return [name for name in names if name in present and (folder / name).is_dir()]
