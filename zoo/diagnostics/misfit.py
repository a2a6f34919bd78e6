"""Residuals of the observations and of the processes, and the tests that they should pass."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference.diagnostics import one_step_residuals, process_residuals, residual_tests
from inference.diagnostics.observed import Observed
from inference.diagnostics.randomness import Series, autocorrelation, holm, runs_test
from inference.progress import Progress, silent
from zoo.assessment.core import AssessmentFit
from zoo.diagnostics.result import Diagnosis
from zoo.diagnostics.subject import Subject, listed, require_whole
from zoo.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

LEVEL, LAGS, TIGHT = 0.05, 8, 0.6
SOURCE = ["fleet", "kind", "site"]
CAPTIONS = {
    "bubbles": "Residuals by year, and by age or length. Filled blue circles are observations "
    "above their forecast, and open orange ones below. Rows, columns or diagonals of one colour "
    "show an age, a year or a cohort that the model misses. Residuals that share a cell are "
    "summed, and divided by the root of their number.",
    "process": "Standardised process noise in one joint draw, shown as the other residuals are.",
    "qq": "Sorted residuals against standard normal quantiles. They should follow the line, and "
    "95% of them should be within the band.",
    "autocorrelation": "The correlation of residuals some years apart, within each age or length. "
    "The band holds 95% of such correlations if the residuals are independent.",
}


def residuals(fit: AssessmentFit, *, seed: int = 0, progress: Progress = silent) -> Diagnosis:
    """One-step-ahead and process residuals, which are standard normal if the model is right.

    Each source is tested for its mean, spread, normality, runs, trend and autocorrelation. A test
    fails at the 5% level after Holm's allowance for the number of tests. `seed` randomises counts
    and censored values, and picks the draw behind the process residuals.

    The tables are ``tests`` (by source), ``values``, ``runs`` (by age or length) and
    ``autocorrelation``.
    """
    require_whole(0, seed=seed)
    subject = Subject(fit)
    base, sources = subject.fit, {source.site: source for source in fit.assessment.observations}
    found = one_step_residuals(base, seed=seed, progress=progress)
    notes = _caveats(subject, found)
    if base.uncertainty is not None:
        found |= process_residuals(base, seed=seed)
    frames = []
    for site, values in found.items():
        kind = "observation" if site in subject.shapes else "process"
        names = (sources[site].fleet, sources[site].kind) if site in sources else (site, kind)
        table = subject.labels(site, values.shape).assign(residual=values.ravel())
        table = table[np.isfinite(table["residual"])]
        frames.append(table.assign(**dict(zip(SOURCE, (*names, site), strict=True))))
    if not sum(map(len, frames)):
        raise InputError(f"No residual could be computed. {base.verdict}", " ".join(notes))
    values = pd.concat([frame for frame in frames if len(frame)], ignore_index=True)
    axes = [name for name in values if name not in (*SOURCE, "residual")]
    values = values[[*SOURCE, *axes, "residual"]]
    tables = {"tests": _tests(values), "values": values}
    tables |= {"runs": _runs(values), "autocorrelation": _autocorrelation(values)}

    failing = tables["tests"][tables["tests"]["fails"] != ""]
    finding = f"The residuals of all {len(tables['tests'])} sources pass every test."
    if len(failing):
        faults = (f"{row.fleet} {row.kind} ({row.fails})" for row in failing.itertuples())
        finding = f"These residuals do not pass as independent and normal: {listed(faults)}."
    notes.insert(0, "A test fails at the 5% level, after allowing for the number of tests.")
    if len(tight := tables["tests"].query("sd < @TIGHT and n >= 10")):
        which = listed(f"{row.fleet} {row.kind} (sd {row.sd:.2f})" for row in tight.itertuples())
        notes.append(
            f"Fitted much more closely than the stated error, and so a weak test: {which}."
        )

    def draw(heading: "Heading") -> dict[str, "Figure"]:
        from zoo.plots.residuals import of_residuals

        return of_residuals(values, tables["autocorrelation"], heading)

    parts = [finding, *notes], tables, draw, CAPTIONS
    return subject.conclude("residuals", "Residuals", *parts, flagged=len(failing) > 0)


def _caveats(subject: Subject, found: dict[str, np.ndarray]) -> list[str]:
    notes = []
    if not subject.fit.statistics["n_random"]:
        notes.append(
            "This fit integrates out no random effects, so these are quantile residuals at the "
            "estimates, not forecasts."
        )
    else:
        present, years = Observed(subject.fit.problem).present, []
        for source in subject.assessment.observations:
            if source.site in found and source.kind in ("catch", "index", "weight"):
                lost = present[source.site] & np.isnan(found[source.site])
                years += list(subject.labels(source.site, lost.shape)[lost.ravel()].get("year", ()))
        if years:
            span = "-".join(dict.fromkeys(map(str, (min(years), max(years)))))
            notes.append(
                f"{len(years)} observations in {span} have no residual, because no forecast could "
                "be made from the data before them."
            )
    if unknown := [site for site in subject.shapes if site not in found]:
        notes.append(f"The distribution of {listed(unknown)} has no quantiles, so no residuals.")
    return notes


def _series(source: pd.DataFrame) -> Iterator[tuple[dict[str, object], Series]]:
    """The residuals of one source over the years, for each age, sex and so on."""
    source = source.dropna(axis="columns")
    cells = [name for name in source if name not in (*SOURCE, "year", "residual")]
    if "year" not in source:
        yield {}, (np.arange(len(source), dtype=float), source["residual"].to_numpy())
        return
    for labels, part in source.groupby([*SOURCE, *cells], sort=False):
        part = part.sort_values("year", kind="stable")
        cell = dict(zip(cells, labels[len(SOURCE) :], strict=True))
        yield cell, (part["year"].to_numpy(float), part["residual"].to_numpy())


def _sources(values: pd.DataFrame) -> Iterator[tuple[dict[str, str], pd.DataFrame]]:
    for names, source in values.groupby(SOURCE, sort=False):
        yield dict(zip(SOURCE, names, strict=True)), source


def _tests(values: pd.DataFrame) -> pd.DataFrame:
    rows, p_values = [], []
    for names, source in _sources(values):
        tests = residual_tests([series for _, series in _series(source)])
        sizes = {"n": len(source), "mean": tests["mean"][0], "sd": tests["sd"][0]}
        rows.append({"fleet": names["fleet"], "kind": names["kind"], **sizes})
        p_values.append({name: p for name, (_, p) in tests.items()})
    p = pd.DataFrame(p_values)
    failed = holm(p.to_numpy().ravel()).reshape(p.shape) < LEVEL
    fails = [", ".join(p.columns[row]) for row in failed]
    return pd.DataFrame(rows).join(p.add_prefix("p_")).assign(fails=fails)


def _runs(values: pd.DataFrame) -> pd.DataFrame:
    rows = [
        names | cell | {"n": len(times)} | dict(zip("zp", runs_test([series]), strict=True))
        for names, source in _sources(values)
        for cell, (times, series) in _series(source)
    ]
    table = pd.DataFrame(rows)
    labels = [name for name in values if name in table]
    return table[[*labels, "n", "z", "p"]].astype(values.dtypes[labels])


def _autocorrelation(values: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for names, source in _sources(values):
        series = [part for _, part in _series(source)]
        rows += [
            (*names.values(), lag, *autocorrelation(series, lag)) for lag in range(1, LAGS + 1)
        ]
    return pd.DataFrame(rows, columns=[*SOURCE, "lag", "correlation", "pairs"])
