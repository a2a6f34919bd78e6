"""Refits with less data: without the last years, or without one survey."""

from collections.abc import Collection, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference import Problem
from inference.batch import Outcome
from inference.diagnostics import refit_without
from inference.diagnostics.future import posterior_without
from inference.diagnostics.position import time_of
from inference.diagnostics.weighted import is_chain
from inference.progress import Progress, silent
from zoo.assessment.batches import Batch, placed
from zoo.assessment.core import AssessmentFit
from zoo.assessment.specification import as_input_error
from zoo.diagnostics import hindcast
from zoo.diagnostics.result import Diagnosis
from zoo.diagnostics.subject import Key, Subject, finished, listed, require_whole, status
from zoo.errors import InputError
from zoo.observations import Observation
from zoo.wording import suggestion

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

USUAL_RHO = (-0.15, 0.2)
"""The rule of thumb for the spawning biomass of a long-lived stock, from Hurtado-Ferro and others,
"Looking in the rear-view mirror: bias and retrospective patterns in integrated, age-structured
stock assessment models"."""
FEWEST_YEARS = 3
PEEL_CAPTIONS = {
    "series": "The full fit in black with its 95% interval, and each peel up to its last year. "
    "Peels that end on the same side of the full fit show a retrospective pattern.",
    "change": "Each peel's difference from the full fit. Mohn's rho is the mean of the end points.",
    "hindcast": "Each peel's forecast of the next year's index, beside what was observed. An index "
    "at age is shown as the geometric mean over its ages.",
}
LEAVE_OUT_CAPTIONS = {
    "series": "The full fit in black with its 95% interval, and the fit without each survey.",
}


def retrospective(
    fit: AssessmentFit,
    *,
    peels: int = 5,
    seed: int = 0,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress = silent,
) -> Diagnosis:
    """Refit without the last 1, 2, ... `peels` years, for Mohn's rho and the hindcast skill.

    Mohn's rho is the mean of ``peel / full - 1`` in each peel's last year. It is flagged outside
    -0.15 to 0.2 for spawning biomass. The tables are ``mohn``, ``peels``, ``series``, ``mase`` and
    ``hindcast``. `executor` and `workers` are those of `inference.batch.run_batch`.

    The peels of a NUTS fit are posteriors too. They come from its draws, reweighted in this
    process with random numbers from `seed`, and are refitted only where the weights will not do.
    """
    require_whole(1, peels=peels, workers=1 if workers is None else workers)
    require_whole(0, seed=seed)
    subject = Subject(fit, as_fitted=isinstance(fit, AssessmentFit) and is_chain(fit.fit))
    stock, problem = subject.assessment, subject.fit.problem
    most = subject.last_year - int(np.min(problem.coords["year"])) + 1 - FEWEST_YEARS
    if peels > most:
        raise InputError(f"{peels} peels would leave too few years.", f"Ask for at most {most}.")
    years = {site: time_of(problem, site, shape) for site, shape in subject.shapes.items()}
    ends = dict.fromkeys(years, subject.last_year)
    if stock.family.peels_each_fleet:
        ends |= {source.site: _end(source) for source in stock.observations}
    dropped = {
        peel: {site: year > ends[site] - peel for site, year in years.items() if year is not None}
        for peel in range(1, peels + 1)
    }
    last_years = {peel: subject.last_year - peel for peel in dropped}
    batch = placed(subject.assessment, executor, workers, progress)
    outcomes, table, series = _refit(subject, "peel", dropped, last_years, batch, seed)

    good = table[table["converged"]]
    rho = {name: good[f"{name}_change"].mean() for name in subject.series}
    mohn = pd.DataFrame({"series": list(rho), "rho": list(rho.values()), "peels": len(good)})
    forecasts = hindcast.forecasts(subject, finished(outcomes), ends)
    skill = hindcast.mase(forecasts)
    unusual = not USUAL_RHO[0] <= rho["ssb"] <= USUAL_RHO[1]
    notes = ["No peel converged, so there is no Mohn's rho."]
    if len(good):
        where = f"{'outside' if unusual else 'within'} the usual {USUAL_RHO[0]} to {USUAL_RHO[1]}"
        others = listed(f"{value:+.3f} for {name}" for name, value in rho.items() if name != "ssb")
        notes = [f"Mohn's rho for ssb is {rho['ssb']:+.3f}, {where}."]
        notes.append(f"It is {others}. Each is the mean over {len(good)} of {peels} peels.")
    notes += [hindcast.finding(skill)] * (len(skill) > 0)
    if is_chain(subject.fit):
        notes.append(
            "The peels are posteriors, from the fit's own draws. Their means are compared."
        )
    if whole := [site for site, year in years.items() if year is None]:
        notes.append(f"Not peeled, for lack of a year axis: {listed(whole)}.")

    def draw(heading: "Heading") -> dict[str, "Figure"]:
        from zoo.plots import refits

        names = {peel: f"to {year}" for peel, year in last_years.items()}
        named = series.assign(peel=series["peel"].map(names))
        titles = {n: f"{label}: rho {rho[n]:+.2f}" for n, label in subject.series.items()}
        figures = {
            "series": refits.overlay(subject.fit, named, subject.series, heading, "Retrospective"),
            "change": refits.changes(named, titles, heading),
        }
        if len(skill):
            observed = hindcast.indices(subject, subject.fit)
            figures["hindcast"] = refits.hindcasts(observed, forecasts, skill, heading)
        return figures

    tables = {"mohn": mohn, "peels": table, "series": series, "mase": skill, "hindcast": forecasts}
    parts = "retrospective", "Retrospective analysis", notes, tables, draw, PEEL_CAPTIONS
    return subject.conclude(*parts, flagged=unusual or len(good) < peels, outcomes=outcomes)


def leave_out(
    fit: AssessmentFit,
    *,
    fleets: str | Collection[str] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress = silent,
) -> Diagnosis:
    """Refit without each survey in turn, or each of `fleets`: its index and its compositions.

    A survey is flagged if the last spawning biomass without it is outside the full fit's 95%
    interval. The tables are ``fits`` and ``series``.
    """
    require_whole(1, workers=1 if workers is None else workers)
    subject = Subject(fit)
    sources = subject.assessment.observations
    fished = {source.fleet for source in sources if source.kind == "catch"}
    surveys = [s.fleet for s in sources if s.kind == "index" and s.fleet not in fished]
    chosen = list(dict.fromkeys([fleets] if isinstance(fleets, str) else fleets or surveys))
    if not fleets and len(chosen) < 2:
        raise InputError("There is no second survey to compare with.", "Name a fleet to leave out.")
    known = list(dict.fromkeys(source.fleet for source in sources))
    for name in chosen:
        if name not in known:
            raise InputError(f"There is no fleet called {name!r}.", suggestion(name, known))
    dropped = {name: {s.site: True for s in sources if s.fleet == name} for name in chosen}
    last_years = dict.fromkeys(chosen, subject.last_year)
    if subject.assessment.family.peels_each_fleet:
        for name in chosen:
            left = [_end(source) for source in sources if source.fleet != name]
            last_years[name] = min(subject.last_year, max(left, default=subject.last_year))
    batch = placed(subject.assessment, executor, workers, progress)
    outcomes, table, series = _refit(subject, "without", dropped, last_years, batch)

    good = table[table["converged"]]
    full = subject.fit.labelled("ssb").sel(year=good["last_year"].to_numpy())
    outside = good[(good["ssb"] < full["lower"].values) | (good["ssb"] > full["upper"].values)]
    moves = listed(f"{row.ssb_change:+.0%} without {row.without}" for row in good.itertuples())
    finding = "With a survey left out, the last ssb stays within the full fit's 95% interval."
    if len(outside):
        names = listed(outside["without"])
        finding = f"The last ssb leaves the full fit's 95% interval without {names}."
    notes = [finding, f"It changes by {moves}."] if moves else ["No refit converged."]

    def draw(heading: "Heading") -> dict[str, "Figure"]:
        from zoo.plots.refits import overlay

        named = series.assign(without="without " + series["without"].astype(str))
        return {"series": overlay(subject.fit, named, subject.series, heading, "Leave one out")}

    tables, flagged = {"fits": table, "series": series}, len(outside) or len(good) < len(chosen)
    parts = "leave_out", "Leaving one survey out", notes, tables, draw, LEAVE_OUT_CAPTIONS
    return subject.conclude(*parts, flagged=bool(flagged), outcomes=outcomes)


def _end(source: Observation) -> int:
    return int(source.observed["year"].max())


def _refit(
    subject: Subject,
    key: str,
    dropped: Mapping[Key, Mapping[str, bool | np.ndarray]],
    last_years: Mapping[Key, int],
    batch: Batch,
    seed: int = 0,
) -> tuple[dict[Key, Outcome], pd.DataFrame, pd.DataFrame]:
    """The refits, a table of their last years, and one of their series up to those years."""
    stock, last_year = subject.assessment, subject.last_year

    def adjust(name: Key, problem: Problem) -> Problem:
        if last_years[name] == last_year:
            return problem
        return stock.family.peel(stock.data, stock.settings, problem, last_years[name])

    if is_chain(subject.fit):
        with as_input_error():
            outcomes = posterior_without(
                subject.fit, dropped, adjust=adjust, seed=seed, progress=batch["progress"]
            )
    else:
        outcomes = refit_without(subject.fit, dropped, adjust=adjust, **batch)
    series = subject.trajectories(key, finished(outcomes))
    past_end = series["year"].astype(int) - series[key].map(last_years).astype(int)
    table, ends = status(key, outcomes), series[past_end == 0]
    columns = {"last_year": table[key].map(last_years)}
    for name in subject.series:
        own = ends[ends["site"] == name].set_index(key)
        columns[name] = table[key].map(own["estimate"]).astype(float)
        columns[f"{name}_change"] = table[key].map(own["change"]).astype(float)
    table = table.assign(**columns)[[key, *columns, "objective", "verdict", "converged"]]
    return outcomes, table, series[past_end <= 0].reset_index(drop=True)
