"""Figures of the bias that the Laplace approximation leaves in parameters and in series."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from inference.marginal.standard_errors import Z_95
from zoo.plots import style
from zoo.plots.axes import WIDTH, dress, grid
from zoo.plots.style import Heading

MOST_ROWS, ROW_INCHES, NAME_INCHES = 45, 0.17, 2.6


def biases(table: pd.DataFrame, small: float, heading: Heading) -> Figure:
    """Each parameter's bias in standard errors. Of very many, only the largest are shown."""
    shown = table.loc[table["bias_in_se"].abs().nlargest(MOST_ROWS).index.sort_values()]
    which = f"The {len(shown)} largest biases" if len(shown) < len(table) else "Bias"
    title, rows = f"{which} from the Laplace approximation", np.arange(len(shown))
    height = ROW_INCHES * max(len(shown), 6)
    total = height + 0.55 + style.HEADING_INCHES
    figure = heading.sheet(title, WIDTH, total)
    box = (NAME_INCHES, 0.5, WIDTH - NAME_INCHES - 0.3, height)
    axes = figure.add_axes(tuple(np.divide(box, (WIDTH, total) * 2)))
    axes.axvspan(-small, small, color=style.FAINT, linewidth=0)
    axes.axvline(0, color=style.INK, linewidth=0.8)
    reach = Z_95 * shown["bias_se"] / shown["se"]
    axes.errorbar(shown["bias_in_se"], rows, xerr=reach, fmt="o", ms=3.5, color=style.COLOURS[0])
    axes.set_yticks(rows, [style.shorten(name, 38) for name in shown["parameter"]], size=8)
    axes.set(ylim=(len(shown) - 0.4, -0.6), xlabel="Bias, in standard errors")
    return figure


def corrections(table: pd.DataFrame, labels: Mapping[str, str], heading: Heading) -> Figure:
    """The relative change that bias correction makes to each series."""
    figure, panels = grid(heading, "Change made by bias correction", len(labels), 2.3)
    for axes, (site, label) in zip(panels, labels.items(), strict=True):
        part = table[table["site"] == site]
        axes.plot(part["year"].to_numpy(float), part["change"], color=style.COLOURS[0])
        axes.axhline(0, color=style.INK, linewidth=0.8)
        dress(axes, label, "Year")
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    return figure
