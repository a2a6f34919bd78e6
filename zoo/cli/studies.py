"""``stockzoo study``, ``stockzoo grid`` and ``stockzoo likelihood-profile``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import zoo
from zoo.cli import fitted, options, terminal
from zoo.cli.batches import Scheduler, Workers, executor_at, finish
from zoo.errors import InputError
from zoo.files.staging import check_writable
from zoo.settings.layers import assignments, read_toml
from zoo.settings.methods import METHODS, find

STORE = "store"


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
    plots: options.Plots = True,
) -> None:
    """Simulate stocks like SOURCE, refit them, and report bias, coverage and convergence.

    Each fit is kept as it ends, so the same command resumes a study that was stopped.
    """
    if keep_process and not fit:
        raise InputError("--keep-process needs a fit.", "Leave out --no-fit.")
    settings, refit = assignments(changes or []), assignments(refit_set or [])
    given = (read_toml(parameters) if parameters else {}) | assignments(parameter or [])
    methods = list(dict.fromkeys(name.lower() for name in method or ["laplace"]))
    with terminal.progress() as progress, executor_at(scheduler) as executor:
        progress("Reading the data")
        stock = zoo.load(source, model=model, config=config, settings=settings, progress=progress)
        from zoo.assessment.user_values import on_sites

        refitted = stock.with_settings(**refit)
        stock = stock.adapted([find(name, refitted.settings) for name in methods])
        on_sites("parameters", given, stock.problem)
        folder = options.destination(out, f"{stock.name}-study")
        _check(folder, "study", stock)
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
    finish(found, [(tables["parameters"][columns], 2), (last[yearly], 2)], folder, plots)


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
    rank_by: Annotated[
        str, Option(metavar="NAME", help="aic, or by cross-validation: loo or leave-future-out.")
    ] = "aic",
    model: options.Model = None,
    config: options.Config = None,
    changes: options.Set = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: options.Out = None,
    plots: options.Plots = True,
) -> None:
    """Fit every combination of some settings, and rank the models by AIC, BIC or prediction.

    Each fit is kept as it ends, so the same command resumes a grid that was stopped.
    """
    settings, choices = assignments(changes or []), dict[str, list[object] | None]()
    for text in vary:
        name, equals, values = (part.strip() for part in text.partition("="))
        if name in choices:
            raise InputError(f"--vary names {name} twice.", "Give its values once, with commas.")
        choices[name] = listed_values(values) if equals else None
    with terminal.progress() as progress, executor_at(scheduler) as executor:
        progress("Reading the data")
        stock = zoo.load(source, model=model, config=config, settings=settings, progress=progress)
        folder = options.destination(out, f"{stock.name}-grid")
        _check(folder, "grid", stock)
        found = zoo.grid(
            stock,
            choices,
            restarts=restarts,
            rank_by=rank_by,
            executor=executor,
            workers=workers,
            store=folder / STORE,
            progress=progress,
        )
    table = found.tables()["ranking"]
    edge = table["converged"] & (table["boundary"] != "")
    table["verdict"] = table["verdict"].str.partition(".")[0].mask(edge, "On a boundary")
    columns = [*choices, "verdict", "objective", "n_fixed", "aic_delta", "bic_delta"]
    columns += [name for name in ("elpd_delta", "elpd_delta_se") if name in table]
    finish(found, [(table[columns], len(choices) + 1)], folder, plots)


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
    plots: options.Plots = True,
) -> None:
    """Hold a parameter at several values, refit, and split the objective by source of data.

    For the variance profile, which integrates over the other parameters, use fit --method profile.
    """
    request = fitted.Request(source, model, config, changes, out)
    numbers = None if values is None else listed_values(values)
    if any(type(value) not in (int, float) for value in numbers or ()):
        raise InputError(f"--values cannot be {values!r}.", "Give numbers, as in 0.4,0.6,0.8.")
    with terminal.progress() as progress:
        stock: zoo.Assessment | zoo.AssessmentFit
        if fitted.saved_file(source):
            stock, folder = fitted.obtain(request, "likelihood_profile", progress)
        else:
            stock = fitted.read(request, progress)
            folder = options.destination(out, f"{stock.name}-profile-{parameter}")
            _check(folder, "likelihood_profile", stock)
        found = zoo.likelihood_profile(
            stock, parameter, values=numbers, points=points, progress=progress
        )
    finish(found, [(found.tables()["total"][["value", "objective", "rise"]], 0)], folder, plots)


def _check(folder: Path, kind: str, stock: "zoo.Assessment") -> None:
    from zoo.assessment.origin import of_data

    check_writable(folder, kind, names=[f"{kind}.json"], origins=[of_data(stock)])


def listed_values(text: str) -> list[Any]:
    """Values between the commas that are outside any brackets, each read as ``--set`` reads one."""
    parts, depth = [""], 0
    for letter in text:
        depth += (letter in "[{") - (letter in "]}")
        if letter == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += letter
    return [assignments([f"value={part}"])["value"] for part in parts if part.strip()]
