"""``stockzoo report``."""

import os
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from zoo.cli import advice, options, saved, terminal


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
            help="One to run in place of the usual ones: residuals, retrospective, leave-out, "
            "jitter, self-test, laplace-check, bias-correct, predictive-check, prior-sensitivity, "
            "loo or leave-future-out; or all, or none. May be repeated.",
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
    groups = [saved.files(folder) for folder in folders]
    beside = folders[0] if folders[0].is_dir() else folders[0].parent
    folder = beside if out is None else options.destination(out, "")
    with terminal.progress() as progress:
        progress("Opening the fits")
        from zoo import reporting
        from zoo.diagnostics.shown import Shown

        fits = saved.opened(groups)
        reporting.check_folder(fits, folder)
        made = reporting.sections(
            fits, diagnostic or None, limit, seed=seed, workers=workers, progress=progress
        )
        path = reporting.write(fits, made, folder)
    main = Shown.of(next(iter(fits.values())))
    terminal.say(f"{main.title}, fitted by {main.fit.method}", "bold")
    rows = [[s.title, s.status, s.finding] for s in made if s.finding]
    terminal.show_table(["Section", "Status", "Finding"], rows, words=3)
    terminal.say(f"\nThe report is {path}")
    if not all(result.converged for result in fits.values()):
        terminal.say("A fit has NOT CONVERGED, and the report says so.", "bold red")
        raise typer.Exit(options.NOT_CONVERGED)
