"""Numbers as people read them in a table or a sentence."""

import math
from typing import Any


def rounded(value: float | None, digits: int = 4) -> str:
    """At least this many significant digits, and a dash for a number that is missing."""
    if value is None or math.isnan(value):
        return "-"
    if 10 ** (digits - 1) - 0.5 <= abs(value) < 1e10:
        return f"{value:.0f}"
    return f"{value:#.{digits}g}" if value else "0"


def interval(row: Any, prefix: str = "") -> str:
    """The ``lower`` and ``upper`` of a row."""
    ends = rounded(row[f"{prefix}lower"], 3), rounded(row[f"{prefix}upper"], 3)
    return "-" if ends == ("-", "-") else " to ".join(ends)


def probability(share: float) -> str:
    """A share of draws, which is never claimed to be exactly 0 or 1."""
    if math.isnan(share):
        return "-"
    return "<0.01" if share < 0.01 else ">0.99" if share > 0.99 else f"{share:.2f}"
