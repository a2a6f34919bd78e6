"""Figures of a cross-validation, from its table of terms."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from inference.pareto import MOST_K
from zoo.plots import style
from zoo.plots.axes import dress, grid, key
from zoo.plots.style import Heading

MOST_NAMED = 6
K_RANGE = (-0.5, 1.5)


def of_terms(
    table: pd.DataFrame, along: str, by: str, heading: Heading, title: str
) -> dict[str, Figure]:
    """Each term's score and its Pareto k, placed `along` one label and coloured `by` another."""
    timed = along in table and bool(table[along].notna().all())
    table = table.assign(
        x=table[along].astype(float) if timed else 1.0 + np.arange(len(table)),
        kind=table[by] if by in table and table[by].nunique() <= MOST_NAMED else "term",
        each=table["elpd"] / table["n"],
        k=table["pareto_k"].fillna(K_RANGE[1]).clip(*K_RANGE),
    )
    x_label = along.capitalize() if timed else "Term"
    scores, (axes,) = grid(heading, f"{title}: the scores", 1, 3.4, keyed=True)
    key(scores, _points(axes, table, "each"))
    dress(axes, "Log predictive density for each observation", x_label)
    shapes, (axes,) = grid(heading, f"{title}: the weights", 1, 3.0, keyed=True)
    key(shapes, _points(axes, table, "k"))
    axes.axhline(MOST_K, color=style.ALARM, linewidth=0.8)
    axes.set_ylim(K_RANGE[0] - 0.1, K_RANGE[1] + 0.1)
    dress(axes, "Pareto k, with any refits at the top", x_label)
    return {"elpd": scores, "pareto_k": shapes}


def _points(axes: Axes, table: pd.DataFrame, column: str) -> dict[str, Artist]:
    entries: dict[str, Artist] = {}
    size = 3.5 if len(table) > 100 else 5.5
    for index, (name, part) in enumerate(table.groupby("kind", sort=False)):
        colour, marker = (own[index % len(own)] for own in (style.COLOURS, style.MARKERS))
        entries[str(name)] = axes.plot(part["x"], part[column], marker, color=colour, ms=size)[0]
    marks = {
        "refitted": (table["refitted"], "o", "black"),
        "UNRELIABLE": (~table["reliable"], "x", style.ALARM),
    }
    for name, (chosen, marker, colour) in marks.items():
        if chosen.any():
            x, y = table.loc[chosen, "x"], table.loc[chosen, column]
            entries[name] = axes.plot(x, y, marker, color=colour, mfc="none", ms=9)[0]
    return entries
