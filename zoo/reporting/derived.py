"""The sections that need more work than the fit: diagnostics, comparisons and advice."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from inference import Fit
from inference.progress import Progress
from zoo import advice
from zoo.advice.agreement import doubts
from zoo.advice.result import Advice
from zoo.assessment.core import AssessmentFit
from zoo.diagnostics.result import Diagnosis
from zoo.errors import InputError
from zoo.reporting.blocks import Blocks, Finding, Table, Text, in_words, pictures, table
from zoo.studies.checking import check
from zoo.studies.comparing import FORECAST_DRAWS
from zoo.studies.comparison import Comparison
from zoo.studies.ranking_runs import by_loo
from zoo.studies.runs import side_by_side
from zoo.wording import probability, with_error

TABLES = {
    ("residuals", "tests"): "The residuals of each source, and the p-value of each test.",
    ("retrospective", "mohn"): "Mohn's rho: the mean relative error of the peels' last years.",
    ("retrospective", "peels"): "Each peel in its last year.",
    ("leave_out", "fits"): "The last year without each survey, and its change from the full fit.",
    ("jitter", "runs"): "Where the fit ends from each jittered start.",
    ("self_test", "errors"): "The errors of refits to data that were simulated from this fit.",
    ("laplace_check", "test"): "The test that the score has mean zero in simulated data.",
    ("bias_correct", "last_year"): "The last year's estimates, before and after correction.",
    ("chains", "mixing"): "R-hat and effective sample sizes (ESS) of the last year's series, and "
    "of the parameters that mix most slowly.",
    ("chains", "chains"): "Each chain, with its means of the sampler's records.",
    ("predictive_check", "fleets"): "For each source and check, the share of the data that the 95% "
    "band of its replicates covers, and the statistics that fail.",
    ("predictive_check", "tests"): "Each statistic of the data, beside those of the replicates.",
    (
        "prior_sensitivity",
        "priors",
    ): "Each prior: which results it moves, whether the data conflict "
    "with it, and the share of its variance that they remove.",
    ("loo", "summary"): "The expected log predictive density (elpd). It is higher for a model "
    "that predicts better, and has meaning only beside that of another model of the same data.",
    ("loo", "fleets"): "The elpd of each fleet's observations.",
    ("leave_future_out", "summary"): "The elpd of forecasts, by how many years ahead they look.",
    ("runs", "loo"): "The expected log predictive density (elpd) of each run. Higher is better.",
    ("runs", "change"): "Each run against the first, in the last year that both have.",
    ("runs", "differences"): "How each run's model, data and settings differ from the first's.",
    ("runs", "fits"): "The runs. One has an AIC only if another has the same observations.",
}
"""The caption of each table that is short enough to show, by result and name."""
FOR_THE_SCREEN = {("predictive_check", "tests")}


def diagnostic(name: str, result: AssessmentFit | Fit, options: Mapping[str, object]) -> Blocks:
    """One diagnostic, which is given those of `options` that it takes."""
    yield from _shown(name, check(name, result, options))


def _shown(name: str, found: Diagnosis, *, test: bool = True, **readable: pd.DataFrame) -> Blocks:
    """A result's finding and notes, its short tables or their `readable` forms, and its figures.

    One that is no `test` cannot pass, though it may be flagged.
    """
    yield Finding(found.notes[0], found.flagged if test else found.flagged or None)
    if found.notes[1:]:
        yield Text(tuple(found.notes[1:]))
    for at, (key, frame) in enumerate(found.tables().items()):
        caption = TABLES.get((name, key))
        if len(frame) and (caption or not at):
            made = table(readable.get(key, frame), caption or f"{in_words(key)}.", frame)
            yield replace(made, printed=(name, key) not in FOR_THE_SCREEN)
    yield from pictures(found.plots(), found.captions)


def runs(fits: Mapping[str, AssessmentFit]) -> Blocks:
    found = side_by_side(fits)
    change, labels = found.tables()["change"], next(iter(fits.values())).assessment.family.series
    change = change.assign(site=change["site"].map(labels)).rename(columns={"site": "series"})
    yield from _shown("runs", found, test=False, change=change)


def runs_by_loo(fits: Mapping[str, AssessmentFit], seed: int, progress: Progress) -> Blocks:
    found = by_loo(fits, seed=seed, progress=progress)
    yield from _shown("runs", found, test=False)


def methods(found: Comparison) -> Blocks:
    yield Finding(found.notes[0], None if found.converged else True)
    elsewhere = found.advice and found.advice.sentence
    yield Text(tuple(note for note in found.notes[1:] if note != elsewhere))
    rows = found.headline()
    for method, part in rows.groupby("method", sort=False):
        yield _gaps(part, str(method), found)
    if found.risk is not None:
        risk = found.risk.pivot(index="year", columns="method", values="probability_below_limit")
        risk = risk[found.risk["method"].unique()].map(probability).add_prefix("By ")
        caption = "The probability that SSB is below the limit, by method."
        yield table(risk.reset_index(), caption, found.risk)
    yield from pictures(found.plots(), found.captions)


def _gaps(rows: pd.DataFrame, method: str, found: Comparison) -> Table:
    reference = found.reference
    columns = {
        "Quantity": rows["quantity"],
        "Meaning": rows["label"],
        f"By {method}": list(map(with_error, rows["estimate"], rows["se"])),
        f"By {reference}": list(map(with_error, rows["reference_estimate"], rows["reference_se"])),
        **{name: rows[name].map("{:.2f}".format, "ignore") for name in ("gap", "mc_error")},
        "cause": rows["cause"],
    }
    caption = (
        f"The last year's series and the parameters as fitted, by {method} and {reference}, with "
        f"standard errors. Gaps and their Monte Carlo errors are in those of {reference}."
    )
    return table(pd.DataFrame(columns), caption, rows)


def no_comparison() -> Blocks:
    remedy = "Give several, or the folder that stockzoo compare writes."
    raise InputError("There is only one fit.", remedy)


def advice_by(
    what: str, fits: Mapping[str, AssessmentFit], limit: float | None, seed: int
) -> Blocks:
    """The advice by each method, or by each run."""
    found = advice.by_method(fits, limit=limit, draws=FORECAST_DRAWS, seed=seed, what=what)
    basis = [note for note in found.notes if note.startswith("The advice follows")]
    yield Finding(" ".join([found.sentence, *basis]))
    yield Text(tuple(note for note in found.notes[1:] if note not in basis))
    caption = f"The advice by each {what}, with Monte Carlo errors."
    yield table(found.digest(), caption, found.table, headed=True)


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
        below = "its lowest estimate" if result.assessment.settings.advice.blim is None else "Blim"
        below = below if limit is None else "the limit"
        risk = f"{probability(found.risk.iloc[-1])} in {found.risk.index[-1]}"
        yield Finding(f"If F carries on, the probability that SSB is below {below} is {risk}.")
    yield from _advice(found, found.notes, "The forecast if F carries on as it is.")


def catch_options(result: AssessmentFit, limit: float | None, seed: int) -> Blocks:
    found = advice.catch_options(result, limit=limit, seed=seed)
    yield Finding(found.headline)
    yield from _advice(found, found.notes, "Catch options, from the least catch to the most.")


def _advice(found: Advice, notes: Sequence[str], caption: str) -> Blocks:
    yield from (Finding(doubt, flagged=True) for doubt in doubts(found.fit))
    yield Text(tuple(notes))
    (_, main), *others = found.digests().items()
    tables = found.tables()
    yield table(main, caption, next(iter(tables.values())))
    fleets = tables.get(f"{found.name}_by_fleet")
    yield from (table(digest, title, fleets, headed=True) for title, digest in others)
    yield from pictures(found.plots(), found.captions)
