"""Figures of a stock at equilibrium, and of its status against its reference points."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from zoo.plots import style
from zoo.plots.axes import dress, fit_height, grid, key, largest, mark
from zoo.plots.style import Heading

Label = Callable[[str], str]

PANELS = {
    "yield_per_recruit": "Yield per recruit",
    "spawning_ratio": "SSB per recruit, as a share of unfished",
    "yield": "Yield at equilibrium",
    "ssb": "{} at equilibrium",
}


def stock_recruit(
    years: np.ndarray,
    ssb: np.ndarray,
    recruits: np.ndarray,
    expected: Callable[[np.ndarray], np.ndarray],
    line_name: str,
    label: Label,
    heading: Heading,
) -> Figure:
    """Recruits against the first years of `ssb`, with the recruitment that is `expected`."""
    parents = ssb[: len(recruits)]
    figure, (axes,) = grid(heading, "Stock and recruitment", 1, 3.6, keyed=True)
    x = np.linspace(1e-6, 1.05, 200) * ssb.max()
    entries = {line_name: axes.plot(x, expected(x), color=style.INK, linewidth=1.2)[0]}
    parts = {"earlier year classes": slice(None, -10), "the last ten": slice(-10, None)}
    for at, (name, part) in enumerate(parts.items()):
        look: dict[str, Any] = {"color": style.COLOURS[at], "mec": style.INK, "mew": 0.4, "ms": 5}
        entries[name] = axes.plot(parents[part], recruits[part], style.MARKERS[at], **look)[0]
    place: dict[str, Any] = {"textcoords": "offset points", "size": 6.5, "color": "#555555"}
    for year, spawners, born in zip(years, parents, recruits, strict=False):
        digits = f"{year % 100:02d}" if len(years) <= 100 else str(year)
        axes.annotate(digits, (spawners, born), (3, 3), **place)
    axes.set_xlim(0, x[-1])
    fit_height(axes, recruits, expected(x))
    mark(axes, heading, "ssb", upright=True)
    dress(axes, label("recruitment"), label("ssb"), whole=False)
    key(figure, entries)
    return figure


def equilibrium(
    curves: pd.DataFrame,
    marked: pd.DataFrame,
    heights: pd.DataFrame,
    label: Label,
    heading: Heading,
) -> Figure:
    """Yield and spawners against F, with each `marked` point and its interval at `heights`."""
    figure, panels = grid(heading, "Reference points", len(PANELS), 2.6, keyed=True)
    entries = {}
    for axes, (column, title) in zip(panels, PANELS.items(), strict=True):
        axes.plot(curves["f"], curves[column], color=style.INK, linewidth=1.2)
        for at, (name, row) in enumerate(marked.iterrows()):
            colour, marker = (o[at % len(o)] for o in (style.COLOURS, style.MARKERS))
            y = heights[column][at]
            axes.plot([row["lower"], row["upper"]], [y, y], color=colour, linewidth=1.5)
            (dot,) = axes.plot(row["estimate"], y, marker, color=colour, mec=style.INK, mew=0.4)
            entries[f"{name} = {row['estimate']:.3g}"] = dot
        axes.set_xlim(0, largest(curves["f"]) or 1.0)
        fit_height(axes, 1.03 * curves[column], 0.0)
        mark(axes, heading, column)
        mark(axes, heading, "f", upright=True, prefix="agreed ")
        dress(axes, title.format(label("ssb")), label("f"), whole=False)
    if entries:
        key(figure, entries)
    return figure


def kobe(
    status: pd.DataFrame, cloud: np.ndarray, basis: Mapping[str, float], heading: Heading
) -> Figure:
    """The path of F and SSB relative to their `basis` points, and a `cloud` of the last year."""
    f_point, ssb_point = basis
    path = status.pivot(index="year", columns="ratio", values="estimate").dropna()
    x, y = path[f"SSB/{ssb_point}"].to_numpy(), path[f"F/{f_point}"].to_numpy()
    years = path.index
    far = np.quantile(cloud, 0.99, axis=0) if len(cloud) else (0, 0)
    right, top = (
        1.08 * max(1.5, largest(v), min(end, 3 * largest(v)))
        for v, end in zip((x, y), far, strict=True)
    )
    figure, (axes,) = grid(heading, "Kobe plot", 1, 5.2, keyed=True)
    dress(axes, f"F / {f_point}", f"SSB / {ssb_point}", whole=False)
    axes.grid(False)
    axes.set(xlim=(0, right), ylim=(0, top))
    mark(axes, heading, "ssb", upright=True, unit=basis[ssb_point])
    mark(axes, heading, "f", unit=basis[f_point], prefix="agreed ")
    right, top = axes.get_xlim()[1], axes.get_ylim()[1]
    # Blue and vermilion stand in for the usual green and red, and each corner is named.
    for column, row, colour, words in (
        (0, 1, style.COLOURS[5], "SSB low,\nF high"),
        (1, 1, "#F0E442", "F high"),
        (0, 0, "#F0E442", "SSB low"),
        (1, 0, style.COLOURS[4], "Within both"),
    ):
        size = (right - 1 if column else 1), (top - 1 if row else 1)
        axes.add_patch(Rectangle((column, row), *size, color=colour, alpha=0.25, linewidth=0))
        side: dict[str, Any] = {"ha": ("left", "right")[column], "va": ("bottom", "top")[row]}
        place = abs(column - 0.008), abs(row - 0.012)
        axes.text(*place, words, transform=axes.transAxes, color="#555555", **side)
    axes.axhline(1, color=style.INK, linewidth=0.7)
    axes.axvline(1, color=style.INK, linewidth=0.7)
    ends: dict[str, Any] = {"mec": style.INK, "markersize": 9, "zorder": 4, "clip_on": False}
    entries = {
        "each year": axes.plot(x, y, "o-", color=style.INK, linewidth=0.8, markersize=2.5)[0],
        str(years[0]): axes.plot(x[0], y[0], "s", color="white", **ends)[0],
        str(years[-1]): axes.plot(x[-1], y[-1], "D", color=style.COLOURS[1], **ends)[0],
    }
    if len(cloud) > 1:
        look: dict[str, Any] = {"color": style.COLOURS[0], "alpha": 0.3, "zorder": 1.5, "mew": 0}
        entries[f"draws of {years[-1]}"] = axes.plot(*cloud[:1000].T, ".", **look)[0]
    for year, ssb, f in zip(years[2:-2], x[2:-2], y[2:-2], strict=True):
        if year % 10 == 0:
            axes.annotate(str(year), (ssb, f), (4, 4), textcoords="offset points", size=8)
    key(figure, entries)
    return figure
