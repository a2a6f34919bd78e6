"""Time whole processes, and print what was measured as tables."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

HERE = Path(__file__).resolve().parent
# A child's peak memory starts at its parent's size, so a small process stands between them.
WATCHER = """
import os, sys
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(f"\\n{usage.ru_maxrss}")
sys.exit(bool(status))
"""


@dataclass(frozen=True)
class Run:
    """A finished process, with the lines of JSON that it printed."""

    seconds: float
    megabytes: float
    records: list[dict]


def run(*command: object, cache: Path | None = None) -> Run:
    """Run a command to its end, with `cache` as stockzoo's cache folder."""
    environment = os.environ | ({"STOCKZOO_CACHE": str(cache)} if cache else {})
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-S", "-c", WATCHER, *map(str, command)],
        env=environment,
        capture_output=True,
        text=True,
    )
    seconds = time.perf_counter() - began
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    *lines, peak = done.stdout.splitlines()
    records = [json.loads(line) for line in lines if line.startswith('{"')]
    return Run(seconds, int(peak) / (2**20 if sys.platform == "darwin" else 2**10), records)


def fits(*arguments: object, cache: Path) -> Run:
    """Run ``timed_fits.py``."""
    return run(sys.executable, HERE / "timed_fits.py", *arguments, cache=cache)


def spread(seconds: list[float]) -> str:
    """The median, with the range if there are several."""
    digits = 2 if median(seconds) < 10 else 1
    middle, low, high = (f"{x:.{digits}f}" for x in (median(seconds), min(seconds), max(seconds)))
    return f"{middle} ({low} to {high})" if len(seconds) > 1 else middle


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def header(*cells: str) -> None:
    row(*cells)
    print("|---" * len(cells) + "|")
