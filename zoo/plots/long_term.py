"""The figure of a stock's long-term yield, spawners and risk under a range of F."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from zoo.plots import style
from zoo.plots.axes import curve, dress, fit_height, grid, key, largest, mark
from zoo.plots.style import Heading


def long_term(
    curves: pd.DataFrame,
    points: Mapping[str, float],
    label: Callable[[str], str],
    heading: Heading,
) -> Figure:
    """The `curves` at a constant F and under any rule, with a symbol for each of the F `points`."""
    titles = {"yield": "Yield in the long term", "ssb": f"{label('ssb')} in the long term"}
    if curves["probability_below_limit"].notna().any():
        titles["probability_below_limit"] = "Probability that SSB is below the limit"
    figure, panels = grid(heading, "Long-term reference points", len(titles), 2.8, keyed=True)
    entries = {}
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        for at, (ruled, rows) in enumerate(curves.groupby("rule")):
            ends = {end: rows.get(f"{column}_{end}", rows[column]) for end in ("lower", "upper")}
            name = "with the rule" if ruled else "constant F"
            entries[name] = curve(axes, rows["f"], {"estimate": rows[column], **ends}, at)
        for at, (name, f) in enumerate(points.items()):
            rows = curves[curves["rule"] == name.endswith("rule")]
            look: dict[str, Any] = {"color": style.COLOURS[2 + at], "mec": style.INK, "mew": 0.4}
            y = np.interp(f, rows["f"], rows[column])
            entries[name] = axes.plot(f, y, style.MARKERS[at], clip_on=False, **look)[0]
        axes.set_xlim(0, largest(curves["f"]) or 1.0)
        fit_height(axes, curves[column], curves.get(f"{column}_upper", 0.1))
        mark(axes, heading, column)
        mark(axes, heading, "f", upright=True, prefix="agreed ")
        dress(axes, title, label("f"), whole=False)
    key(figure, entries)
    return figure
