"""What the commands that start from a fit share. The fit is either saved, or made now."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from zoo.assessment import stocks
from zoo.assessment.loading import load
from zoo.cli import options
from zoo.cli.terminal import say
from zoo.errors import InputError
from zoo.files.staging import check_writable
from zoo.settings.layers import assignments

if TYPE_CHECKING:
    from zoo.assessment.core import AssessmentFit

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
        return path / "fit.nc" if os.path.exists(path / "fit.nc") else None
    return path if path.suffix.lower() == ".nc" else None


def obtain(
    source: str,
    *,
    model: str | None,
    config: Path | None,
    method: str | None,
    changes: list[str] | None,
    seed: int,
    out: Path | None,
    progress: Callable[[str], None],
) -> "tuple[AssessmentFit, Path]":
    """The fit, and a folder that has been checked for its results."""
    if file := saved_file(source):
        given = {"--model": model, "--config": config, "--method": method, "--set": changes}
        if flags := " or ".join(flag for flag, value in given.items() if value):
            cause = f"This is a saved fit, which {flags} cannot change."
            raise InputError(cause, "Leave that out, or give the data to fit them again.", file)
        from zoo.assessment.reopen import open_fit

        progress("Opening the fit")
        result = open_fit(file)
        folder = file.parent if out is None else options.destination(out, "")
        check_writable(folder)
        return result, folder
    settings = assignments(changes or [])
    progress("Reading the data")
    assessment = load(source, model=model, config=config, settings=settings, progress=progress)
    folder = options.destination(out, assessment.name)
    check_writable(folder)
    return assessment.fit(method or "laplace", seed=seed, progress=progress), folder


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
