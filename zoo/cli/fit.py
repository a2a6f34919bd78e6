"""``stockzoo fit``."""

import typer

from zoo.assessment.loading import load
from zoo.cli import digest, options, sources, terminal
from zoo.settings import methods
from zoo.settings.layers import assignments


def command(
    source: options.Source,
    model: options.Model = None,
    config: options.Config = None,
    method: options.MethodName = "laplace",
    changes: options.Set = None,
    seed: options.Seed = 0,
    out: options.Out = None,
    plots: options.Plots = True,
) -> None:
    """Fit an assessment, and write its summary, tables and figures.

    The exit status is 0 if the fit converged, 1 if it did not (the results are still written, and
    marked), and 2 if the input cannot be used.
    """
    settings = assignments(changes or [])
    with terminal.progress() as progress:
        progress("Reading the data")
        assessment = load(source, model=model, config=config, settings=settings, progress=progress)
        from zoo.assessment.output import check_for_results

        chosen = methods.find(method, assessment.settings)
        _ = assessment.adapted([chosen]).problem  # a fault in the input is the first to be told
        folder = options.destination(out, assessment.name)
        check_for_results(folder)
        result = assessment.fit(chosen, seed=seed, progress=progress)
        progress("Writing the results")
        written = result.write(folder, plots=plots)
    digest.show(assessment.title, result.summary(), assessment.family.series)
    sources.show_observations(result.assessment)
    terminal.say(f"\nResults are in {folder}: {', '.join(path.name for path in written)}")
    if not result.converged:
        terminal.say("The fit has NOT CONVERGED, and its results are marked so.", "bold red")
        raise typer.Exit(options.NOT_CONVERGED)
