"""Pieces of error messages that every reader needs."""

from collections.abc import Iterable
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
