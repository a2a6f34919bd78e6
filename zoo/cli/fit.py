"""``stockzoo fit``."""

from typing import Annotated

import typer

from zoo.assessment.loading import load
from zoo.cli import digest, options, terminal
from zoo.files.staging import check_writable
from zoo.settings.layers import assignments


def command(
    source: options.Source,
    model: options.Model = None,
    config: options.Config = None,
    method: options.MethodName = "laplace",
    changes: options.Set = None,
    seed: options.Seed = 0,
    out: options.Out = None,
    plots: Annotated[bool, typer.Option(help="Draw the figures.")] = True,
) -> None:
    """Fit an assessment, and write its summary, tables and figures.

    The exit status is 0 if the fit converged, 1 if it did not (the results are still written, and
    marked), and 2 if the input cannot be used.
    """
    settings = assignments(changes or [])
    with terminal.progress() as progress:
        progress("Reading the data")
        assessment = load(source, model=model, config=config, settings=settings, progress=progress)
        folder = options.destination(out, assessment.name)
        check_writable(folder)
        result = assessment.fit(method, seed=seed, progress=progress)
        progress("Writing the results")
        written = result.write(folder, plots=plots)
    digest.show(assessment.title, result.summary(), assessment.family.series)
    terminal.say(f"\nResults are in {folder}: {', '.join(path.name for path in written)}")
    if not result.converged:
        terminal.say("The fit has NOT CONVERGED, and its results are marked so.", "bold red")
        raise typer.Exit(options.NOT_CONVERGED)
