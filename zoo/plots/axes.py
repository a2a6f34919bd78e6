"""A few ordinary axes on one figure, laid out in inches so that nothing has to be measured."""

import math
from collections.abc import Mapping
from typing import Any, Final, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from zoo.plots import style
from zoo.plots.style import Heading

Columns: TypeAlias = pd.DataFrame | xr.Dataset | Mapping[str, ArrayLike]
WIDTH = 9.0
HEADROOM = 3.0
"""An interval is cut off at this many times the largest estimate, to keep the line legible."""
KEY_INCHES, KEY_LETTERS = 0.3, 125
POINTS: Final = "offset points"


def grid(
    heading: Heading, title: str, count: int, height: float, *, keyed: bool = False
) -> tuple[Figure, list[Axes]]:
    """`count` panels in two columns, each `height` inches high, with room for a `key` if asked."""
    columns = 1 if count == 1 else 2
    rows, width = math.ceil(count / columns), WIDTH / columns
    total = rows * height + style.HEADING_INCHES + KEY_INCHES * keyed
    figure, panels = heading.sheet(title, WIDTH, total), []
    for index in range(count):
        row, column = divmod(index, columns)
        box = (column * width + 0.65, (rows - 1 - row) * height + 0.5, width - 0.85, height - 0.8)
        panels.append(figure.add_axes(tuple(np.divide(box, (WIDTH, total) * 2))))
    return figure, panels


def key(figure: Figure, entries: Mapping[str, Artist]) -> None:
    """Name these artists in one row under the heading."""
    corner = (0.012, 1 - (style.HEADING_INCHES + 0.05) / figure.get_figheight())
    room = KEY_LETTERS - 7 * len(entries)
    fitting = (n for n in range(60, 12, -1) if sum(min(len(e), n) for e in entries) <= room)
    longest = next(fitting, 12)
    names = [style.shorten(name, longest) for name in entries]
    place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": corner, "borderaxespad": 0}
    figure.legend(entries.values(), names, ncols=len(entries), columnspacing=1.3, **place)


def curve(axes: Axes, x: ArrayLike, values: Columns, index: int, **look: Any) -> Line2D:
    """Draw the ``estimate`` of `values` in the palette's colour `index`, over its interval."""
    colour, dash = (options[index % len(options)] for options in (style.COLOURS, style.DASHES))
    estimate, lower, upper = (np.asarray(values[c], float) for c in ("estimate", "lower", "upper"))
    top = 10 * HEADROOM * largest(estimate)
    band = np.clip([lower, upper], -top, top)
    axes.fill_between(x, *band, color=colour, alpha=style.BAND_OPACITY, linewidth=0)
    known = np.pad(~np.isnan(estimate), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # no line reaches a value between two gaps
    if alone.any() and "marker" not in look:
        look |= {"marker": ".", "markevery": alone.tolist()}
    return axes.plot(x, estimate, dash, color=colour, **look)[0]


def largest(values: ArrayLike) -> float:
    """The largest value that can be drawn, or 0."""
    return float(np.max(np.asarray(values), initial=0.0, where=np.abs(np.asarray(values)) < 1e100))


def fit_height(axes: Axes, estimate: ArrayLike, upper: ArrayLike) -> None:
    """Let the y axis run from zero to above the estimates, and as far as is sensible to `upper`."""
    top = max(largest(estimate), min(largest(upper), HEADROOM * largest(estimate)))
    axes.set_ylim(-1.05 * largest(-np.asarray(estimate)), 1.05 * top or 1.0)


def mark(
    axes: Axes,
    heading: Heading,
    series: str,
    *,
    upright: bool = False,
    unit: float = 1.0,
    prefix: str = "",
) -> None:
    """Draw and name the reference points of a `series`, in multiples of `unit`, if it has any.

    The lines are level, or else `upright`. Call this once the axis has its limits, which it widens.
    """
    names: dict[float, list[str]] = {}
    for name, value in heading.marks.get(series, {}).items():
        names.setdefault(value / unit, []).append(prefix + name)
    if not names:
        return
    low, high = axes.get_xlim() if upright else axes.get_ylim()
    (axes.set_xlim if upright else axes.set_ylim)(low, max(high, 1.12 * max(names)))
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5}
    look: dict[str, Any] = {"color": style.ALARM, "size": 7.5, "bbox": box, "zorder": 1.9}
    for at, value in enumerate(sorted(names)):
        line = axes.axvline if upright else axes.axhline
        line(value, color=style.ALARM, linestyle=("--", "-.", ":")[at % 3], linewidth=0.8)
        # Each name has its own place along its line, so that close lines stay legible.
        along, text = 0.01 + 0.2 * at, " = ".join(names[value])
        if upright:
            axes.annotate(
                text, (value, 0.86 - 0.08 * at), (3, 0), ("data", "axes fraction"), POINTS, **look
            )
        else:
            axes.annotate(text, (along, value), (0, 2), ("axes fraction", "data"), POINTS, **look)


def dress(axes: Axes, title: str, x_label: str, *, whole: bool = True) -> None:
    """Give a panel its title, which names the y axis, and its ticks, `whole` numbers along x."""
    # Fixed positions spare Matplotlib from measuring every tick label to find them.
    axes.set_title(style.shorten(title, 50), loc="left", y=1.0)
    axes.set_xlabel(x_label)
    axes.xaxis.set_label_coords(0.5, -0.25 / (axes.bbox.height / axes.figure.dpi))
    axes.yaxis.set_label_coords(0.0, 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=whole, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:g}" if whole else style.number)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.set_major_formatter(style.number)
    axes.grid(axis="y", color=style.FAINT)
    axes.set_axisbelow(True)
