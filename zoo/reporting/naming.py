"""The fits of a report, each under a name that tells it from the others."""

from collections.abc import Mapping, Sequence

from inference import Comparison, Fit
from zoo.assessment.core import AssessmentFit
from zoo.diagnostics.shown import Shown
from zoo.errors import InputError

Result = AssessmentFit | Fit
Fits = Result | Sequence[Result] | Mapping[str, Result] | Comparison


def named(fits: Fits) -> dict[str, Result]:
    """The fits under the names that they were given, or else under what tells them apart."""
    if isinstance(fits, Comparison):
        fits = getattr(fits, "results", None) or fits.fits
    given = [fits] if isinstance(fits, Result) else fits
    listed = list(given.values() if isinstance(given, Mapping) else given)
    if not any(
        listed and all(isinstance(f, kind) for f in listed) for kind in (AssessmentFit, Fit)
    ):
        cause = "A report needs one or more fits, all of assessments or all of plain models."
        raise InputError(cause, "Open saved ones with zoo.open_fit.")
    names = [*map(str, given)] if isinstance(given, Mapping) else _names([*map(Shown.of, listed)])
    return dict(zip(names, listed, strict=True))


def _names(fits: Sequence[Shown]) -> list[str]:
    """Made of the stock, its last year and the method, wherever those differ."""
    parts = [
        [shown.name for shown in fits],
        [_last_year(shown) for shown in fits],
        [f"by {shown.fit.method}" for shown in fits],
    ]
    telling = [part for part in parts if len(set(part)) > 1]
    if not telling:
        return (
            [fits[0].fit.method] if len(fits) == 1 else [f"run {n + 1}" for n in range(len(fits))]
        )
    names = [" ".join(words).removeprefix("by ") for words in zip(*telling, strict=True)]
    names = [f"data {name}" if name.startswith("to ") else name for name in names]
    return [n + f" (run {at})" * (names.count(n) > 1) for at, n in enumerate(names, start=1)]


def _last_year(shown: Shown) -> str:
    return f"to {shown.fit.table('ssb').iloc[-1, 1]}" if shown.assessment else ""
