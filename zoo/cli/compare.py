"""``stockzoo compare``."""

import textwrap
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from zoo.assessment.loading import load
from zoo.cli import options, terminal
from zoo.errors import InputError
from zoo.files.manifest import RESULTS, SUMMARY
from zoo.files.staging import check_writable
from zoo.settings.layers import assignments
from zoo.settings.methods import NAMES
from zoo.wording import with_error

if TYPE_CHECKING:
    from zoo.studies.comparison import Comparison

MOST_ROWS = 45


def command(
    source: options.Source,
    model: options.Model = None,
    config: options.Config = None,
    methods: Annotated[
        list[str] | None,
        Option(
            "--method",
            metavar="NAME",
            help=f"One of {', '.join(NAMES)}. May be repeated; one alone is compared with "
            "laplace. By default laplace, nuts and, where it applies, profile.",
        ),
    ] = None,
    changes: options.Set = None,
    limit: Annotated[
        float | None,
        Option(metavar="SSB", help="Measure risk against this. By default, the lowest estimate."),
    ] = None,
    seed: options.Seed = 0,
    out: options.Out = None,
    plots: options.Plots = True,
) -> None:
    """Fit an assessment by several methods, and show where and why they differ.

    Each method's own results go in a folder of its name. The exit status is 0 if every fit
    converged, 1 if any did not, and 2 if the input cannot be used.
    """
    settings = assignments(changes or [])
    names = [name.strip().lower() for text in methods or () for name in text.split(",")]
    names = list(dict.fromkeys(names))
    if names == ["laplace"]:
        raise InputError("There is only laplace to compare.", "Add --method nuts, or another.")
    with terminal.progress() as progress:
        progress("Reading the data")
        stock = load(source, model=model, config=config, settings=settings, progress=progress)
        folder = options.destination(out, f"{stock.name}-comparison")
        check_writable(folder, RESULTS, names=[SUMMARY, "comparison.csv", "comparison_all.csv"])
        from zoo.assessment.output import check_for_results
        from zoo.studies.comparing import USUAL, compare, usual_methods

        names = ["laplace", *names] if len(names) == 1 else names
        if not names and set(settings) & set(stock.family.adapt(stock.chosen, ["profile"])):
            names = list(USUAL)  # a profile would undo what --set asks for
        names = names or list(usual_methods(stock))
        for name in names:
            if name in NAMES and (folder / name).exists():
                check_for_results(folder / name)
        comparison = compare(stock, names, limit=limit, seed=seed, progress=progress)
        progress("Writing the results")
        written = comparison.write(folder, plots=plots)
    show(comparison)
    listed = ", ".join(path.name + "/" * path.is_dir() for path in written)
    terminal.say(f"\nResults are in {folder}: {listed}")
    if not comparison.converged:
        failed = ", ".join(name for name, fit in comparison.fits.items() if not fit.converged)
        terminal.say(f"NOT CONVERGED, and marked so in the results: {failed}.", "bold red")
        raise typer.Exit(options.NOT_CONVERGED)


def show(comparison: "Comparison") -> None:
    """Print a table for each method beside the reference, and then the notes."""
    terminal.say(comparison.title, "bold")
    for method, rows in comparison.headline().groupby("method", sort=False):
        pair = [
            name + "\nNOT CONVERGED" * (not comparison.fits[name].converged)
            for name in (str(method), comparison.reference)
        ]
        cells = [
            [
                row.quantity,
                with_error(row.estimate, row.se),
                with_error(row.reference_estimate, row.reference_se),
                *(f"{x:.2f}".replace("nan", "-") for x in (row.gap, row.mc_error, row.se_ratio)),
                row.cause,
            ]
            for row in rows[:MOST_ROWS].itertuples()
        ]
        cells += [[f"{len(rows) - MOST_ROWS} more in comparison.csv"]] * (len(rows) > MOST_ROWS)
        cause = "Cause" * bool((rows["cause"] != "").any())
        terminal.show_table(["Quantity", *pair, "Gap", "MC error", "SE ratio", cause], cells)
    terminal.say(f"\nGaps and their errors are in standard errors of {comparison.reference}.")
    for note in comparison.notes:
        terminal.say(f"\n{textwrap.fill(note, 100, break_on_hyphens=False)}")
