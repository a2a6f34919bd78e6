"""``stockzoo study``, ``stockzoo grid`` and ``stockzoo likelihood-profile``."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

import zoo
from zoo.cli import fitted, options, terminal
from zoo.errors import InputError
from zoo.files.staging import check_writable
from zoo.settings.layers import assignments, read_toml
from zoo.settings.methods import METHODS, find

if TYPE_CHECKING:
    import pandas as pd

    from zoo.findings import Findings

STORE, MOST_ROWS = "store", 40
Workers = Annotated[
    int | None,
    Option(metavar="N", min=1, help="Local processes. By default, one a core if the work is long."),
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="A Dask scheduler, whose workers do the fits.")
]
Plots = Annotated[bool, Option(help="Draw the figures.")]


def study(
    source: options.Source,
    model: options.Model = None,
    config: options.Config = None,
    changes: options.Set = None,
    replicates: Annotated[int, Option(metavar="N", min=1, help="Stocks to simulate.")] = 100,
    method: Annotated[
        list[str] | None,
        Option(metavar="NAME", help=f"How to refit: {', '.join(METHODS)}. May be repeated."),
    ] = None,
    parameters: options.TrueFile = None,
    parameter: options.TrueValue = None,
    fit: options.FitFirst = True,
    keep_process: options.KeepProcess = False,
    refit_set: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="Change a setting for the refits only. May be repeated."),
    ] = None,
    seed: options.Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: options.Out = None,
    plots: Plots = True,
) -> None:
    """Simulate stocks like SOURCE, refit them, and report bias, coverage and convergence.

    Each fit is kept as it ends, so the same command resumes a study that was stopped.
    """
    if keep_process and not fit:
        raise InputError("--keep-process needs a fit.", "Leave out --no-fit.")
    settings, refit = assignments(changes or []), assignments(refit_set or [])
    given = (read_toml(parameters) if parameters else {}) | assignments(parameter or [])
    methods = list(dict.fromkeys(name.lower() for name in method or ["laplace"]))
    with terminal.progress() as progress, _executor(scheduler) as executor:
        progress("Reading the data")
        stock = zoo.load(source, model=model, config=config, settings=settings, progress=progress)
        from zoo.assessment.user_values import on_sites

        refitted = stock.with_settings(**refit)
        stock = stock.adapted([find(name, refitted.settings).name for name in methods])
        on_sites("parameters", given, stock.problem)
        folder = options.destination(out, f"{stock.name}-study")
        check_writable(folder)
        found = zoo.study(
            stock.fit(progress=progress) if fit else stock,
            replicates,
            methods=methods,
            parameters=given,
            keep_process=keep_process,
            settings=refit,
            seed=seed,
            executor=executor,
            workers=workers,
            store=folder / STORE,
            progress=progress,
        )
    tables = found.tables()
    last = tables["series"][tables["series"]["year"] == tables["series"]["year"].max()]
    columns = ["name", "method", "truth", "median", "bias", "bias_se", "rmse", "coverage"]
    yearly = ["name", "method", "year", "relative_bias", "coverage"]
    _finish(found, [(tables["parameters"][columns], 2), (last[yearly], 2)], folder, plots)


def grid(
    source: options.Source,
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY[=A,B,...]",
            help="A setting with the values to try, or alone for all its choices. May be repeated.",
        ),
    ],
    restarts: Annotated[
        int, Option(min=0, help="Further searches for each model, to find lower minima.")
    ] = 0,
    model: options.Model = None,
    config: options.Config = None,
    changes: options.Set = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: options.Out = None,
    plots: Plots = True,
) -> None:
    """Fit every combination of some settings, and rank the models by AIC and BIC.

    Each fit is kept as it ends, so the same command resumes a grid that was stopped.
    """
    settings, choices = assignments(changes or []), dict[str, Any]()
    for text in vary:
        name, equals, values = (part.strip() for part in text.partition("="))
        if name in choices:
            raise InputError(f"--vary names {name} twice.", "Give its values once, with commas.")
        choices[name] = _listed(values) if equals else None
    with terminal.progress() as progress, _executor(scheduler) as executor:
        progress("Reading the data")
        stock = zoo.load(source, model=model, config=config, settings=settings, progress=progress)
        folder = options.destination(out, f"{stock.name}-grid")
        check_writable(folder)
        where = {"executor": executor, "workers": workers, "store": folder / STORE}
        found = zoo.grid(stock, choices, restarts=restarts, progress=progress, **where)
    table = found.tables()["ranking"]
    edge = table["converged"] & (table["boundary"] != "")
    table["verdict"] = table["verdict"].str.partition(".")[0].mask(edge, "On a boundary")
    columns = [*choices, "verdict", "objective", "n_fixed", "aic_delta", "bic_delta"]
    _finish(found, [(table[columns], len(choices) + 1)], folder, plots)


def likelihood_profile(
    source: fitted.Source,
    parameter: Annotated[
        str, Option(metavar="NAME", help="What to hold, as in R0 or logFpar[0].")
    ] = "sigma_R",
    values: Annotated[
        str | None, Option(metavar="A,B,...", help="Its values. By default, about the estimate.")
    ] = None,
    points: Annotated[int, Option(metavar="N", min=2, help="How many values to choose.")] = 11,
    model: options.Model = None,
    config: options.Config = None,
    changes: options.Set = None,
    out: options.Out = None,
    plots: Plots = True,
) -> None:
    """Hold a parameter at several values, refit, and split the objective by source of data.

    For the variance profile, which integrates over the other parameters, use fit --method profile.
    """
    settings, numbers = assignments(changes or []), None if values is None else _listed(values)
    if any(type(value) not in (int, float) for value in numbers or ()):
        raise InputError(f"--values cannot be {values!r}.", "Give numbers, as in 0.4,0.6,0.8.")
    with terminal.progress() as progress:
        how: dict[str, Any] = {"model": model, "config": config, "progress": progress}
        stock: Any
        if fitted.saved_file(source):
            stock, folder = fitted.obtain(
                source, method=None, changes=changes, seed=0, out=out, **how
            )
        else:
            progress("Reading the data")
            stock = zoo.load(source, settings=settings, **how)
            folder = options.destination(out, f"{stock.name}-profile-{parameter}")
            check_writable(folder)
        found = zoo.likelihood_profile(
            stock, parameter, values=numbers, points=points, progress=progress
        )
    _finish(found, [(found.tables()["total"][["value", "objective", "rise"]], 0)], folder, plots)


def _listed(text: str) -> list[Any]:
    """Values between the commas that are outside any brackets, each read as ``--set`` reads one."""
    parts, depth = [""], 0
    for letter in text:
        depth += (letter in "[{") - (letter in "]}")
        if letter == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += letter
    return [assignments([f"value={part}"])["value"] for part in parts if part.strip()]


@contextmanager
def _executor(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask.", "Run: pip install 'stockzoo[dask]'") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"There is no Dask scheduler at {address}: {error}.", "Check the address."
        ) from None
    with client:
        yield client


def _finish(
    found: "Findings", tables: list[tuple["pd.DataFrame", int]], folder: Path, plots: bool
) -> None:
    """Write the findings, and show tables whose first few columns are words."""
    written = found.write(folder, plots=plots)
    terminal.say(found.title, "bold")
    for note in found.notes:
        terminal.say(note)
    for table, words in tables:
        if len(table):
            rows = (
                table.head(MOST_ROWS).astype(object).where(table.notna(), None).to_dict("records")
            )
            cells = [[_cell(name, value) for name, value in row.items()] for row in rows]
            terminal.show_table(list(table.columns), cells, words)
        if len(table) > MOST_ROWS:
            terminal.say(f"... and {len(table) - MOST_ROWS} more rows.")
    terminal.say(f"\nResults are in {folder}: {', '.join(path.name for path in written)}")
    if not found.converged:
        terminal.say("What these results rest on has NOT CONVERGED.", "bold red")
        raise typer.Exit(options.NOT_CONVERGED)


def _cell(column: Any, value: Any) -> str:
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    if column in ("coverage", "relative_bias"):
        return f"{value:.1%}"
    fixed = column in ("objective", "rise", "aic_delta", "bic_delta")
    return (
        f"{value:.3f}" if fixed else f"{value:.0f}" if 1e4 <= abs(value) < 1e10 else f"{value:.4g}"
    )
