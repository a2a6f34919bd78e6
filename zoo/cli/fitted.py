"""What the commands that start from a fit share. The fit is either saved, or made now."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from zoo.assessment import stocks
from zoo.assessment.loading import load
from zoo.cli import options
from zoo.cli.terminal import say
from zoo.errors import InputError
from zoo.files.manifest import SAVED_FIT
from zoo.files.staging import check_writable
from zoo.files.succession import holds_other_fit
from zoo.settings.layers import assignments

if TYPE_CHECKING:
    from zoo.assessment.core import Assessment, AssessmentFit

Source = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A folder of results, or its fit.nc. Any source of stockzoo fit is fitted first.",
    ),
]
Method = Annotated[
    str | None,
    typer.Option("--method", metavar="NAME", help="How to fit, if need be. By default, laplace."),
]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Where to write. By default, beside a saved fit, or results/<name>."
    ),
]


def saved_file(source: str) -> Path | None:
    """The saved fit that `source` stands for, if it does. A stock's name never does."""
    path = Path(os.path.expanduser(source))
    if not source or source in stocks.stocks():
        return None
    if os.path.isdir(path):
        return path / SAVED_FIT if os.path.exists(path / SAVED_FIT) else None
    return path if path.suffix.lower() == ".nc" else None


@dataclass(frozen=True)
class Request:
    """A source, the options that say how to fit it, and where the results are to go."""

    source: str
    model: str | None
    config: Path | None
    changes: list[str] | None
    out: Path | None
    method: str | None = None
    seed: int = 0


def obtain(
    request: Request, kind: str, progress: Callable[[str], None]
) -> "tuple[AssessmentFit, Path]":
    """The fit, and a folder that has been checked for results of this `kind`."""
    file = saved_file(request.source)
    return _opened(file, request, kind, progress) if file else _fitted(request, kind, progress)


def _opened(
    file: Path, request: Request, kind: str, progress: Callable[[str], None]
) -> "tuple[AssessmentFit, Path]":
    given = {
        "--model": request.model,
        "--config": request.config,
        "--method": request.method,
        "--set": request.changes,
    }
    if flags := " or ".join(flag for flag, value in given.items() if value):
        cause = f"This is a saved fit, which {flags} cannot change."
        raise InputError(cause, "Leave that out, or give the data to fit them again.", file)
    from zoo.assessment import origin
    from zoo.assessment.reopen import open_fit

    progress("Opening the fit")
    result = open_fit(file)
    folder = file.parent if request.out is None else options.destination(request.out, "")
    check_writable(folder, kind, origins=[origin.of_fit(result.assessment, result.fit)])
    return result, folder


def _fitted(
    request: Request, kind: str, progress: Callable[[str], None]
) -> "tuple[AssessmentFit, Path]":
    stock = read(request, progress)
    from zoo.assessment import origin

    folder = first = options.destination(request.out, stock.name)
    check_writable(folder, kind, origins=[origin.of_data(stock)] if request.out else [])
    result = stock.fit(request.method or "laplace", seed=request.seed, progress=progress)
    origins, numbers = [origin.of_fit(result.assessment, result.fit)], count(2)
    while request.out is None and holds_other_fit(folder, origins):
        folder = first.with_name(f"{first.name}-{next(numbers)}")
    return result, folder


def read(request: Request, progress: Callable[[str], None]) -> "Assessment":
    """The assessment of a source that is not a saved fit."""
    settings = assignments(request.changes or [])
    progress("Reading the data")
    model, config = request.model, request.config
    return load(request.source, model=model, config=config, settings=settings, progress=progress)


def show(result: "AssessmentFit", title: str, notes: Iterable[str]) -> None:
    """Print what was worked out from which fit, and the notes on it."""
    say(f"{title}: {result.assessment.title}, fitted by {result.fit.method}", "bold")
    for note in notes:
        say(note)


def finish(result: "AssessmentFit", folder: Path, written: Iterable[Path]) -> None:
    """Say where the results are, and exit with status 1 if the fit had not converged."""
    say(f"\nResults are in {folder}: {', '.join(path.name for path in written)}")
    if not result.converged:
        say("The fit has NOT CONVERGED, and these results are marked so.", "bold red")
        raise typer.Exit(options.NOT_CONVERGED)
