"""Runs that differ in their data or settings, side by side: this year's and last year's, say."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference.results.estimates import COLUMNS
from zoo.assessment import origin
from zoo.assessment.core import AssessmentFit
from zoo.diagnostics.result import Diagnosis
from zoo.studies.differences import differences, same_observations
from zoo.wording import listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Runs = Mapping[str, AssessmentFit]
CAPTIONS = {
    "series": "Each run's estimates over all of its own years, with 95% intervals. A line that "
    "ends beside a longer one shows how the later data revised it.",
}


def are_runs(fits: Runs) -> bool:
    """Whether these fits are separate runs, and not one assessment by several methods.

    Each method may have settings of its own, as one that a family tunes between passes does.
    """
    first, *others = (fit.assessment for fit in fits.values())
    parts = {part for other in others for part, _, _ in differences(first, other)}
    one_each = len({fit.fit.method for fit in fits.values()}) == len(fits)
    return bool(parts - {"setting"} if one_each else parts)


def side_by_side(runs: Runs) -> Diagnosis:
    """Set each run against the first.

    The tables are ``change`` (each series in the last year that a run shares with the first),
    ``differences`` (in model, data and settings), ``fits`` (with AIC where it can be compared) and
    ``series``.
    """
    (name, first), *others = runs.items()
    labels = first.assessment.family.series
    series = pd.concat([_series(run, labels).assign(run=n) for n, run in runs.items()])
    series = series[["run", "site", "year", *COLUMNS, "converged"]].reset_index(drop=True)
    found = [
        (n, *row) for n, run in others for row in differences(first.assessment, run.assessment)
    ]
    tables = {
        "change": _changes(series, name),
        "differences": pd.DataFrame(found, columns=["run", "part", "what", "how"]),
        "fits": _fits(runs, series),
        "series": series,
    }
    failed = [n for n, run in runs.items() if not run.converged]
    notes = [
        _finding(tables["change"], name, failed),
        *(_what_differs(n, name, tables["differences"]) for n, _ in others),
        *_other_units(runs),
        *_on_criteria(tables["fits"]),
    ]
    simulated = any(run.assessment.simulated for run in runs.values())
    title = f"Runs {', '.join(n + ' (NOT CONVERGED)' * (n in failed) for n in runs)}"
    title += ", on simulated data" * simulated

    def draw() -> "dict[str, Figure]":
        from zoo.plots import comparisons, style

        fits = {n: run.fit for n, run in runs.items()}
        heading = style.Heading(title, not failed, first.assessment.settings.advice.marks(labels))
        return {"series": comparisons.series(fits, labels, "Series by each run", heading)}

    marked = {key: table.assign(simulated=simulated) for key, table in tables.items()}
    origins = [origin.of_fit(run.assessment, run.fit) for run in runs.values()]
    parts = "runs", title, tuple(notes), not failed, marked, draw, bool(failed), CAPTIONS
    return Diagnosis(*parts, _origins=origins)


def _series(run: AssessmentFit, labels: Mapping[str, str]) -> pd.DataFrame:
    fit, frames = run.fit, []
    for site in filter(run.assessment.family.series.__contains__, labels):
        frames.append(fit.table(site).rename(columns={fit.dims(site)[0]: "year"}))
    return pd.concat(frames).dropna(subset="estimate")


def _changes(series: pd.DataFrame, first: str) -> pd.DataFrame:
    own = series["run"] == first
    both = series[~own].merge(series[own], on=["site", "year"], suffixes=("", "_first"))
    last = both.loc[both.groupby(["run", "site"], sort=False)["year"].idxmax()]
    columns = {
        "first_estimate": last["estimate_first"],
        "change": last["estimate"] / last["estimate_first"] - 1,
        "converged": last["converged"] & last["converged_first"],
    }
    return last[["run", "site", "year", "estimate"]].assign(**columns).reset_index(drop=True)


def _finding(change: pd.DataFrame, first: str, failed: list[str]) -> str:
    sizes = [
        f"{row.change:+.1%} by {row.run} in {row.year}"
        for row in change[change["site"] == "ssb"].itertuples()
    ]
    sentence = f"Against {first}, SSB in the last common year changes {listed(sizes)}."
    sentence = sentence if sizes else f"No run has a year in common with {first}."
    return f"NOT CONVERGED: {', '.join(failed)}. " * bool(failed) + sentence


def _what_differs(name: str, first: str, found: pd.DataFrame) -> str:
    own = found[found["run"] == name]
    parts = [f"its {part}" for part in ("model", "data") if (own["part"] == part).any()]
    if len(keys := own["what"][own["part"] == "setting"]):
        parts.append(f"its settings ({listed(keys, 5)})")
    if not parts:
        return f"{name} has the same model, data and settings as {first}."
    return f"{name} differs from {first} in {' and '.join(parts)}."


def _other_units(runs: Runs) -> Iterator[str]:
    if len({run.assessment.family.name for run in runs.values()}) > 1:
        yield "Each kind of model has its own units, age of recruits and measure of fishing."


def groups(runs: Runs) -> list[list[str]]:
    """The names of the runs, in groups that have the same observations."""
    found: list[list[str]] = []
    for name, run in runs.items():
        alike = next((g for g in found if same_observations(runs[g[0]], run)), None)
        if alike is None:
            found.append([name])
        else:
            alike.append(name)
    return found


def _fits(runs: Runs, series: pd.DataFrame) -> pd.DataFrame:
    """A row for each run. It has an AIC only if there is another to compare that with."""
    leader = {name: group[0] for group in groups(runs) for name in group}
    years = series[series["site"] == "ssb"].groupby("run")["year"]
    table = pd.DataFrame(
        {
            "run": name,
            "method": run.fit.method,
            "first_year": years.min().get(name),
            "last_year": years.max().get(name),
            "observations": run.fit.statistics.get("n_observations"),
            "same_observations_as": leader[name],
            "aic": run.fit.aic if run.converged else np.nan,
            "converged": run.converged,
        }
        for name, run in runs.items()
    )
    # A penalised likelihood and a marginal one are not on one scale.
    penalised = pd.Series([bool(run.fit.problem.penalised) for run in runs.values()])
    peers = table.groupby(["same_observations_as", penalised])["aic"]
    aic = table["aic"].where(peers.transform("count") > 1)
    table = table.assign(aic=aic, aic_delta=aic - peers.transform("min"))
    return table[[*table.columns.drop("converged"), "converged"]]


def _on_criteria(fits: pd.DataFrame) -> Iterator[str]:
    by_group = fits.groupby("same_observations_as", sort=False)
    if by_group.ngroups > 1:
        sets = [f"{' and '.join(g['run'])} ({g['observations'].iloc[0]})" for _, g in by_group]
        yield (
            "AIC and LOO can only rank runs of the same observations, and these have different "
            f"ones: {'; '.join(sets)}."
        )
    for _, group in by_group:
        if len(ranked := group.dropna(subset="aic").sort_values("aic")):
            best, *rest = ranked.itertuples()
            gaps = listed(f"{row.aic - best.aic:.1f} below that of {row.run}" for row in rest)
            yield f"On the same observations, {best.run} has the lowest AIC: {gaps}."
