"""``stockzoo predictive-check`` and ``stockzoo prior-sensitivity``."""

from typing import Annotated

from typer import Option

from zoo.cli import fitted, options, terminal
from zoo.cli.batches import finish
from zoo.errors import InputError


def predictive_check(
    source: fitted.Source,
    draws: Annotated[int, Option(metavar="N", min=100, help="Replicates for each check.")] = 1000,
    model: options.Model = None,
    config: options.Config = None,
    method: fitted.Method = None,
    changes: options.Set = None,
    seed: options.Seed = 0,
    out: fitted.Out = None,
    plots: options.Plots = True,
) -> None:
    """Compare the data with replicates from the priors, and from the fit."""
    request = fitted.Request(source, model, config, changes, out, method, seed)
    with terminal.progress() as progress:
        result, folder = fitted.obtain(request, "predictive_check", progress)
        from zoo.diagnostics import predictive

        found = predictive.predictive_check(result, draws=draws, seed=seed, progress=progress)
    table = found.tables()["fleets"][["fleet", "kind", "check", "fails", "n", "coverage"]]
    finish(found, [(table, 4)], folder, plots)


def prior_sensitivity(
    source: fitted.Source,
    limit: Annotated[
        float | None,
        Option(metavar="SSB", help="The limit of the risk. By default, Blim or the lowest SSB."),
    ] = None,
    draws: Annotated[
        int, Option(metavar="N", min=200, help="Draws to make, if the fit is not a sample.")
    ] = 2000,
    model: options.Model = None,
    config: options.Config = None,
    method: fitted.Method = None,
    changes: options.Set = None,
    seed: options.Seed = 0,
    out: fitted.Out = None,
    plots: options.Plots = True,
) -> None:
    """Find whether each prior moves the last SSB, F or the risk, or conflicts with the data."""
    if limit is not None and not 0 < limit < float("inf"):
        raise InputError(f"--limit cannot be {limit:g}.", "Give a positive spawning biomass.")
    request = fitted.Request(source, model, config, changes, out, method, seed)
    with terminal.progress() as progress:
        result, folder = fitted.obtain(request, "prior_sensitivity", progress)
        from zoo.diagnostics import sensitivity

        found = sensitivity.prior_sensitivity(
            result, limit=limit, draws=draws, seed=seed, progress=progress
        )
    table = found.tables()["priors"][["prior", "label", "moves", "conflicts", "contraction"]]
    finish(found, [(table, 4)], folder, plots)
