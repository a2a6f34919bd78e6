"""The commands that check a fit, one for each function of `zoo.diagnostics`."""

from typing import Annotated

from typer import Option

from zoo.cli import fitted, options, terminal
from zoo.cli.batches import Scheduler, Workers, executor_at, finish
from zoo.errors import InputError

TOTALS = ["terms", "elpd", "se", "mc_error"]
DRAWS = "Draws of the fixed effects to use."
# What each command prints: tables by name, with their columns of words and then of numbers.
SHOWN: dict[str, dict[str, tuple[list[str], list[str]]]] = {
    "residuals": {"tests": (["fleet", "kind", "fails"], ["n", "mean", "sd", "p_runs", "p_trend"])},
    "retrospective": {
        "mohn": (["series"], ["rho", "peels"]),
        "peels": ([], ["peel", "last_year", "ssb", "ssb_change", "objective", "converged"]),
    },
    "leave_out": {
        "fits": (["without"], ["last_year", "ssb", "ssb_change", "objective", "converged"])
    },
    "loo": {"summary": ([], [*TOTALS, "p", "refitted", "unreliable"])},
    "leave_future_out": {"summary": ([], ["ahead", *TOTALS, "refitted", "unreliable"])},
    "jitter": {"runs": ([], ["run", "objective", "rise", "converged"])},
    "self_test": {"errors": (["series"], ["error", "error_se", "last_year_error", "coverage"])},
    "laplace_check": {},
    "bias_correct": {"last_year": (["site"], ["year", "estimate", "corrected", "change"])},
}


def residuals(
    source: fitted.Source,
    model: options.Model = None,
    config: options.Config = None,
    changes: options.Set = None,
    seed: options.Seed = 0,
    out: fitted.Out = None,
    plots: options.Plots = True,
) -> None:
    """Compute one-step-ahead and process residuals, and test whether they are standard normal."""
    _run("residuals", fitted.Request(source, model, config, changes, out), plots, seed=seed)


def retrospective(
    source: fitted.Source,
    peels: Annotated[int, Option(metavar="N", min=1, help="The most years to take off.")] = 5,
    model: options.Model = None,
    config: options.Config = None,
    changes: options.Set = None,
    seed: options.Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: fitted.Out = None,
    plots: options.Plots = True,
) -> None:
    """Refit without the last years, for Mohn's rho and the hindcast skill of the indices."""
    chosen = {"peels": peels, "seed": seed, "workers": workers}
    _run(
        "retrospective",
        fitted.Request(source, model, config, changes, out),
        plots,
        scheduler,
        **chosen,
    )


def leave_out(
    source: fitted.Source,
    fleet: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="What to leave out, if not each survey. May be repeated."),
    ] = None,
    model: options.Model = None,
    config: options.Config = None,
    changes: options.Set = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: fitted.Out = None,
    plots: options.Plots = True,
) -> None:
    """Refit without each survey in turn."""
    chosen = {"fleets": fleet, "workers": workers}
    _run(
        "leave_out", fitted.Request(source, model, config, changes, out), plots, scheduler, **chosen
    )


def loo(
    source: fitted.Source,
    group_by: Annotated[
        list[str] | None,
        Option(
            metavar="LABEL",
            help="Leave out together the terms that share this, such as year or fleet. "
            "May be repeated, or be a list with commas.",
        ),
    ] = None,
    draws: Annotated[int, Option(metavar="N", min=100, help=DRAWS)] = 1000,
    refits: Annotated[int, Option(metavar="N", min=0, help="The most terms to refit.")] = 20,
    model: options.Model = None,
    config: options.Config = None,
    changes: options.Set = None,
    method: fitted.Method = None,
    seed: options.Seed = 0,
    out: fitted.Out = None,
    plots: options.Plots = True,
) -> None:
    """Score how well each observation is predicted from all the others."""
    labels = [label.strip() for text in group_by or () for label in text.split(",")]
    request = fitted.Request(source, model, config, changes, out, method, seed)
    _run("loo", request, plots, group_by=labels, draws=draws, refits=refits, seed=seed)


def leave_future_out(
    source: fitted.Source,
    peels: Annotated[int, Option(metavar="N", min=1, help="The most years to take off.")] = 5,
    ahead: Annotated[int, Option(metavar="N", min=1, help="The most years to forecast.")] = 3,
    draws: Annotated[int, Option(metavar="N", min=100, help=DRAWS)] = 500,
    model: options.Model = None,
    config: options.Config = None,
    changes: options.Set = None,
    method: fitted.Method = None,
    seed: options.Seed = 0,
    out: fitted.Out = None,
    plots: options.Plots = True,
) -> None:
    """Score how well the last years' data are forecast from the years before."""
    request = fitted.Request(source, model, config, changes, out, method, seed)
    _run("leave_future_out", request, plots, peels=peels, ahead=ahead, draws=draws, seed=seed)


def jitter(
    source: fitted.Source,
    runs: Annotated[int, Option(metavar="N", min=1, help="Starts to try.")] = 10,
    sd: Annotated[float, Option("--sd", metavar="SD", help="Noise on each real line.")] = 0.25,
    model: options.Model = None,
    config: options.Config = None,
    changes: options.Set = None,
    seed: options.Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: fitted.Out = None,
    plots: options.Plots = True,
) -> None:
    """Refit from starts that are moved at random, to look for a better optimum."""
    if not 0 < sd < float("inf"):
        raise InputError(f"--sd cannot be {sd:g}.", "Give a positive number.")
    chosen = {"runs": runs, "sd": sd, "seed": seed, "workers": workers}
    _run("jitter", fitted.Request(source, model, config, changes, out), plots, scheduler, **chosen)


def self_test(
    source: fitted.Source,
    runs: Annotated[int, Option(metavar="N", min=2, help="Sets of data to simulate.")] = 20,
    model: options.Model = None,
    config: options.Config = None,
    changes: options.Set = None,
    seed: options.Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: fitted.Out = None,
    plots: options.Plots = True,
) -> None:
    """Refit to data simulated from the fitted stock, to see whether it is recovered."""
    chosen = {"runs": runs, "seed": seed, "workers": workers}
    _run(
        "self_test", fitted.Request(source, model, config, changes, out), plots, scheduler, **chosen
    )


def laplace_check(
    source: fitted.Source,
    runs: Annotated[int, Option(metavar="N", min=3, help="Stocks to simulate.")] = 200,
    model: options.Model = None,
    config: options.Config = None,
    changes: options.Set = None,
    seed: options.Seed = 0,
    out: fitted.Out = None,
    plots: options.Plots = True,
) -> None:
    """Check the Laplace approximation by simulation: the mean score should be zero."""
    _run(
        "laplace_check",
        fitted.Request(source, model, config, changes, out),
        plots,
        runs=runs,
        seed=seed,
    )


def bias_correct(
    source: fitted.Source,
    model: options.Model = None,
    config: options.Config = None,
    changes: options.Set = None,
    out: fitted.Out = None,
    plots: options.Plots = True,
) -> None:
    """Give each series as its mean over the random effects."""
    _run("bias_correct", fitted.Request(source, model, config, changes, out), plots)


def _run(
    name: str,
    request: fitted.Request,
    plots: bool,
    scheduler: str | None = None,
    /,
    **chosen: object,
) -> None:
    with terminal.progress() as progress, executor_at(scheduler) as executor:
        result, folder = fitted.obtain(request, name, progress)
        from zoo import diagnostics

        progress("Checking the fit")
        chosen |= {"executor": executor} if executor else {}
        found = getattr(diagnostics, name)(result, progress=progress, **chosen)
    tables = found.tables()
    shown = [
        (tables[key][[*words, *rest]], len(words)) for key, (words, rest) in SHOWN[name].items()
    ]
    finish(found, shown, folder, plots)
