"""How numbers and missing values are spelled."""

import math
import re

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?")
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null"})


def parse(field: str) -> float | None:
    """The finite number in `field`, NaN if it marks a missing value, and otherwise None."""
    field = field.lower()
    if field in MISSING:
        return math.nan
    if not NUMBER.fullmatch(field):
        return None
    value = float(field.replace("d", "e"))
    return value if math.isfinite(value) else None


def spell(*values: float) -> str:
    """One line of numbers that read back exactly, with ``NA`` for NaN."""
    fields = ("NA" if math.isnan(v) else repr(float(v)).removesuffix(".0") for v in values)
    return " ".join(fields)
