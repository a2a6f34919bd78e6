"""What was read, as ``stockzoo check`` and ``stockzoo fit`` show it."""

from typing import TYPE_CHECKING

from zoo.cli import terminal
from zoo.files.account import Account

if TYPE_CHECKING:
    from zoo.assessment.core import Assessment
    from zoo.observations import Observation


def show_files(account: Account) -> None:
    """Print each file and sheet that was read, with the number of its rows that were."""
    counts = {place.name: len(account.rows_read(place)) for place in account.found}
    named = [f"{name} ({n} row{'s' * (n > 1)})" if n else name for name, n in counts.items()]
    if named:
        terminal.say(f"Read: {', '.join(named)}.")


def show_observations(stock: "Assessment") -> None:
    """Print the years and the number of observations of each source, and the model's years."""
    header = ["Fleet", "Data", "Covers", "Values", "Missing", "Least", "Greatest"]
    terminal.show_table(header, map(_describe, stock.observations), words=3)
    total = f"{sum(int(source.observed.count()) for source in stock.observations)} values"
    if "year" in stock.problem.coords:
        import numpy as np  # Help is shown without it.

        years = np.asarray(stock.problem.coords["year"])
        total += f", in a model of the years {years[0]} to {years[-1]}"
    terminal.say(f"In all, {total}.")


def _describe(source: "Observation") -> list[str]:
    table, seen = source.observed, source.observed.values[source.observed.notnull().values]
    covers = []
    for dim in table.dims:
        labels = table.dropna(dim, how="all")[dim].values
        numeric = labels.dtype.kind in "iuf" and labels.size
        shown = f"{labels.min():g}-{labels.max():g}" if numeric else "/".join(map(str, labels))
        covers.append(f"{dim} {shown}")
    ends = [f"{end():.4g}" if seen.size else "-" for end in (seen.min, seen.max)]
    counts = str(seen.size), str(table.size - seen.size)
    return [source.fleet, source.kind, ", ".join(covers), *counts, *ends]
