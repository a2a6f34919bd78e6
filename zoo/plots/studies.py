"""Figures of a simulation study."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy import stats

from zoo.plots import style
from zoo.plots.axes import dress, grid, key
from zoo.plots.style import Heading

MOST_PANELS, MOST_ROWS = 16, 60
Colours = Mapping[str, str]


def of_study(
    tables: Mapping[str, pd.DataFrame],
    series: Mapping[str, str],
    first: Sequence[str],
    heading: Heading,
) -> dict[str, Figure]:
    """Convergence, estimates, errors in the series, and coverage. `first` names sites to lead."""
    methods = tables["convergence"]["method"]
    colours = {name: style.COLOURS[at % len(style.COLOURS)] for at, name in enumerate(methods)}
    fits = tables["estimates"][tables["estimates"]["converged"]]
    figures = {"convergence": _convergence(tables["convergence"], heading)}
    parameters, yearly = fits[fits["year"].isna()], fits[fits["year"].notna()]
    sites = dict(zip(parameters["name"], parameters["site"], strict=True))
    names = sorted(sites, key=lambda name: (sites[name] not in first, name != sites[name]))
    if names:
        figures["parameters"] = _parameters(parameters, names, colours, heading)
    if len(yearly):
        figures["series"] = _series(yearly, series, colours, heading)
        figures["coverage"] = _coverage(tables, names[:MOST_ROWS], colours, heading)
    return figures


def _key(colours: Colours) -> dict[str, Line2D]:
    return {name: Line2D([], [], color=colour, linewidth=3) for name, colour in colours.items()}


def _convergence(table: pd.DataFrame, heading: Heading) -> Figure:
    height = 1.0 + 0.4 * len(table)
    figure, (axes,) = heading.grid(
        "Share of replicates that converged", 1, columns=1, height=height
    )
    rows = np.arange(len(table))
    axes.barh(rows, 1.0, color=style.FAINT)
    axes.barh(rows, table["share_converged"], color=style.COLOURS[0])
    labels = [
        f"{style.shorten(row['method'], 30)}: {row['converged']} of {row['replicates']}"
        for row in table.to_dict("records")
    ]
    axes.set_yticks(rows, labels)
    axes.set(xlim=(0, 1), ylim=(len(table) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1.0))
    return figure


def _parameters(fits: pd.DataFrame, names: list[str], colours: Colours, heading: Heading) -> Figure:
    shown = names[:MOST_PANELS]
    title = "Estimates, with their medians (dashed) and the truth (black)"
    title += f": {len(shown)} of {len(names)}" if len(shown) < len(names) else ""
    columns = min(len(shown), 4)
    figure, panels = heading.grid(title, len(shown), columns=columns, height=1.2 + 2 / columns)
    for axes, name in zip(panels, shown, strict=True):
        own = fits[(fits["name"] == name) & np.isfinite(fits["estimate"])]
        truth, count = own["truth"].mean(), int(np.clip(np.sqrt(len(own) / len(colours)), 5, 20))
        # The few estimates that lie far out are counted in the end bars.
        low, high = np.quantile(own["estimate"], (0.1, 0.9))
        values = own["estimate"].clip(2 * low - high, 2 * high - low)
        bins = np.histogram_bin_edges(np.append(values, truth), count)
        for method, part in values.groupby(own["method"]):
            colour = colours[method]
            counts = np.histogram(part, bins)[0]
            axes.stairs(counts, bins, fill=True, fc=(colour, 0.2), ec=colour, linewidth=1.2)
            axes.axvline(part.median(), color=colour, linestyle="--", linewidth=1.2)
        axes.axvline(truth, color=style.INK, linewidth=1.2)
        axes.set(title=style.shorten(name, 26), yticks=[])
        axes.spines["left"].set_visible(False)
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.xaxis.set_major_formatter(style.number)
    heading.key(figure, _key(colours))
    return figure


def _series(
    fits: pd.DataFrame, labels: Mapping[str, str], colours: Colours, heading: Heading
) -> Figure:
    title = "Relative error: median, with the central 50% and 90% of replicates"
    figure, panels = grid(heading, title, len(labels), 2.6, keyed=True)
    fits = fits.assign(error=100 * (fits["estimate"] / fits["truth"].where(fits["truth"] != 0) - 1))
    for axes, (site, label) in zip(panels, labels.items(), strict=True):
        for method, part in fits[fits["site"] == site].groupby("method"):
            levels = part.groupby("year")["error"].quantile([0.05, 0.25, 0.5, 0.75, 0.95]).unstack()
            years, ends = levels.index.to_numpy(float), levels.to_numpy(float).T
            for band in (ends[[0, 4]], ends[[1, 3]]):
                axes.fill_between(years, *band, color=colours[method], alpha=0.16, linewidth=0)
            axes.plot(years, ends[2], color=colours[method])
        axes.axhline(0.0, color=style.INK, linewidth=0.8)
        dress(axes, label, "Year")
        axes.yaxis.set_major_formatter("{x:g}%")
    key(figure, _key(colours))
    return figure


def _coverage(
    tables: Mapping[str, pd.DataFrame], names: list[str], colours: Colours, heading: Heading
) -> Figure:
    series = tables["series"].assign(name=tables["series"]["name"] + " (all years)")
    rows = pd.concat([tables["parameters"], series]).groupby(["name", "method"])["coverage"].mean()
    table = rows.unstack().reindex([*series["name"].unique(), *names])
    title, height = "Coverage of the 95% intervals", 1.1 + 0.19 * len(table)
    figure, (axes,) = heading.grid(title, 1, columns=1, height=height)
    count = tables["convergence"]["converged"].max()
    chance = np.array(stats.binom.interval(0.95, count, 0.95)) / count
    axes.axvspan(*chance, color=style.FAINT, label="expected by chance")
    axes.axvline(0.95, color=style.INK, linewidth=0.8)
    for index, (method, colour) in enumerate(colours.items()):
        if method in table:
            y = np.arange(len(table)) + 0.5 * (index + 0.5) / len(colours) - 0.25
            marker = style.MARKERS[index % len(style.MARKERS)]
            axes.plot(table[method], y, marker, color=colour, markersize=4, label=f" {method}")
    axes.set_yticks(range(len(table)), [style.shorten(name, 34) for name in table.index])
    axes.set(xlim=(min(table.min().min(), 0.7) - 0.03, 1.01), ylim=(len(table) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(PercentFormatter(1.0, 0))
    axes.grid(axis="y", color=style.FAINT, linewidth=0.5)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=len(colours) + 1)
    return figure
