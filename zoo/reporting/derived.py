"""The sections that need more work than the fit: diagnostics, the comparison and advice."""

import inspect
from collections.abc import Mapping, Sequence

from zoo import advice, diagnostics
from zoo.advice.agreement import doubts
from zoo.advice.result import Advice
from zoo.assessment.core import AssessmentFit
from zoo.errors import InputError
from zoo.reporting.blocks import Finding, Text, in_words, pictures, table
from zoo.reporting.of_fit import Blocks
from zoo.studies.comparing import compare
from zoo.studies.comparison import Comparison
from zoo.wording import probability, rounded

TABLES = {
    ("residuals", "tests"): "The residuals of each source, and the p-value of each test.",
    ("retrospective", "mohn"): "Mohn's rho: the mean relative error of the peels' last years.",
    ("retrospective", "peels"): "Each peel in its last year.",
    ("leave_out", "fits"): "The last year without each survey, and its change from the full fit.",
    ("jitter", "runs"): "Where the fit ends from each jittered start.",
    ("self_test", "errors"): "The errors of refits to data that were simulated from this fit.",
    ("laplace_check", "test"): "The test that the score has mean zero in simulated data.",
    ("bias_correct", "last_year"): "The last year's estimates, before and after correction.",
    ("comparison", "comparison"): "The last year's series and the parameters, by each method.",
    ("comparison", "comparison_risk"): "The probability that SSB is below the limit, by method.",
}
"""The caption of each table that is short enough to show, by result and name."""


def diagnostic(name: str, result: AssessmentFit, options: Mapping[str, object]) -> Blocks:
    """One diagnostic, which is given those of `options` that it takes."""
    function = getattr(diagnostics, name)
    taken = inspect.signature(function).parameters
    found = function(result, **{key: value for key, value in options.items() if key in taken})
    yield Finding(found.notes[0], found.flagged)
    yield from _shown(name, found)


def comparison(fits: Mapping[str, AssessmentFit], limit: float | None, seed: int) -> Blocks:
    if len(fits) == 1:
        remedy = "Give several, or the folder that stockzoo compare writes."
        raise InputError("There is only one fit.", remedy)
    found = compare(list(fits.values()), limit=limit, seed=seed)
    yield Finding(found.notes[0], None if found.converged else True)
    yield from _shown("comparison", found)


def _shown(name: str, found: diagnostics.Diagnosis | Comparison) -> Blocks:
    """A result's notes after the first, its short tables, and its figures."""
    if found.notes[1:]:
        yield Text(tuple(found.notes[1:]))
    for at, (key, frame) in enumerate(found.tables().items()):
        caption = TABLES.get((name, key))
        if len(frame) and (caption or not at):
            yield table(frame, caption or f"{in_words(key)}.")
    yield from pictures(found.plots(), found.captions)


def reference_points(result: AssessmentFit, seed: int) -> Blocks:
    found = advice.reference_points(result, seed=seed)
    notes = list(found.notes)
    if len(found.status_draws) > 1:
        yield Finding(notes.pop())
    caption = "Reference points. Yield and SSB are in the units of spawning biomass."
    yield from _advice(found, notes, caption)


def forecast(result: AssessmentFit, limit: float | None, seed: int) -> Blocks:
    found = advice.forecast(result, limit=limit, seed=seed)
    if found.risk.notna().all():
        below = "its lowest estimate" if limit is None else "the limit"
        risk = f"{probability(found.risk.iloc[-1])} in {found.risk.index[-1]}"
        yield Finding(f"If F carries on, the probability that SSB is below {below} is {risk}.")
    yield from _advice(found, found.notes, "The forecast if F carries on as it is.")


def catch_options(result: AssessmentFit, limit: float | None, seed: int) -> Blocks:
    found = advice.catch_options(result, limit=limit, seed=seed)
    catch = rounded(found.table["catch"]["last F"])
    yield Finding(f"At the last year's F, the catch in {found.first_year} is {catch}.")
    yield from _advice(found, found.notes, "Catch options, from the least catch to the most.")


def _advice(found: Advice, notes: Sequence[str], caption: str) -> Blocks:
    yield from (Finding(doubt, flagged=True) for doubt in doubts(found.fit))
    yield Text(tuple(notes))
    yield table(found.digest(), caption)
    yield from pictures(found.plots(), found.captions)
