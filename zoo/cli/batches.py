"""What the commands that refit many times share: where they run, and how they end."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer
from typer import Option

from zoo.cli import options, terminal
from zoo.errors import InputError

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd

    from zoo.findings import Findings

MOST_ROWS = 40
Workers = Annotated[
    int | None,
    Option(metavar="N", min=1, help="Local processes. By default, one a core if the work is long."),
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="A Dask scheduler, whose workers do the fits.")
]


@contextmanager
def executor_at(address: str | None) -> Iterator["Executor | None"]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask.", "Run: pip install 'stockzoo[dask]'") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"There is no Dask scheduler at {address}: {error}.", "Check the address."
        ) from None
    with client:
        yield cast("Executor", client)  # it has all that a batch asks of one


def finish(
    found: "Findings", tables: list[tuple["pd.DataFrame", int]], folder: Path, plots: bool
) -> None:
    """Write the findings, and show tables whose first few columns are words."""
    written = found.write(folder, plots=plots)
    terminal.say(found.title, "bold")
    for note in found.notes:
        terminal.say(note)
    for table, words in tables:
        if len(table):
            rows = (
                table.head(MOST_ROWS).astype(object).where(table.notna(), None).to_dict("records")
            )
            cells = [[_cell(name, value) for name, value in row.items()] for row in rows]
            terminal.show_table(list(table.columns), cells, words)
        if len(table) > MOST_ROWS:
            terminal.say(f"... and {len(table) - MOST_ROWS} more rows.")
    terminal.say(f"\nResults are in {folder}: {', '.join(path.name for path in written)}")
    if not found.converged:
        terminal.say("What these results rest on has NOT CONVERGED.", "bold red")
        raise typer.Exit(options.NOT_CONVERGED)


def _cell(column: object, value: object) -> str:
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    if column in ("coverage", "relative_bias"):
        return f"{value:.1%}"
    fixed = column in ("objective", "rise", "aic_delta", "bic_delta")
    return (
        f"{value:.3f}" if fixed else f"{value:.0f}" if 1e4 <= abs(value) < 1e10 else f"{value:.4g}"
    )
