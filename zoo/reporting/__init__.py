"""One self-contained HTML file on a fit, or on several."""

import os
from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib.resources import files
from pathlib import Path

import jinja2

from inference.progress import Progress, silent
from zoo.advice.result import amount
from zoo.assessment import origin
from zoo.assessment.core import AssessmentFit
from zoo.errors import InputError
from zoo.files.manifest import Origin
from zoo.files.staging import check_writable, publish
from zoo.files.succession import FileSet
from zoo.files.writing import write_all
from zoo.reporting import derived, of_fit
from zoo.reporting.blocks import Section, section
from zoo.wording import suggestion

__all__ = ["report"]

Fits = AssessmentFit | Sequence[AssessmentFit]
KIND, FILE_NAME = "report", "report.html"
DIAGNOSTICS = {
    "residuals": "Residuals",
    "retrospective": "Retrospective",
    "leave_out": "Leaving out a survey",
    "jitter": "Jittered starts",
    "self_test": "Self-test",
    "laplace_check": "Check of the Laplace approximation",
    "bias_correct": "Bias correction",
}
USUAL = ("residuals", "retrospective", "leave_out")


def report(
    fits: Fits,
    folder: str | os.PathLike[str],
    *,
    diagnostics: Sequence[str] = USUAL,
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
        The first is reported in full, and any others are compared with it.
    diagnostics
        The functions of `zoo.diagnostics` to run, by name.
    limit
        The SSB that risk is measured against. By default, the lowest estimate.
    seed, workers
        The seed of all random draws, and the number of processes for refits.
    """
    check_folder(fits, folder := Path(folder).expanduser())
    made = sections(fits, diagnostics, limit, seed=seed, workers=workers, progress=progress)
    return write(fits, made, folder)


def sections(
    fits: Fits,
    diagnostics: Sequence[str],
    limit: float | None,
    *,
    seed: int,
    workers: int | None,
    progress: Progress,
) -> list[Section]:
    """Every section of the report."""
    named = of_fit.names(_listed(fits))
    main = next(iter(named.values()))
    options = {"seed": seed, "workers": workers, "progress": progress}
    limit = None if limit is None else amount("limit", limit)
    diagnostics = [diagnostics] if isinstance(diagnostics, str) else diagnostics
    chosen = [name.replace("-", "_") for name in diagnostics]
    for name in chosen:
        if name not in DIAGNOSTICS:
            cause = f"There is no diagnostic called {name!r}."
            raise InputError(cause, suggestion(name, DIAGNOSTICS))
    figures = cache(main.plots)

    def always(title: str, make: Callable[[], of_fit.Blocks]) -> Section:
        progress(f"Reporting: {title.lower()}")
        return section(title, make)

    def if_sound(title: str, make: Callable[[], of_fit.Blocks], wanted: bool = True) -> Section:
        if wanted and main.converged:
            return always(title, make)
        why = "The fit has not converged." if wanted else "It was not asked for."
        return Section(title, status="not run", finding=why)

    return [
        always("Verdict", partial(of_fit.verdict, named)),
        always("Data", partial(of_fit.data, main)),
        always("Estimates", lambda: of_fit.estimates(main, figures())),
        always("Fit to the data", lambda: of_fit.fits_to_data(main, figures())),
        *(
            if_sound(title, partial(derived.diagnostic, name, main, options), name in chosen)
            for name, title in DIAGNOSTICS.items()
            if name in chosen or name in USUAL
        ),
        always("Comparison of methods", partial(derived.comparison, named, limit, seed)),
        if_sound("Reference points", partial(derived.reference_points, main, seed)),
        if_sound("Forecast", partial(derived.forecast, main, limit, seed)),
        if_sound("Catch options", partial(derived.catch_options, main, limit, seed)),
        always("Settings", partial(of_fit.settings, named)),
    ]


def write(fits: Fits, made: Sequence[Section], folder: Path) -> Path:
    """Lay the sections out as a page, and put it in `folder`."""
    named = of_fit.names(_listed(fits))
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(files(__name__).joinpath("page.html").read_text("utf-8"))
    changed = {result.assessment.difference: result.assessment for result in named.values()}
    page = template.render(
        main=next(iter(named.values())),
        others=list(named)[1:],
        failed=[name for name, result in named.items() if not result.converged],
        simulated=any(result.assessment.simulated for result in named.values()),
        changed=[stock for difference, stock in changed.items() if difference],
        sections=made,
    )
    report = FileSet(
        kind=KIND,
        key=FILE_NAME,
        write=lambda stage: write_all(stage, {FILE_NAME: page}, {}, {}),
        origins=_origins(fits),
    )
    return publish(folder, report)[0]


def check_folder(fits: Fits, folder: Path) -> None:
    """Refuse a folder that could not take the report on these fits."""
    check_writable(folder, KIND, names=[FILE_NAME], origins=_origins(fits))


def _origins(fits: Fits) -> list[Origin]:
    return [origin.of_fit(result.assessment, result.fit) for result in _listed(fits)]


def _listed(fits: Fits) -> list[AssessmentFit]:
    listed = [fits] if isinstance(fits, AssessmentFit) else list(fits)
    if not (listed and all(isinstance(one, AssessmentFit) for one in listed)):
        raise InputError("A report needs one or more fits.", "Open saved ones with zoo.open_fit.")
    return listed
