"""``stockzoo compare``."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from zoo.cli import fitted, options, saved, terminal
from zoo.errors import InputError
from zoo.files.manifest import RESULTS, SUMMARY
from zoo.files.staging import check_writable
from zoo.settings.layers import assignments
from zoo.settings.methods import NAMES
from zoo.wording import rounded, with_error

if TYPE_CHECKING:
    import pandas as pd

    from zoo.studies.comparison import Comparison

MOST_ROWS = 45


def command(
    source: options.Source,
    others: Annotated[
        list[str] | None,
        Argument(metavar="[DIR]...", help="If SOURCE is a saved fit, others to compare with it."),
    ] = None,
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
        Option(metavar="SSB", help="Measure risk against this. By default Blim, or the lowest."),
    ] = None,
    seed: options.Seed = 0,
    out: options.Out = None,
    plots: options.Plots = True,
    checks: Annotated[bool, Option(help="Run the Bayesian checks of a sampled fit.")] = True,
    loo: Annotated[
        bool, Option("--loo", help="Rank saved runs of the same observations by cross-validation.")
    ] = False,
) -> None:
    """Fit an assessment by several methods, and show where and why they differ.

    Given the folders of saved fits, such as this year's run and last year's, it compares those.
    Each fit's own results go in a folder of its name. The exit status is 0 if every fit converged,
    1 if any did not, and 2 if the input cannot be used.
    """
    if others or fitted.saved_file(source):
        given = {"--model": model, "--config": config, "--method": methods, "--set": changes}
        comparison, folder = _of_saved([source, *(others or ())], given, limit, seed, out)
    elif loo:
        cause = "--loo ranks models, and the methods all fit one."
        raise InputError(cause, "Give the folders of two saved runs or more.")
    else:
        request = fitted.Request(source, model, config, changes, out, seed=seed)
        comparison, folder = _of_methods(request, methods or [], limit)
    with terminal.progress() as progress:
        progress("Writing the results")
        written = comparison.write(folder, plots=plots)
    show(comparison)
    if loo:
        _rank(comparison, folder, seed)
    if checks:
        _check(comparison, folder, plots, limit, seed)
    listed = ", ".join(path.name + "/" * path.is_dir() for path in written)
    terminal.say(f"\nResults are in {folder}: {listed}")
    if not comparison.converged:
        failed = ", ".join(name for name, fit in comparison.fits.items() if not fit.converged)
        terminal.say(f"NOT CONVERGED, and marked so in the results: {failed}.", "bold red")
        raise typer.Exit(options.NOT_CONVERGED)


def _of_methods(
    request: fitted.Request, methods: list[str], limit: float | None
) -> "tuple[Comparison, Path]":
    settings = assignments(request.changes or [])
    names = [name.strip().lower() for text in methods for name in text.split(",")]
    names = list(dict.fromkeys(names))
    if names == ["laplace"]:
        raise InputError("There is only laplace to compare.", "Add --method nuts, or another.")
    with terminal.progress() as progress:
        stock = fitted.read(request, progress)
        folder = _destination(request.out, stock.name)
        from zoo.assessment.output import check_for_results
        from zoo.studies.comparing import USUAL, compare, usual_methods

        names = ["laplace", *names] if len(names) == 1 else names
        if not names and set(settings) & set(stock.family.adapt(stock.chosen, ["profile"])):
            names = list(USUAL)  # a profile would undo what --set asks for
        names = names or list(usual_methods(stock))
        for name in names:
            if name in NAMES and (folder / name).exists():
                check_for_results(folder / name)
        return compare(stock, names, limit=limit, seed=request.seed, progress=progress), folder


def _of_saved(
    sources: list[str],
    given: Mapping[str, object],
    limit: float | None,
    seed: int,
    out: Path | None,
) -> "tuple[Comparison, Path]":
    if flags := " or ".join(flag for flag, value in given.items() if value):
        cause = f"Saved fits are compared as they are, which {flags} cannot change."
        raise InputError(cause, "Leave that out, or give the data alone to fit them again.")
    groups = [saved.files(Path(source).expanduser()) for source in sources]
    if sum(map(len, groups)) < 2:
        remedy = "Give another after it, or give the data to fit them by several methods."
        raise InputError("This is only one saved fit.", remedy, groups[0][0])
    with terminal.progress() as progress:
        progress("Opening the fits")
        from zoo.diagnostics.shown import Shown
        from zoo.studies.comparing import compare

        fits = saved.opened(groups)
        folder = _destination(out, Shown.of(next(iter(fits.values()))).name)
        if any(file.resolve().is_relative_to(folder.resolve()) for g in groups for file in g):
            cause = "This holds a fit that is to be compared, which the results would replace."
            raise InputError(cause, "Choose another folder with --out.", folder)
        return compare(fits, limit=limit, seed=seed, progress=progress), folder


def _destination(out: Path | None, name: str) -> Path:
    folder = options.destination(out, f"{name}-comparison")
    check_writable(folder, RESULTS, names=[SUMMARY, "comparison.csv", "comparison_all.csv"])
    return folder


def _rank(comparison: "Comparison", folder: Path, seed: int) -> None:
    from zoo.studies.ranking_runs import by_loo

    try:
        with terminal.progress() as progress:
            found = by_loo(comparison.results, seed=seed, progress=progress)
    except InputError as error:
        _paragraph(str(error))
    else:
        found.write(folder)
        _paragraph(" ".join(found.notes))


def _check(
    comparison: "Comparison", folder: Path, plots: bool, limit: float | None, seed: int
) -> None:
    """Run the Bayesian checks, write them beside the sample, and print what each found."""
    with terminal.progress() as progress:
        name, found = comparison.check_posterior(limit=limit, seed=seed, progress=progress)
        inside = folder / comparison.folders().get(name, "")
        for title, result in found.items():
            if isinstance(result, str):
                continue
            try:
                result.write(inside, plots=plots)
            except Exception as error:  # the fits are saved, and the other checks stand
                found[title] = f"{' '.join(result.notes)} Writing its files FAILED: {error}"
    if found:
        terminal.say(f"\nBayesian checks of {name}, whose files are in {inside}", "bold")
    for title, result in found.items():
        if isinstance(result, str):
            _paragraph(f"{title}: {result}")
        else:
            _paragraph(f"{title}{' (FLAGGED)' * result.flagged}: {' '.join(result.notes)}")


def _paragraph(text: str) -> None:
    terminal.say(f"\n{textwrap.fill(text, 100, break_on_hyphens=False)}")


def show(comparison: "Comparison") -> None:
    """Print how the runs or the methods differ, then the notes, and then the advice by each."""
    terminal.say(comparison.title, "bold")
    if comparison.runs:
        _show_runs(comparison.runs.tables())
    else:
        _show_gaps(comparison)
    for note in comparison.notes:
        _paragraph(note)
    if comparison.advice:
        digest = comparison.advice.digest()
        terminal.say(f"\nAdvice by {'run' if comparison.runs else 'method'}", "bold")
        terminal.show_table(list(digest), digest.astype(str).to_numpy().tolist())


def _show_runs(tables: "dict[str, pd.DataFrame]") -> None:
    cells = [
        [
            r.run,
            r.site,
            str(r.year),
            *map(rounded, (r.estimate, r.first_estimate)),
            f"{r.change:+.1%}",
        ]
        for r in tables["change"].itertuples()
    ]
    terminal.show_table(["Run", "Series", "Year", "Estimate", "First run", "Change"], cells, 2)
    if len(rows := tables["differences"][["run", "what", "how"]]):
        terminal.show_table(["Run", "What differs", "How"], rows.to_numpy().tolist(), 3)


def _show_gaps(comparison: "Comparison") -> None:
    for method, rows in comparison.headline().groupby("method", sort=False):
        pair = [
            name + "\nNOT CONVERGED" * (not comparison.fits[name].converged)
            for name in (str(method), comparison.reference)
        ]
        cells = [
            [
                row.quantity + f"\n  {row.label}" * bool(row.label),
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
