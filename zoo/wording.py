"""Words and numbers as people read them in a message, a sentence or a table."""

import math
import os
import shlex
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches


def quoted(value: object) -> str:
    """The user's text in quotes, shortened and with nothing that a terminal would act on."""
    text = str(value)
    shown = "".join(letter if letter.isprintable() else "?" for letter in text[:40])
    return f'"{shown}{"..." if len(text) > 40 else ""}"'


def listed(values: Iterable[object], most: int = 8) -> str:
    """The first few values, and how many more there are."""
    items = [str(value) for value in values]
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if items[most:] else "")


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    by_lower = {option.lower(): option for option in known}
    close = get_close_matches(name[:100].lower(), by_lower, n=1)
    if close:
        return f"Did you mean {by_lower[close[0]]}?"
    return f"Choose from {listed(by_lower.values(), 20)}."


def command_line(words: Sequence[str]) -> str:
    """A command as it is typed on this system. Windows does not take single quotes."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def rounded(value: float | None, digits: int = 4) -> str:
    """At least this many significant digits, and a dash for a number that is missing."""
    if value is None or math.isnan(value):
        return "-"
    if 10 ** (digits - 1) - 0.5 <= abs(value) < 1e10:
        return f"{value:.0f}"
    return f"{value:#.{digits}g}" if value else "0"


def with_error(estimate: float | None, se: float | None) -> str:
    """An estimate and its standard error, or a dash alone if there is no estimate."""
    shown = rounded(estimate)
    return shown if shown == "-" else f"{shown} ({rounded(se, 2)})"


def interval(row: Mapping[str, float], prefix: str = "") -> str:
    """The ``lower`` and ``upper`` of a row."""
    ends = rounded(row[f"{prefix}lower"], 3), rounded(row[f"{prefix}upper"], 3)
    return "-" if ends == ("-", "-") else " to ".join(ends)


def unscaled(name: str, scale: str) -> str:
    """How a parameter on this scale gives its quantity, such as ``exp(logFpar[4])``."""
    forms = {"log": "exp", "logit": "logistic", "atanh": "tanh", "log_halvings": "0.5^exp"}
    return f"{forms[scale]}({name})" if scale in forms else name


def probability(share: float) -> str:
    """A share of draws, which is never claimed to be exactly 0 or 1."""
    if math.isnan(share):
        return "-"
    return "<0.01" if share < 0.01 else ">0.99" if share > 0.99 else f"{share:.2f}"


def penalised_peak(value: float | None) -> str:
    """Where the penalised likelihood has its maximum, as the end of a sentence."""
    if value is None or not abs(value) < float("inf"):
        return "has no maximum that could be found"
    return f"peaks at {value:.4g}" if value else "has no maximum: it runs off to zero"
