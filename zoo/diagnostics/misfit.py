"""Residuals of the observations and of the processes, and the tests that they should pass."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats

from inference import Fit
from inference.comparison.kinds import is_laplace
from inference.diagnostics import one_step_residuals, process_residuals, residual_tests
from inference.diagnostics.observed import Observed
from inference.diagnostics.randomness import FEWEST, Series, autocorrelation, holm, runs_test
from inference.progress import Progress, silent
from zoo.assessment.core import AssessmentFit
from zoo.diagnostics.result import Diagnosis
from zoo.diagnostics.shown import Shown
from zoo.diagnostics.subject import Subject, listed, require_whole
from zoo.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

LEVEL, LAGS, TIGHT, FEWEST_YEARS = 0.05, 8, 0.6, 5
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
    "between_ages": "The correlation between the residuals of two ages in the same year. Blue is "
    "positive and orange negative, and all should be pale. A blue band along the diagonal shows "
    "errors that neighbouring ages share, which the model should be told of.",
}


def residuals(fit: AssessmentFit, *, seed: int = 0, progress: Progress = silent) -> Diagnosis:
    """One-step-ahead and process residuals, which are standard normal if the model is right.

    Each source is tested for its mean, spread, normality, runs, trend, autocorrelation, and the
    correlation between neighbouring ages. A test fails at the 5% level after Holm's allowance for
    the number of tests. `seed` randomises counts and censored values, and picks the draw behind the
    process residuals.

    The tables are ``tests`` (by source), ``values``, ``runs`` (by age or length),
    ``autocorrelation`` and ``between_ages``.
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
    return _concluded(subject, frames, notes)


def of_model(fit: Fit, *, seed: int = 0, progress: Progress = silent) -> Diagnosis:
    """`residuals`, for the Laplace fit of a plain NumPyro model. Each site is one source."""
    if not is_laplace(fit):
        raise InputError("Residuals need a Laplace fit.", "Fit by inference.Laplace().")
    problem, frames = fit.problem, []
    found = one_step_residuals(fit, seed=seed, progress=progress)
    processes = {} if fit.uncertainty is None else process_residuals(fit, seed=seed)
    for site, values in (found | processes).items():
        table = pd.DataFrame({"residual": values.ravel()})
        dims = problem.dims.get(site, [f"axis_{axis}" for axis in range(values.ndim)])
        for dim, positions in zip(dims, np.indices(values.shape), strict=True):
            ticks = np.asarray(problem.coords.get(dim, range(positions.max() + 1)))
            table[f"{dim}_axis" if dim in (*SOURCE, "residual") else dim] = ticks[positions.ravel()]
        kind = "process" if site in processes else "observation"
        frames.append(
            table[np.isfinite(table["residual"])].assign(fleet=site, kind=kind, site=site)
        )
    return _concluded(Shown.of(fit), frames, [])


def _concluded(subject: Subject | Shown, frames: list[pd.DataFrame], notes: list[str]) -> Diagnosis:
    """Test the residuals, of which there is a frame for each source."""
    if not sum(map(len, frames)):
        raise InputError(f"No residual could be computed. {subject.fit.verdict}", " ".join(notes))
    values = pd.concat([frame for frame in frames if len(frame)], ignore_index=True)
    axes = [name for name in values if name not in (*SOURCE, "residual")]
    values = values[[*SOURCE, *axes, "residual"]]
    tables = {"tests": _tests(values), "values": values}
    tables |= {"runs": _runs(values), "autocorrelation": _autocorrelation(values)}
    tables["between_ages"] = _between_ages(values)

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

        return of_residuals(values, tables["autocorrelation"], tables["between_ages"], heading)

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
        p_values[-1]["neighbours"] = _neighbours_test(_by_age(source))
    p = pd.DataFrame(p_values)
    failed = holm(p.to_numpy().ravel()).reshape(p.shape) < LEVEL
    fails = [", ".join(p.columns[row]) for row in failed]
    return pd.DataFrame(rows).join(p.add_prefix("p_")).assign(fails=fails)


def _by_age(source: pd.DataFrame) -> pd.DataFrame:
    """A column for each age, and a row for each year, sex and so on. Empty if it lacks either."""
    source = source.dropna(axis="columns")
    if not {"year", "age"} <= set(source):
        return pd.DataFrame()
    rows = [name for name in source if name not in (*SOURCE, "age", "residual")]
    return source.pivot_table("residual", rows, "age").astype(float)


def _neighbours_test(by_age: pd.DataFrame) -> float:
    """The p-value of the correlation between the residuals of neighbouring ages in a year."""
    ages = by_age.columns.to_numpy(float)
    rows = [(ages[~np.isnan(row)], row[~np.isnan(row)]) for row in by_age.to_numpy()]
    correlation, pairs = autocorrelation(rows, 1)
    return 2 * stats.norm.sf(abs(correlation) * pairs**0.5) if pairs >= FEWEST else np.nan


def _between_ages(values: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for names, source in _sources(values):
        table = _by_age(source)
        correlations, seen = table.corr(min_periods=FEWEST_YEARS), table.notna().to_numpy(int)
        pairs = seen.T @ seen
        rows += [
            (*names.values(), *table.columns[[i, j]], correlations.iat[i, j], pairs[i, j])
            for i, j in zip(*np.triu_indices(len(pairs), 1), strict=True)
            if pairs[i, j] >= FEWEST_YEARS
        ]
    return pd.DataFrame(rows, columns=[*SOURCE, "age", "other_age", "correlation", "pairs"])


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
