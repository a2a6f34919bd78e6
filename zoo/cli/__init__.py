"""The ``stockzoo`` command. Each subcommand has a module, and imports the models only when run."""

import atexit
import gc
import sys
import traceback
from collections.abc import Sequence

import typer

from zoo.cli import (
    advice,
    bayesian_checks,
    compare,
    diagnostics,
    fit,
    listing,
    own_stock,
    report,
    simulate,
    smooth,
    studies,
)
from zoo.cli.terminal import complain
from zoo.errors import InputError

__all__ = ["main"]

BAD_INPUT, CRASHED, INTERRUPTED = 2, 3, 130

app = typer.Typer(
    help="Fit and simulate fish stock assessment models. To begin: stockzoo fit example-sam",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("fit")(fit.command)
app.command("compare")(compare.command)
app.command("init")(own_stock.init)
app.command("check")(own_stock.check)
app.command("export")(own_stock.export)
app.command("simulate")(simulate.command)
app.command("study")(studies.study)
app.command("grid")(studies.grid)
app.command("likelihood-profile")(studies.likelihood_profile)
app.command("residuals")(diagnostics.residuals)
app.command("retrospective")(diagnostics.retrospective)
app.command("leave-out")(diagnostics.leave_out)
app.command("loo")(diagnostics.loo)
app.command("leave-future-out")(diagnostics.leave_future_out)
app.command("jitter")(diagnostics.jitter)
app.command("self-test")(diagnostics.self_test)
app.command("laplace-check")(diagnostics.laplace_check)
app.command("bias-correct")(diagnostics.bias_correct)
app.command("predictive-check")(bayesian_checks.predictive_check)
app.command("prior-sensitivity")(bayesian_checks.prior_sensitivity)
app.command("reference-points")(advice.reference_points)
app.command("long-term")(advice.long_term)
app.command("forecast")(advice.forecast)
app.command("catch-options")(advice.catch_options)
app.command("report")(report.command)
app.command("smooth")(smooth.command)
app.command("list")(listing.command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import PackageNotFoundError, version

        try:
            typer.echo(f"stockzoo {version('stockzoo')}")
        except PackageNotFoundError:
            typer.echo("stockzoo, run from a checkout that is not installed")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit with its status."""
    # Importing and tracing make many objects and little garbage, so look for it less often,
    # and not at all on the way out.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        app(arguments, prog_name="stockzoo")
    except InputError as error:
        complain(f"Error: {error}")
        sys.exit(BAD_INPUT)
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            complain(
                "Interrupted. No results were left half written. "
                "If NUTS was sampling, the same command goes on from there."
            )
        raise
    except Exception:
        # Python's own status for a crash is 1, which here means that results were written.
        traceback.print_exc()
        complain("This is a fault in stockzoo or in the model's code, not in your input.")
        sys.exit(CRASHED)
