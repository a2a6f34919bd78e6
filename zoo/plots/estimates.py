"""Figures of what a fit estimates: the yearly series, and selectivity."""

from collections.abc import Mapping

import matplotlib
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from zoo.plots import style
from zoo.plots.axes import curve, dress, fit_height, grid, key, mark
from zoo.plots.style import Heading


def series(
    by_label: Mapping[str, xr.Dataset],
    heading: Heading,
    observed: Mapping[str, pd.Series] | None = None,
) -> Figure:
    """Each yearly series with its interval, its reference points and any `observed` values."""
    title = _titled("Stock and fishery", *by_label.values())
    figure, panels = grid(heading, title, len(by_label), height=2.6)
    for axes, (label, values) in zip(panels, by_label.items(), strict=True):
        curve(axes, values[values["estimate"].dims[0]].values, values, 0)
        shown = values["estimate"].values
        if observed and label in observed:
            seen, shown = observed[label], np.append(shown, observed[label])
            axes.plot(seen.index, seen, "x", color=style.INK, ms=3.5, mew=0.8, label="observed")
            axes.legend(loc="upper right", fontsize=8, handletextpad=0)
        fit_height(axes, shown, values["upper"])
        mark(axes, heading, label)
        dress(axes, label, "Year")
    return figure


def selectivity(values: xr.Dataset, heading: Heading) -> Figure:
    """Selectivity by age or length. Where it changes, earlier years are drawn as thin lines."""
    dims = values["estimate"].dims
    across = "age" if "age" in dims else "length"
    within = [dim for dim in dims if dim == "sex" and "year" not in dims]
    parts = list(style.split(values, [d for d in dims if d not in (across, "year", *within)]))
    height = 3.8 if len(parts) == 1 else 2.7
    keyed = any(values.sizes.get(dim, 1) > 1 for dim in ("year", *within))
    figure, panels = grid(heading, _titled("Selectivity", values), len(parts), height, keyed=keyed)
    x = values[across].values
    for axes, (label, part) in zip(panels, parts, strict=True):
        if "year" in dims:
            entries = _history(axes, x, part.transpose("year", across))
        else:
            curves = enumerate(style.split(part, within))
            entries = {name: curve(axes, x, one, index) for index, (name, one) in curves}
        last = part.isel(year=-1, missing_dims="ignore")
        fit_height(axes, part["estimate"], last["upper"])
        dress(axes, label, across.capitalize())
    if keyed:
        key(figure, entries)
    return figure


def _history(axes: Axes, x: np.ndarray, part: xr.Dataset) -> dict[str, Line2D]:
    years = part["year"].values
    shades = matplotlib.colormaps["cividis"](np.linspace(0.95, 0.2, len(years)))
    lines = [np.column_stack([x, row]) for row in part["estimate"].values[:-1]]
    axes.add_collection(LineCollection(lines, colors=shades, linewidths=0.7))
    shown = np.linspace(0, len(years) - 2, min(3, len(years) - 1)).astype(int)
    entries = {str(years[at]): Line2D([], [], color=shades[at], linewidth=1) for at in shown}
    return entries | {str(years[-1]): curve(axes, x, part.isel(year=-1), 0, linewidth=2.5)}


def _titled(title: str, *shown: xr.Dataset) -> str:
    known = any(np.isfinite(values["lower"].values).any() for values in shown)
    return f"{title}, with 95% intervals" if known else f"{title} (no intervals could be found)"
