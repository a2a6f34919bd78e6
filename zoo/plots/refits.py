"""Figures of refits beside the fit that they came from.

A table of refits has their names in its first column, then ``site``, ``year`` and ``estimate``.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from inference import Fit
from zoo.plots import style
from zoo.plots.axes import dress, fit_height, grid, key, mark
from zoo.plots.style import Heading

RECENT, KEYED = 25, 7
"""The years that a close view shows, and the most refits that a key names."""


def _refits(table: pd.DataFrame, site: str) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """Each refit's name, series and look. One that did not converge is dotted, and says so."""
    own = table[table["site"] == site]
    for index, (name, part) in enumerate(own.groupby(table.columns[0], sort=False)):
        sound, colour = part["converged"].all(), style.COLOURS[index % (len(style.COLOURS) - 1)]
        look = {"color": colour, "marker": style.MARKERS[index % len(style.MARKERS)], "ms": 4.5}
        look |= {"markevery": [len(part) - 1], "lw": 1.2, "ls": "-" if sound else ":"}
        yield f"{name}" if sound else f"{name} FAILED", part, look


def _key(figure: Figure, entries: Mapping[str, Artist]) -> None:
    names = list(entries)
    shown = names if len(names) <= KEYED else [*names[: KEYED - 1], names[-1]]
    if shown:
        key(figure, {name: entries[name] for name in shown})


def _full(
    axes: Axes, fit: Fit, site: str, label: str, refits: pd.DataFrame, first: float
) -> Artist:
    full = fit.table(site).query("year >= @first")
    years = full["year"].to_numpy(float)
    axes.fill_between(years, full["lower"], full["upper"], color=style.FAINT, linewidth=0)
    sound = refits[(refits["site"] == site) & (refits["year"] >= first) & refits["converged"]]
    fit_height(axes, full["estimate"], np.append(full["upper"], sound["estimate"]))
    dress(axes, label, "Year")
    axes.set_xlim(years.min() - 0.5, years.max() + 0.5)
    return axes.plot(years, full["estimate"], color="black", linewidth=1.5, zorder=1.9)[0]


def _views(fit: Fit, labels: Mapping[str, str]) -> list[tuple[str, str, float]]:
    """Each series over all its years, and beside it over the last ones."""
    years = np.asarray(fit.problem.coords["year"])
    recent = years.max() - min(RECENT, len(years)) // 2
    views = ("", -np.inf), (f", from {recent}", recent)
    return [
        (site, label + words, first) for site, label in labels.items() for words, first in views
    ]


def overlay(
    fit: Fit, table: pd.DataFrame, labels: Mapping[str, str], heading: Heading, title: str
) -> Figure:
    """A few refits, each in its own colour and with a mark on its last year."""
    views, entries = _views(fit, labels), {}
    figure, panels = grid(heading, title, len(views), 2.3, keyed=True)
    for axes, (site, label, first) in zip(panels, views, strict=True):
        entries["full fit"] = _full(axes, fit, site, label, table, first)
        mark(axes, heading, site)
        for name, part, look in _refits(table[table["year"] >= first], site):
            entries[name] = axes.plot(part["year"].to_numpy(float), part["estimate"], **look)[0]
    _key(figure, entries)
    return figure


def cloud(
    fit: Fit, table: pd.DataFrame, labels: Mapping[str, str], heading: Heading, title: str
) -> Figure:
    """Many refits, as thin lines."""
    views, entries = _views(fit, labels), {}
    figure, panels = grid(heading, title, len(views), 2.3, keyed=True)
    looks: dict[bool, tuple[str, dict[str, Any]]] = {
        True: ("refit", {"color": style.COLOURS[0], "alpha": 0.45}),
        False: ("NOT CONVERGED", {"color": style.ALARM, "ls": ":"}),
    }
    for axes, (site, label, first) in zip(panels, views, strict=True):
        entries["fit"] = _full(axes, fit, site, label, table, first)
        mark(axes, heading, site)
        for _, part, _ in _refits(table[table["year"] >= first], site):
            name, look = looks[bool(part["converged"].all())]
            years = part["year"].to_numpy(float)
            entries[name] = axes.plot(years, part["estimate"], lw=0.7, zorder=1.8, **look)[0]
    _key(figure, entries)
    return figure


def changes(table: pd.DataFrame, labels: Mapping[str, str], heading: Heading) -> Figure:
    """Each refit's relative difference from the full fit, over the last years."""
    figure, panels = grid(heading, "Peels against the full fit", len(labels), 2.4, keyed=True)
    ends = table.groupby(table.columns[0])["year"].max()
    recent, entries = table[table["year"] > (ends.min() if len(ends) else 0) - RECENT / 2], {}
    for axes, (site, label) in zip(panels, labels.items(), strict=True):
        for name, part, look in _refits(recent, site):
            entries[name] = axes.plot(part["year"].to_numpy(float), part["change"], **look)[0]
        axes.axhline(0, color="black", linewidth=1)
        dress(axes, label, "Year")
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    _key(figure, entries)
    return figure


def hindcasts(
    observed: pd.DataFrame, forecasts: pd.DataFrame, skill: pd.DataFrame, heading: Heading
) -> Figure:
    """Each index over its last years, with the forecasts of the peels that converged."""

    def yearly(table: pd.DataFrame, site: str, column: str) -> pd.Series:
        own = table[table["site"] == site]
        return np.exp(np.log(own[column].astype(float)).groupby(own["year"].astype(int)).mean())

    figure, panels = grid(heading, "Hindcasts of the indices", len(skill), 2.6, keyed=True)
    for axes, row in zip(panels, skill.itertuples(), strict=True):
        ahead = yearly(forecasts[forecasts["converged"]], row.site, "predicted")
        recent = observed[observed["year"] > ahead.index.min() - RECENT / 2]
        seen, fitted = (yearly(recent, row.site, name) for name in ("observed", "predicted"))
        entries = {
            "observed": axes.plot(seen, "o", color="black", markersize=4)[0],
            "full fit": axes.plot(fitted, color=style.COLOURS[0])[0],
            "forecast one year ahead": axes.plot(ahead, "D", color=style.COLOURS[1], ms=5.5)[0],
        }
        axes.vlines(ahead.index, ahead, seen[ahead.index], color=style.COLOURS[1], zorder=1.5)
        fit_height(axes, seen, np.append(1.05 * ahead, [*fitted, 1.05 * seen.max()]))
        dress(axes, f"{style.shorten(row.fleet, 36)}: MASE {row.mase:.2f}", "Year")
    key(figure, entries)
    return figure


def objectives(table: pd.DataFrame, heading: Heading) -> Figure:
    """How far above the fit's objective each run ended."""
    figure, (axes,) = grid(heading, "Jittered starts", 1, 2.8, keyed=True)
    looks = {"converged": (True, "o", style.COLOURS[0]), "NOT CONVERGED": (False, "x", style.ALARM)}
    entries = {}
    for name, (converged, marker, colour) in looks.items():
        if len(part := table[table["converged"] == converged]):
            entries[name] = axes.plot(part["run"], part["rise"], marker, color=colour)[0]
    axes.axhline(0, color="black", linewidth=0.8, zorder=1)
    low, high = np.nanmin([-0.1, *table["rise"]]), np.nanmax([0.1, *table["rise"]])
    margin = 0.08 * (high - low)
    axes.set(xlim=(0.5, len(table) + 0.5), ylim=(low - margin, high + margin))
    dress(axes, "Objective, less that of the fit", "Run")
    key(figure, entries)
    return figure
