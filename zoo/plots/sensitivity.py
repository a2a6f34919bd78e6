"""Figures of what the priors do."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import gaussian_filter1d

from inference import Problem
from inference.diagnostics.sensitivity import PriorSensitivity
from inference.model.labels import scale_of, to_natural
from zoo.plots import style
from zoo.plots.axes import WIDTH
from zoo.plots.panels import Scale
from zoo.plots.style import Heading

MOST_PARAMETERS, MOST_QUANTITIES, COLUMNS, BINS = 32, 4, 4, 200
WIDE = 30.0
"""A positive parameter has a log scale if its prior spans this factor."""


def of_sensitivity(
    found: PriorSensitivity, problem: Problem, heading: Heading
) -> dict[str, Figure]:
    """The ``effects`` of the priors, if there are any quantities, and the ``marginals``."""
    effects = {"effects": _effects(found, heading)} if len(found.effects) else {}
    return effects | {"marginals": _marginals(found, problem, heading)}


def _effects(found: PriorSensitivity, heading: Heading) -> Figure:
    table = found.effects
    most = table.groupby("quantity")["sensitivity"].max().nlargest(MOST_QUANTITIES).index
    parts = list(table[table["quantity"].isin(most)].groupby("quantity", sort=False))
    pairs = found.priors[["prior", "label"]].to_numpy()
    names = [style.shorten(f"{label} ({name})" if label else name, 44) for name, label in pairs]
    height, left = 0.24 * len(names) + 0.2, 3.1
    total, width = height + 1.0 + style.HEADING_INCHES, (WIDTH - left) / len(parts)
    figure = heading.sheet("What doubling the weight of each prior does", WIDTH, total)
    reach = 1.1 * max(table["shift"].abs().max(), 0.2)
    for column, (quantity, part) in enumerate(parts):
        box = (left + column * width, 0.65, width - 0.25, height)
        axes = figure.add_axes(tuple(np.divide(box, (WIDTH, total) * 2)))
        fills = [style.COLOURS[0] if moves else "none" for moves in part["moves"]]
        axes.barh(range(len(part)), part["shift"], 0.6, color=fills, edgecolor=style.COLOURS[0])
        axes.axvline(0.0, color=style.INK, linewidth=0.7)
        axes.set(xlim=(-reach, reach), ylim=(len(names) - 0.4, -0.6))
        axes.set_yticks(range(len(names)), [""] * len(names) if column else names)
        axes.set_title(style.shorten(str(quantity), 24), loc="left")
    middle = (left + WIDTH) / 2 / WIDTH
    figure.text(middle, 0.12 / total, "Change in the mean, in posterior sds", ha="center")
    return figure


def _marginals(found: PriorSensitivity, problem: Problem, heading: Heading) -> Figure:
    table = found.parameters.assign(rank=found.parameters.groupby("prior")["contraction"].rank())
    # Each prior gets its turn, so that one long vector does not take every panel.
    table = table.sort_values(["conflict", "rank", "contraction"], ascending=[False, True, True])
    table = table.head(MOST_PARAMETERS).sort_index()
    rows, (width, height) = -(-len(table) // COLUMNS), (WIDTH / COLUMNS, 1.5)
    total = rows * height + style.HEADING_INCHES
    figure, key = heading.sheet("Priors and posteriors", WIDTH, total), dict[str, Artist]()
    for index, row in enumerate(table.itertuples()):
        line, column = divmod(index, COLUMNS)
        box = (column * width + 0.2, (rows - 1 - line) * height + 0.3, width - 0.4, height - 0.8)
        axes = figure.add_axes(tuple(np.divide(box, (WIDTH, total) * 2)))
        draws = [
            to_natural(problem, row.prior, own[row.element])
            for own in (found.posterior_draws, found.prior_draws)
            if row.element in own
        ]
        ends = np.array(
            [np.quantile(d, s) for d, s in zip(draws, ((0.001, 0.999), (0.03, 0.97)), strict=False)]
        )
        wide = scale_of(problem, row.prior) == "log" or ends.max() > WIDE * ends.min()
        log = bool(wide and all((values > 0).all() for values in draws))
        posterior, *prior = (_density(values, log) for values in draws)
        for x, y in prior:
            key["prior"] = axes.fill_between(x, y, color="#999999", alpha=0.35, linewidth=0)
        colour = style.ALARM if row.conflict else style.COLOURS[0]
        key["in conflict" if row.conflict else "posterior"] = axes.plot(*posterior, color=colour)[0]
        axes.set(xscale="log" if log else "linear", ylim=(0, 1.05), yticks=[])
        if ends.min() < ends.max():
            axes.set_xlim(ends.min(), ends.max())
        axes.minorticks_off()
        near = (
            Scale.around(ends, log=True).ticks
            if log
            else MaxNLocator(4).tick_values(*axes.get_xlim())
        )
        ticks = [tick for tick in near if ends.min() <= tick <= ends.max()]
        ticks = ticks[:: 1 + (len(ticks) > 4)]
        axes.set_xticks(ticks, [style.number(tick) for tick in ticks], size=8)
        axes.spines["left"].set_visible(False)
        what, _, where = (row.label or row.element).partition(", ")
        said = "" if pd.isna(row.contraction) else f"contraction {row.contraction:.2f}"
        words = [style.shorten(part, 34) for part in (what, where, said) if part]
        axes.set_title("\n".join(words), loc="left", size=8, y=1.0, pad=3)
    heading.key(figure, key)
    return figure


def _density(draws: np.ndarray, log: bool) -> tuple[np.ndarray, np.ndarray]:
    """A smooth density of the draws, or of their logs, whose peak is 1."""
    values = np.log(draws) if log else draws
    values = values[np.isfinite(values)]
    low, quartile, upper, high = np.quantile(values, (0.001, 0.25, 0.75, 0.999))
    reach = 8 * (upper - quartile)  # a heavy tail would leave no bins for the middle
    span = max(low, quartile - reach), min(high, upper + reach)
    counts, edges = np.histogram(values, BINS, span)
    width = 0.8 * (upper - quartile) * len(values) ** -0.2 / (edges[1] - edges[0])
    x, y = (edges[1:] + edges[:-1]) / 2, gaussian_filter1d(counts * 1.0, max(width, 1.0))
    return np.exp(x) if log else x, y / y.max()
