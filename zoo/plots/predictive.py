"""Figures of predictive checks."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from inference.diagnostics.predictive import CHECKS
from zoo.plots import style
from zoo.plots.axes import WIDTH
from zoo.plots.panels import Panels, Scale
from zoo.plots.residuals import SIGNS
from zoo.plots.style import Heading

AREA, LARGEST = 45.0, 4.0
"""A circle's area for a p-value that is one sd out, in square points, and where it stops."""
DECADES = 1e4
"""A band of the priors is cut off this many times beyond its quartiles."""


def of_tests(
    tests: pd.DataFrame, heading: Heading, names: Mapping[str, str] | None = None
) -> Figure:
    """A circle for each row of a check's ``tests``. A site goes by any other name that it has."""
    rows, sources = pd.factorize(tests["site"])
    checks = list(tests.groupby("check", sort=False))
    counts = [part["statistic"].nunique() for _, part in checks]
    height, left = 0.3 * len(sources) + 0.2, 2.0
    total = height + 1.35 + style.HEADING_INCHES
    figure = heading.sheet("Tests of the data against their replicates", WIDTH, total)
    step = min((WIDTH - left - 0.35 * len(checks)) / max(sum(counts), 1), 0.6)
    for (check, part), count in zip(checks, counts, strict=True):
        box = np.divide((left, 1.0, step * count, height), (WIDTH, total) * 2)
        axes, left = figure.add_axes(tuple(box)), left + step * count + 0.35
        x, statistics = pd.factorize(part["statistic"])
        y = rows[tests["check"] == check]
        area = AREA * np.clip(stats.norm.isf(part["p_value"] / 2), 0.05, LARGEST)
        higher, fails = (part["observed"] >= part["predicted"]).to_numpy(), part["fails"].to_numpy()
        for chosen, sign in ((higher, 1), (~higher, -1)):
            axes.scatter(x[chosen], y[chosen], area[chosen], **SIGNS[sign])
        axes.scatter(x[fails], y[fails], 300, marker="s", facecolor="none", edgecolor=style.ALARM)
        axes.set(xlim=(-0.5, count - 0.5), ylim=(len(sources) - 0.4, -0.6))
        axes.set_xticks(range(count), list(statistics), rotation=45, ha="right")
        shown = [style.shorten((names or {}).get(site, site), 28) for site in sources]
        axes.set_yticks(range(len(sources)), shown if check == checks[0][0] else [""] * len(shown))
        axes.set_title(CHECKS[str(check)].capitalize(), loc="left", size=9)
    return figure


def of_prior(table: pd.DataFrame, series: Mapping[str, str], heading: Heading) -> Figure:
    """The ``prior`` table: each series under the priors, on a log scale."""
    parts = list(table.groupby("site", sort=False))
    x = Scale.around(table["year"].to_numpy(float), whole=True)
    panels = Panels(heading, "The stock under the priors", len(parts), len(parts), 3.0, x)
    for site, part in parts:
        years, own = (
            part["year"].to_numpy(float),
            {c: part[c].to_numpy(float) for c in list(part)[2:]},
        )
        low, high = own["lower_quartile"], own["upper_quartile"]
        near = np.maximum(own["lower"], low / DECADES), np.minimum(own["upper"], high * DECADES)
        shown = np.concatenate([*near, own["estimate"]])
        panels.start(series[str(site)], Scale.around(shown, log=True))
        panels.band(0, years, own["lower"], own["upper"], "replicates")
        panels.band(0, years, low, high, "half")
        panels.add("median", 0, years, own["median"])
        if np.isfinite(own["estimate"]).any():
            panels.add("estimate", 1, years, own["estimate"])
    return panels.finish("Year", "Log scale", ["", ""])


def of_margin(table: pd.DataFrame, names: Mapping[str, str], heading: Heading) -> Figure:
    """The ``years`` or ``ages`` table, with a row for each source and a column for each check."""
    across = [name for name in ("year", "age", "length") if name in table]
    checks, parts = table["check"].nunique(), list(table.groupby(["site", "check"], sort=False))
    words = {"prior": "priors", "process": "new process", "states": "fitted states"}
    figures = ["observed", "predicted", "lower", "upper"]
    title = f"The data and their replicates, by {' or '.join(across)}"
    panels = Panels(heading, title, len(parts), checks, 2.1, Scale(0.0, 1.0, ()))
    for (site, check), part in parts:
        labels = part[across].dropna(axis="columns").iloc[:, 0]
        numbers = pd.to_numeric(labels, errors="coerce").to_numpy(float)
        x = numbers if np.isfinite(numbers).all() else np.arange(1.0, len(part) + 1)
        observed, predicted, lower, upper = values = part[figures].to_numpy(float).T
        pooled = part["statistic"].iloc[0]
        if log := pooled == "geometric mean":
            values = np.clip(values, observed.min() / DECADES, observed.max() * DECADES)
        name = style.shorten(names.get(site, site), 20)
        name += f", {pooled}" * (pooled not in ("mean", "geometric mean"))
        own = Scale.around(x, whole=True)
        panels.start(f"{name}: {words[check]}", Scale.around(values.ravel(), log=log), x=own)
        panels.band(0, x, lower, upper, "replicates")
        panels.add("median", 0, x, predicted)
        panels.add("points", 0, x, observed)
    y_label = "Mean of the observations (geometric, on a log scale, for amounts)"
    return panels.finish(
        " or ".join(across).capitalize(), y_label if len(parts) > checks else "Mean", [""]
    )
