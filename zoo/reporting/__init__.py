"""One self-contained HTML file on a fit, or on several."""

import os
from collections.abc import Sequence
from pathlib import Path

from inference.progress import Progress, silent
from zoo.advice.result import amount
from zoo.diagnostics.shown import Shown
from zoo.files.manifest import Origin
from zoo.files.staging import check_writable, publish
from zoo.files.succession import FileSet
from zoo.files.writing import write_all
from zoo.reporting import page
from zoo.reporting.blocks import Section
from zoo.reporting.contents import Contents
from zoo.reporting.naming import Fits, named

__all__ = ["report"]

KIND, FILE_NAME = "report", "report.html"


def report(
    fits: Fits,
    folder: str | os.PathLike[str],
    *,
    diagnostics: Sequence[str] | None = None,
    limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Path:
    """Write ``report.html`` in `folder`, whole or not at all.

    A section that fails or does not apply says so, and the rest stand.

    Parameters
    ----------
    fits
        A fit of an assessment or of any NumPyro model, or several: in a list, under names of your
        own, or as a `Comparison`. The first is reported in full, and others are compared with it.
    diagnostics
        The functions of `zoo.diagnostics` to run, by name. By default the residuals, the
        retrospective and leaving out each survey, and the Bayesian checks if a fit is a sample.
    limit
        The SSB that risk is measured against. By default Blim, or else the lowest estimate.
    seed, workers
        The seed of all random draws, and the number of processes for refits.
    """
    check_folder(fits, folder := Path(folder).expanduser())
    made = sections(fits, diagnostics, limit, seed=seed, workers=workers, progress=progress)
    return write(fits, made, folder)


def sections(
    fits: Fits,
    diagnostics: Sequence[str] | None,
    limit: float | None,
    *,
    seed: int,
    workers: int | None,
    progress: Progress,
) -> list[Section]:
    """Every section of the report."""
    limit = None if limit is None else amount("limit", limit)
    return Contents(named(fits), diagnostics, limit, seed, workers, progress).sections()


def write(fits: Fits, made: Sequence[Section], folder: Path) -> Path:
    """Lay the sections out as a page, and put it in `folder`."""
    text = page.render({name: Shown.of(fit) for name, fit in named(fits).items()}, made)
    report = FileSet(
        kind=KIND,
        key=FILE_NAME,
        write=lambda stage: write_all(stage, {FILE_NAME: text}, {}, {}),
        origins=_origins(fits),
    )
    return publish(folder, report)[0]


def check_folder(fits: Fits, folder: Path) -> None:
    """Refuse a folder that could not take the report on these fits."""
    check_writable(folder, KIND, names=[FILE_NAME], origins=_origins(fits))


def _origins(fits: Fits) -> list[Origin]:
    return [Shown.of(fit).origin for fit in named(fits).values()]
