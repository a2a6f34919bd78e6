"""Figures of a smoothed table, and of the components that make it."""

from collections.abc import Mapping

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from zoo.plots import style
from zoo.plots.axes import dress, grid, key
from zoo.plots.style import Heading

MOST_SHOWN = 4


def before_and_after(given: xr.DataArray, smoothed: xr.DataArray, kind: str, of: str) -> Figure:
    """Both tables, with a line for each age and then a line for each year."""
    subject = Heading(f"{of}. Lines run from yellow to blue as age or year rises.", True)
    figure, panels = grid(subject, f"{kind.capitalize()} before and after smoothing", 4, 3.0)
    top = 1.05 * np.nanmax([given.values, smoothed.values])
    for row, (across, each) in enumerate((("year", "age"), ("age", "year"))):
        shades = matplotlib.colormaps["cividis"](np.linspace(0.95, 0.05, given.sizes[each]))
        for column, (when, table) in enumerate({"Before": given, "After": smoothed}.items()):
            axes = panels[2 * row + column]
            axes.set_prop_cycle(color=shades)
            axes.plot(table[across], table.transpose(across, each), linewidth=0.9)
            axes.update_datalim([(x, 0) for x in table[across].values])
            axes.set_ylim(0, top or 1.0)
            dress(axes, f"{when}: a line for each {each}", across.capitalize())
    return figure


def components(
    mean_curve: np.ndarray,
    explained: np.ndarray,
    kept: np.ndarray,
    weights: np.ndarray,
    labels: Mapping[str, np.ndarray],
    kind: str,
    of: str,
) -> Figure:
    """The mean, the variance explained, and the leading components that were kept, with scores.

    `kept` has a row for each component, and `weights` a column of its scores. `labels` has those
    of the curves, and then those of their points.
    """
    (each, curves), (across, points) = labels.items()
    figure, panels = grid(Heading(of, True), "Principal components", 4, 2.7, keyed=True)
    mean, shares, functions, scores = panels
    mean.plot(points, mean_curve, color=style.INK)
    dress(mean, f"Mean {'log' if kind == 'weight' else 'logit'} {kind}", across.capitalize())
    leading = 100 * explained[: max(6, len(kept))]
    number = np.arange(1, len(leading) + 1)
    shares.bar(number, leading, color=np.where(number <= len(kept), style.INK, "#AAAAAA"))
    dress(shares, "Variance explained (%), dark if kept", "Component")
    lines = {}
    for at, function in enumerate(kept[:MOST_SHOWN]):
        dash, colour = style.DASHES[at], style.COLOURS[at]
        (lines[f"component {at + 1}"],) = functions.plot(points, function, dash, color=colour)
        scores.plot(curves, weights[:, at], dash, color=colour)
    dress(functions, "Components", across.capitalize())
    dress(scores, "Scores", each.capitalize())
    if lines:
        key(figure, lines)
    return figure
