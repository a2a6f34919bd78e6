"""Whether the model, from its priors or as it was fitted, makes data like the real ones."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference import Fit, Problem, sites
from inference.diagnostics import predictive
from inference.diagnostics.predictive import LEAST_DRAWS, PredictiveCheck, beside, finding
from inference.progress import Progress, silent
from inference.results.terms import Labels, labels_at
from zoo.assessment.core import Assessment, AssessmentFit
from zoo.assessment.scales import link
from zoo.assessment.specification import as_input_error
from zoo.diagnostics.as_fitted import conclude
from zoo.diagnostics.result import Diagnosis
from zoo.diagnostics.subject import AXES, require_whole
from zoo.errors import InputError
from zoo.observations import Observation
from zoo.wording import rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

SOURCE, FIGURES = ["fleet", "kind", "site"], ["observed", "predicted", "lower", "upper", "pit"]
HIGH_F = 5.0
BANDS = (
    "The points are the data, and the line and band are the median and 95% of the replicates. The "
    "columns draw everything from the priors, keep the fitted parameters but draw the process "
    "afresh, and keep the fitted states too."
)
CAPTIONS = {
    "tests": "Each test of each source. A filled blue circle is a statistic that is higher in the "
    "data than in their replicates, and an open orange one lower. The larger the circle, the "
    "smaller the p-value. A square marks a test that fails.",
    "prior": "What the priors say of the stock before it meets the data: the median, and bands "
    "that hold 50% and 95% of the draws. They should be wide, but stay mostly within what is "
    "possible. The dashed line is the estimate.",
    "years": f"Each source by year, over all its ages or lengths. {BANDS} A run of points on one "
    "side of a narrow band is a misfit.",
    "ages": f"Each source by age or length, over all its years. {BANDS}",
}


@dataclass(frozen=True, eq=False)
class Cells:
    """The observations of one source in a row, with their labels and their replicates by check."""

    names: dict[str, str]
    labels: pd.DataFrame
    observed: np.ndarray
    replicates: Mapping[str, np.ndarray]
    scale: str
    """``log`` for amounts whose errors are in their logs, ``share``, ``plain`` or ``site``."""


def predictive_check(
    fit: AssessmentFit | Assessment,
    *,
    draws: int = 1000,
    seed: int = 0,
    progress: Progress = silent,
) -> Diagnosis:
    """Compare the data with replicates from the priors, and from a fit by any method.

    The check ``prior`` draws everything from the priors, ``process`` keeps the fitted parameters
    and draws the process afresh, and ``states`` draws only the observations. It is flagged if a
    test fails at the 5% level, after Holm's allowance for the number of tests.

    The tables are ``fleets``, ``tests``, ``years``, ``ages``, ``values`` and, for the series,
    ``prior``.

    Parameters
    ----------
    fit
        An assessment that is not fitted has only the check of its priors.
    draws, seed
        How many replicates each check makes, and their seed.
    """
    if not isinstance(fit, AssessmentFit | Assessment):
        remedy = "Give what zoo.load, Assessment.fit or zoo.open_fit returns."
        raise InputError(f"This check needs a stock or a fit, not {type(fit).__name__}.", remedy)
    require_whole(LEAST_DRAWS, draws=draws)
    require_whole(0, seed=seed)
    stock, fitted = (fit, None) if isinstance(fit, Assessment) else (fit.assessment, fit.fit)
    series = dict(list(stock.family.series.items())[:3])
    with as_input_error():
        problem = _labelled(stock, stock.problem if fitted is None else fitted.problem)
        subject = problem if fitted is None else replace(fitted, problem=problem)
        found = predictive.predictive_check(
            subject, draws=draws, seed=seed, quantities=series, along="year", progress=progress
        )
    known = {source.site: source for source in stock.observations}
    sources = [_cells(problem, site, known.get(site), found) for site in found.observed]
    names = pd.DataFrame([cells.names for cells in sources])
    tests = names.merge(found.tests, on="site")
    values = _table(sources, seed, None)
    tables = {"fleets": _fleets(values, tests), "tests": tests.drop(columns="name")}
    tables |= {"years": _table(sources, seed, "year"), "ages": _table(sources, seed, "age")}
    prior = found.quantities.get("prior", {})
    tables |= {"values": values, "prior": _series(problem, prior, fitted)}
    called = dict(zip(names["site"], names["name"], strict=True))
    notes = [finding(tests, called), *_implied(tables["prior"], prior), *found.notes[1:]]
    notes.append("A test fails at the 5% level, after allowing for the number of tests.")
    if raw := [cells.names["name"] for cells in sources if cells.scale == "site"]:
        notes.append(f"These are shown as the model's own sites hold them: {', '.join(raw)}.")

    def draw(heading: "Heading") -> dict[str, "Figure"]:
        from zoo.plots import predictive as plots

        figures = {"tests": plots.of_tests(found.tests, heading, called)}
        if len(tables["prior"]):
            figures["prior"] = plots.of_prior(tables["prior"], series, heading)
        drawn = (name for name in ("years", "ages") if len(tables[name]))
        return figures | {name: plots.of_margin(tables[name], called, heading) for name in drawn}

    parts = notes, tables, draw, CAPTIONS
    return conclude(stock, fitted, "predictive_check", *parts, flagged=found.flagged)


def _labelled(stock: Assessment, problem: Problem) -> Problem:
    """`problem`, in which a site without labels takes those of its source if their shapes agree."""
    shapes, dims, coords = sites(problem).observed, dict(problem.dims), dict(problem.coords)
    for source in stock.observations:
        if source.site not in dims and shapes.get(source.site) == source.observed.shape:
            own = {f"{source.site}_{d}": source.observed[d].values for d in source.observed.dims}
            dims[source.site] = tuple(own)
            coords |= own
    return problem.replace(dims=dims, coords=coords)


def _cells(
    problem: Problem, site: str, source: Observation | None, found: PredictiveCheck
) -> Cells:
    data, replicates = found.observed[site], {c: v[site] for c, v in found.replicates.items()}
    fleet, kind = (source.fleet, str(source.kind)) if source else (site, "observation")
    seen = np.asarray(~np.isnan(data))
    what = "lengths" if source and "length" in source.observed.dims else kind
    name = fleet if fleet.lower() == what or not source else f"{fleet} {what}"
    names = {"fleet": fleet, "kind": kind, "site": site, "name": name}
    if not (source and (way := link(source, data, seen))):
        labels = labels_at(problem, site, seen.ndim, seen, Labels(axes=AXES)).drop(columns="site")
        return Cells(
            names, labels, data[seen], {c: v[:, seen] for c, v in replicates.items()}, "site"
        )
    table, places = source.observed, np.nonzero(way.shown)
    labels = pd.DataFrame(
        {d: table[d].values[at] for d, at in zip(table.dims, places, strict=True)}
    )
    scale = "share" if kind == "composition" else "log" if way.way is np.exp else "plain"
    return Cells(names, labels, way(data), {c: way(v) for c, v in replicates.items()}, scale)


def _margin(cells: Cells, by: str) -> tuple[pd.DataFrame, list[np.ndarray]]:
    """The labels of each year, or of each age or length, and its cells."""
    keys = [key for key in (["year"] if by == "year" else ["age", "length"]) if key in cells.labels]
    if not keys:
        return pd.DataFrame(), []
    groups = cells.labels.groupby(keys[0]).indices
    return pd.DataFrame({keys[0]: list(groups)}), list(groups.values())


def _pooled(
    cells: Cells, by: str, groups: list[np.ndarray], rows: np.ndarray
) -> tuple[str, np.ndarray]:
    """What sums up the cells of a group, and that for each of the `rows`."""
    bins = [key for key in ("age", "length") if key in cells.labels]
    with np.errstate(all="ignore"):
        if cells.scale == "log":
            means = [np.exp(np.log(rows[:, at]).mean(axis=1)) for at in groups]
            return "geometric mean", np.column_stack(means)
        if cells.scale == "share" and by == "year" and bins:
            x = pd.to_numeric(cells.labels[bins[0]], errors="coerce").to_numpy(float)
            if np.isfinite(x).all():
                means = [rows[:, at] @ x[at] / rows[:, at].sum(axis=1) for at in groups]
                return f"mean {bins[0]}", np.column_stack(means)
        return "mean", np.column_stack([rows[:, at].mean(axis=1) for at in groups])


def _table(sources: list[Cells], seed: int, by: str | None) -> pd.DataFrame:
    """Each observation beside its replicates, or else each year or age `by` which they pool."""
    frames = []
    for cells in sources:
        labels, groups = _margin(cells, by) if by else (cells.labels, [])
        for check, drawn in cells.replicates.items() if groups or not by else ():
            rows, words = np.vstack([cells.observed, drawn]), {"check": check}
            if by:
                words["statistic"], rows = _pooled(cells, by, groups, rows)
            own = labels.convert_dtypes().join(beside(rows[0], rows[1:], seed))
            frames.append(own.assign(**{key: cells.names[key] for key in SOURCE}, **words))
    table = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
    first = [*SOURCE, "check", *["statistic"] * bool(by)]
    axes = [name for name in table if name not in (*first, *FIGURES)]
    return table.reindex(columns=[*first, *axes, *FIGURES])


def _fleets(values: pd.DataFrame, tests: pd.DataFrame) -> pd.DataFrame:
    """For each source and check, the share of the data within the 95% band, and what fails."""
    inside = values["pit"].between(0.025, 0.975).where(values["pit"].notna()).astype(float)
    groups = values.assign(inside=inside).groupby([*SOURCE, "check"], sort=False)["inside"]
    table = groups.agg(n="size", coverage="mean").reset_index()
    failed = tests[tests["fails"]].groupby(["site", "check"])["statistic"].agg(", ".join).to_dict()
    fails = [failed.get(key, "") for key in zip(table["site"], table["check"], strict=True)]
    return table.drop(columns="site").assign(fails=fails)


def _series(problem: Problem, drawn: Mapping[str, np.ndarray], fit: Fit | None) -> pd.DataFrame:
    """The quantiles of each series under the priors, in the years that have it."""
    shares = {"lower": 0.025, "lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75}
    shares |= {"upper": 0.975}
    rows = []
    for site, values in drawn.items():
        for at, year in enumerate(np.asarray(problem.coords[problem.dims[site][0]])):
            if (known := values[~np.isnan(values[:, at]), at]).size:
                ends = np.quantile(known, list(shares.values()), method="inverted_cdf")
                rows.append((site, year, *ends, np.nan if fit is None else fit.estimate[site][at]))
    return pd.DataFrame(rows, columns=["site", "year", *shares, "estimate"])


def _implied(table: pd.DataFrame, drawn: Mapping[str, np.ndarray]) -> Iterator[str]:
    """What the priors say of the last value of the first series, and of fishing pressure."""
    for number, site in enumerate(drawn):
        if number != 1 and len(rows := table[table["site"] == site]):
            last, values = rows.iloc[-1], drawn[site][:, ~np.isnan(drawn[site]).all(axis=0)][:, -1]
            span = f"{rounded(last['lower'], 2)} and {rounded(last['upper'], 2)}"
            high = np.mean(values > HIGH_F) * (number > 1)
            yield (
                f"The priors put {site} in {last['year']} between {span} in 95% of draws"
                + f", and above {HIGH_F:g} in {high:.0%}" * bool(high >= 0.01)
                + "."
            )
