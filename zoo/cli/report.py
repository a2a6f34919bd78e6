"""``stockzoo report``."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from zoo.cli import advice, fitted, options, terminal
from zoo.errors import InputError

if TYPE_CHECKING:
    from zoo.assessment.core import AssessmentFit


def command(
    folders: Annotated[
        list[Path],
        Argument(
            metavar="DIR...",
            help="What stockzoo fit or compare wrote. Any others are compared with the first.",
        ),
    ],
    diagnostic: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="One to run in place of residuals, retrospective and leave-out: any of those, "
            "jitter, self-test, laplace-check or bias-correct; or all, or none. May be repeated.",
        ),
    ] = None,
    limit: advice.Limit = None,
    seed: options.Seed = 0,
    workers: Annotated[
        int | None, Option(metavar="N", min=1, help="How many processes share the refits.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to write. By default, the first DIR.")
    ] = None,
) -> None:
    """Write DIR/report.html: verdict, data, estimates, diagnostics, advice and settings.

    The exit status is 1 if a fit has not converged. The report is still written, and says so.
    """
    folders = [Path(os.path.expanduser(folder)) for folder in folders]
    groups = [_saved_fits(folder) for folder in folders]
    beside = folders[0] if folders[0].is_dir() else folders[0].parent
    folder = beside if out is None else options.destination(out, "")
    with terminal.progress() as progress:
        progress("Opening the fits")
        from zoo import reporting

        fits = [result for files in groups for result in _opened(files)]
        reporting.check_folder(fits, folder)
        chosen = [name for name in diagnostic or reporting.USUAL if name != "none"]
        chosen = list(reporting.DIAGNOSTICS) if "all" in chosen else chosen
        made = reporting.sections(
            fits, chosen, limit, seed=seed, workers=workers, progress=progress
        )
        path = reporting.write(fits, made, folder)
    terminal.say(f"{fits[0].assessment.title}, fitted by {fits[0].fit.method}", "bold")
    rows = [[s.title, s.status, s.finding] for s in made if s.finding]
    terminal.show_table(["Section", "Status", "Finding"], rows, words=3)
    terminal.say(f"\nThe report is {path}")
    if not all(result.converged for result in fits):
        terminal.say("A fit has NOT CONVERGED, and the report says so.", "bold red")
        raise typer.Exit(options.NOT_CONVERGED)


def _saved_fits(path: Path) -> list[Path]:
    """The fit that `path` is or holds, or else those of its subfolders, as a comparison has."""
    if not os.path.exists(path):
        remedy = "Give a folder that stockzoo fit wrote, such as results/example-sam."
        raise InputError("There is no such folder.", remedy, path)
    if not path.is_dir():
        return [path]
    own = fitted.saved_file(str(path.absolute()))
    found = [own] if own else sorted(path.glob("[!.]*/fit.nc"))
    if not found:
        remedy = "Write one first, with stockzoo fit SOURCE --out DIR."
        raise InputError("There is no saved fit (fit.nc) in this folder.", remedy, path)
    return found


def _opened(files: list[Path]) -> "list[AssessmentFit]":
    """The fits of one folder, led by a sound one, by Laplace's method if there is a choice."""
    from inference.comparison.kinds import is_laplace
    from zoo.assessment.reopen import open_fit

    fits = [open_fit(file) for file in files]
    if len({result.assessment.name for result in fits}) > 1:
        remedy = f"Name the folders to report on, such as {files[0].parent}."
        raise InputError("This holds fits of several stocks.", remedy, files[0].parent.parent)
    return sorted(fits, key=lambda result: (not result.converged, not is_laplace(result.fit)))
