"""Progress, messages and tables on a terminal or in a log. No text is read as markup."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.table import Table
from rich.text import Text

LOG_EVERY_SECONDS = 5.0


def _console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else 100
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def _printable(text: str, stderr: bool = False) -> str:
    """`text` without control codes, or letters that the output's encoding lacks."""
    encoding = (sys.stderr if stderr else sys.stdout).encoding or "utf-8"
    text = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    return text.encode(encoding, "replace").decode(encoding)


def say(text: str = "", style: str = "") -> None:
    """Print a line, and leave any wrapping to the terminal so that paths stay whole."""
    _console().print(Text(_printable(text), style), soft_wrap=True)


def complain(text: str) -> None:
    """Print a line on standard error."""
    _console(stderr=True).print(Text(_printable(text, stderr=True), "red"), soft_wrap=True)


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> None:
    """Print a table after a blank line. Its first `words` columns are text, the rest numbers."""
    table = Table(box=None, pad_edge=False, header_style="bold")
    for position, name in enumerate(header):
        justify = "left" if position < words else "right"
        table.add_column(_printable(name), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*map(_printable, row))
    say()
    _console().print(table)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A function that reports progress on standard error.

    A terminal gets one line that changes. A log gets a line for each stage, and now and then
    another within it.
    """
    console = _console(stderr=True)
    if console.is_interactive:
        with console.status("Starting", refresh_per_second=6) as status:
            yield lambda message: status.update(Text(_printable(message, stderr=True)))
        return
    stage, shown = "", 0.0

    def log(message: str) -> None:
        nonlocal stage, shown
        now, first_word = time.monotonic(), message.partition(" ")[0]
        if first_word != stage or now - shown > LOG_EVERY_SECONDS:
            stage, shown = first_word, now
            console.print(_printable(message, stderr=True), soft_wrap=True)

    yield log
