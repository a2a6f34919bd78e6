"""A figure of the years that each source of data covers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from zoo.observations import Observation
from zoo.plots import style
from zoo.plots.axes import WIDTH, dress
from zoo.plots.style import Heading

KINDS = ("catch", "index", "composition")
LETTER_INCHES, ROW_INCHES = 0.075, 0.3


def counts(source: Observation) -> pd.Series:
    """How many values a source has in each year."""
    seen = source.observed.notnull()
    seen = seen if source.censored is None else seen | source.censored.astype(bool).values
    by_row = seen.sum([dim for dim in seen.dims if dim != "year"])
    return pd.Series(by_row.values, by_row["year"].values).groupby(level=0).sum()


def coverage(sources: Sequence[Observation], heading: Heading) -> Figure:
    """A row for each source, with a bar in each year for the share of its values that are there."""
    rows = ROW_INCHES * len(sources)
    height = rows + 0.5 + style.HEADING_INCHES
    figure = heading.sheet("Data by year", WIDTH, height)
    labels = [_label(source) for source in sources]
    left = 0.3 + LETTER_INCHES * max(map(len, labels))
    box = left, 0.5, WIDTH - left - 0.2, rows
    axes = figure.add_axes(tuple(np.divide(box, (WIDTH, height) * 2)))
    for row, source in enumerate(sources):
        seen = counts(source)
        corners = np.array([[-0.42, 0], [0.42, 0], [0.42, 0.6], [-0.42, 0.6]])
        bars = [corners * (1, n / seen.max()) + (y, -row - 0.3) for y, n in seen[seen > 0].items()]
        colour = style.COLOURS[KINDS.index(source.kind) if source.kind in KINDS else len(KINDS)]
        axes.add_collection(PolyCollection(bars, facecolors=colour, linewidths=0))
    dress(axes, "", "Year")
    axes.margins(x=0.01)
    axes.autoscale_view()
    axes.set_ylim(0.5 - len(sources), 0.5)
    axes.set_yticks(-np.arange(len(sources)), labels)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    return figure


def _label(source: Observation) -> str:
    what: str = source.kind
    if what == "composition":
        what = next((f"{dim}s" for dim in ("age", "length") if dim in source.observed.dims), what)
    return style.shorten(source.fleet, 28) + f": {what}" * (source.fleet.lower() != what)
