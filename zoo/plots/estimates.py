"""Figures of what a fit estimates: the yearly series, and selectivity."""

import math
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from zoo.plots import style
from zoo.plots.style import Heading

WIDTH = 9.0
HEADROOM = 3.0
"""An interval is cut off at this many times the largest estimate, to keep the line legible."""


def series(by_label: Mapping[str, xr.Dataset], heading: Heading) -> Figure:
    """Each yearly series with its interval."""
    title = _titled("Stock and fishery", *by_label.values())
    figure, panels = _grid(heading, title, len(by_label), height=2.6)
    for axes, (label, values) in zip(panels, by_label.items(), strict=True):
        _curve(axes, values, 0)
        _finish(axes, label, values)
    return figure


def selectivity(values: xr.Dataset, heading: Heading) -> Figure:
    """Selectivity by age or length. Where it changes, earlier years are drawn as thin lines."""
    dims = values["estimate"].dims
    across = "age" if "age" in dims else "length"
    within = [dim for dim in dims if dim == "sex" and "year" not in dims]
    parts = list(style.split(values, [d for d in dims if d not in (across, "year", *within)]))
    height = 3.8 if len(parts) == 1 else 2.7
    figure, panels = _grid(heading, _titled("Selectivity", values), len(parts), height)
    for axes, (label, part) in zip(panels, parts, strict=True):
        if "year" in dims:
            key = _history(axes, part.transpose("year", across))
        else:
            curves = enumerate(style.split(part, within))
            key = {name: _curve(axes, curve, index) for index, (name, curve) in curves}
        _finish(axes, label, part, across)
        if axes is panels[0] and len(key) > 1:
            corner = (0.985, 1 - (style.HEADING_INCHES - 0.05) / figure.get_figheight())
            place: dict[str, Any] = {"loc": "center right", "bbox_to_anchor": corner}
            figure.legend(key.values(), key.keys(), ncols=len(key), **place)
    return figure


def _history(axes: Axes, part: xr.Dataset) -> dict[str, Line2D]:
    years, ages = part["year"].values, part[part["estimate"].dims[1]].values
    shades = matplotlib.colormaps["cividis"](np.linspace(0.95, 0.2, len(years)))
    lines = [np.column_stack([ages, row]) for row in part["estimate"].values[:-1]]
    axes.add_collection(LineCollection(lines, colors=shades, linewidths=0.7))
    shown = np.linspace(0, len(years) - 2, min(3, len(years) - 1)).astype(int)
    key = {str(years[at]): Line2D([], [], color=shades[at], linewidth=1) for at in shown}
    return key | {str(years[-1]): _curve(axes, part.isel(year=-1), 0, linewidth=2.5)}


def _titled(title: str, *shown: xr.Dataset) -> str:
    known = any(np.isfinite(values["lower"].values).any() for values in shown)
    return f"{title}, with 95% intervals" if known else f"{title} (no intervals could be found)"


def _grid(heading: Heading, title: str, count: int, height: float) -> tuple[Figure, list[Axes]]:
    columns = 1 if count == 1 else 2
    rows, width = math.ceil(count / columns), WIDTH / columns
    total = rows * height + style.HEADING_INCHES
    figure, panels = heading.sheet(title, WIDTH, total), []
    for index in range(count):
        row, column = divmod(index, columns)
        box = (column * width + 0.65, (rows - 1 - row) * height + 0.5, width - 0.85, height - 0.8)
        panels.append(figure.add_axes(tuple(np.divide(box, (WIDTH, total) * 2))))
    return figure, panels


def _curve(axes: Axes, values: xr.Dataset, index: int, **look: Any) -> Line2D:
    x = values[values["estimate"].dims[0]].values
    colour, dash = (options[index % len(options)] for options in (style.COLOURS, style.DASHES))
    top = 10 * HEADROOM * _largest(values["estimate"].values)
    band = (np.clip(values[end].values, -top, top) for end in ("lower", "upper"))
    axes.fill_between(x, *band, color=colour, alpha=style.BAND_OPACITY, linewidth=0)
    return axes.plot(x, values["estimate"].values, dash, color=colour, **look)[0]


def _largest(values: np.ndarray) -> float:
    return float(np.max(values, initial=0.0, where=np.abs(values) < 1e100))


def _finish(axes: Axes, title: str, values: xr.Dataset, across: str = "year") -> None:
    estimate = values["estimate"].values
    shown = values.isel(year=-1) if across != "year" and "year" in values.dims else values
    top = max(
        _largest(estimate), min(_largest(shown["upper"].values), HEADROOM * _largest(estimate))
    )
    axes.set_ylim(-1.05 * _largest(-estimate), 1.05 * top or 1.0)
    # Fixed positions spare Matplotlib from measuring every tick label to find them.
    axes.set_title(style.shorten(title, 50), loc="left", y=1.0)
    axes.set_xlabel(across.capitalize())
    axes.xaxis.set_label_coords(0.5, -0.25 / (axes.bbox.height / axes.figure.dpi))
    axes.yaxis.set_label_coords(0.0, 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.set_major_formatter(style.number)
    axes.grid(axis="y", color=style.FAINT)
    axes.set_axisbelow(True)
