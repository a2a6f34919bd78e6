"""How long work reports that it is moving on."""

from collections.abc import Callable

Progress = Callable[[str], None]
"""Receives a short line each time the work moves on."""


def silent(message: str) -> None:
    """Report no progress."""
