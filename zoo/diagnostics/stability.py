"""Whether the fit is found again: from other starts, and from data that it made itself."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference import diagnostics
from inference.progress import Progress, silent
from zoo.assessment.batches import placed
from zoo.assessment.core import AssessmentFit
from zoo.assessment.specification import as_input_error
from zoo.diagnostics.result import Diagnosis
from zoo.diagnostics.subject import Subject, finished, listed, require_whole, status

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

SAME = 1e-3
"""Objectives this close count as one optimum."""
LARGE_ERROR, CLEAR = 0.1, 3.0
JITTER_CAPTIONS = {
    "objective": "Where each run ended, against the fit's own objective. A point below zero is a "
    "better optimum than the fit's.",
    "series": "The fit in black with its 95% interval. Runs that found it again lie on its line.",
}
SELF_TEST_CAPTIONS = {
    "series": "The fit in black, which is the truth here, and a refit to each simulated set of "
    "data. The refits should scatter on both sides of it.",
}


def jitter(
    fit: AssessmentFit,
    *,
    runs: int = 10,
    sd: float = 0.25,
    seed: int = 0,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress = silent,
) -> Diagnosis:
    """Refit from the usual starts, each moved by normal noise of this `sd` on its real line.

    It is flagged if a run reaches a lower objective than the fit, or if none returns to the fit.
    The tables are ``runs`` and ``series``.
    """
    require_whole(1, runs=runs, workers=1 if workers is None else workers)
    require_whole(0, seed=seed)
    subject = Subject(fit)
    cold = replace(
        subject.fit, problem=subject.fit.problem.replace(start=fit.assessment.problem.start)
    )
    batch = placed(subject.assessment, executor, workers, progress)
    with as_input_error():
        outcomes = diagnostics.jitter(cold, runs=runs, sd=sd, seed=seed, **batch)
    series, table = subject.trajectories("run", finished(outcomes)), status("run", outcomes)
    table.insert(2, "rise", table["objective"] - subject.fit.objective)
    largest = series["change"].abs().groupby(series["run"]).max()
    table.insert(3, "largest_change", table["run"].map(largest))

    rise = table["rise"].where(table["converged"])
    same, better = (rise.abs() <= SAME).sum(), table[table["rise"] < -SAME]
    finding = f"{same} of {runs} runs returned to the fit's optimum"
    if len(better):
        best = better.loc[better["rise"].idxmin()]
        finding += (
            f", but run {best['run']} is LOWER by {-best['rise']:.3g}, so the fit is not the best."
        )
    else:
        finding += ", and none found a lower one."
    notes = [finding, f"Starts were moved by noise with a standard deviation of {sd:g}."]
    if higher := (rise > SAME).sum():
        notes.append(f"Runs that converged to a higher, local optimum: {higher}.")

    def draw(heading: "Heading") -> dict[str, "Figure"]:
        from zoo.plots import refits

        return {
            "objective": refits.objectives(table, heading),
            "series": refits.cloud(subject.fit, series, subject.series, heading, "Jittered starts"),
        }

    parts = "jitter", "Jittered starts", notes, {"runs": table, "series": series}, draw
    flagged = len(better) > 0 or not same
    return subject.conclude(*parts, JITTER_CAPTIONS, flagged=flagged, outcomes=outcomes)


def self_test(
    fit: AssessmentFit,
    *,
    runs: int = 20,
    seed: int = 0,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress = silent,
) -> Diagnosis:
    """Refit to observations simulated from the fitted stock, to see whether it is recovered.

    A series is flagged if its mean relative error is beyond both 10% and three standard errors.
    The tables are ``errors``, ``runs`` and ``series``. To draw new stocks too, use `zoo.study`.
    """
    require_whole(2, runs=runs)
    require_whole(1, workers=1 if workers is None else workers)
    require_whole(0, seed=seed)
    subject = Subject(fit)
    pairs = diagnostics.self_test(
        subject.fit, runs=runs, seed=seed, **placed(subject.assessment, executor, workers, progress)
    )
    outcomes = {
        run: replace(pair, value=pair.value and pair.value[0]) for run, pair in pairs.items()
    }
    series, table = subject.trajectories("run", finished(outcomes)), status("run", outcomes)

    rows, good = [], series[series["converged"].astype(bool)].dropna(subset="full")
    for name in subject.series:
        own = good[good["site"] == name]
        errors = own.groupby("run")["change"].mean()
        last = own.loc[own["year"] == subject.last_year, "change"].median()
        covered = own["full"].between(own["lower"], own["upper"]).mean()
        rows.append((name, errors.mean(), errors.sem(), last, covered, len(errors)))
    columns = ["series", "error", "error_se", "last_year_error", "coverage", "runs"]
    errors = pd.DataFrame(rows, columns=columns)
    biased = errors[errors["error"].abs() > np.maximum(LARGE_ERROR, CLEAR * errors["error_se"])]
    count = table["converged"].sum()
    sizes = listed(f"{row.error:+.1%} for {row.series}" for row in errors.itertuples())
    verdict = f"The model does not recover {listed(biased['series'])}." if len(biased) else ""
    finding = f"Over {count} simulated sets of data, the mean error is {sizes}. {verdict}".strip()
    notes = [finding if count else "No refit converged."]
    notes.append("Only the observations were simulated: the stock is the fitted one.")

    def draw(heading: "Heading") -> dict[str, "Figure"]:
        from zoo.plots.refits import cloud

        return {"series": cloud(subject.fit, series, subject.series, heading, "Self-test")}

    tables = {"errors": errors, "runs": table, "series": series}
    parts = "self_test", "Self-test", notes, tables, draw, SELF_TEST_CAPTIONS
    return subject.conclude(*parts, flagged=len(biased) > 0 or count < runs / 2, outcomes=outcomes)
