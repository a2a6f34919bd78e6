"""The largest inputs accepted. Readers check them before allocating anything."""

from pathlib import Path

from zoo.errors import InputError, Place

MAX_BYTES = 16 * 2**20
MAX_UNPACKED = 16 * MAX_BYTES
MAX_YEAR = 9999
MOST_CELLS = 20_000_000
LIMITS = {"lines": 100_000, "values": 1_000_000, "years": 1000, "ages": 200, "fleets": 50}


def check_count(count: int, what: str, file: Path | Place | None, line: int | None = None) -> None:
    """Refuse more `what` than `LIMITS` allows."""
    if count > LIMITS[what]:
        cause = f"This makes {count} {what}, and the limit is {LIMITS[what]}."
        raise InputError(cause, "Check for a typing mistake or a wrong file.", file, line)
