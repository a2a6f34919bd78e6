"""Figures of Markov chains: their ranks, their energy, and where they diverged."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from inference.diagnostics.chains import bfmi, rank_shares
from zoo.plots import style
from zoo.plots.axes import dress, grid, key
from zoo.plots.comparisons import name_panel, small_panels
from zoo.plots.style import Heading

BINS, MOST_CHAINS = 20, 8


def ranks(draws: Mapping[str, np.ndarray], heading: Heading) -> Figure:
    """For each quantity, a histogram of each chain's ranks, one above another."""
    figure, panels = small_panels(heading, "Ranks of each chain's draws", len(draws), named=True)
    entries = {}
    for axes, (name, values) in zip(panels, draws.items(), strict=True):
        shares = rank_shares(values, BINS)[:MOST_CHAINS]
        step, edges = max(1.7, 1.05 * shares.max()), np.linspace(0, 1, BINS + 1)
        floors = -step * np.arange(len(shares))
        for chain, (row, floor) in enumerate(zip(shares, floors, strict=True)):
            colour = style.COLOURS[chain % len(style.COLOURS)]
            entries[f"chain {chain + 1}"] = axes.stairs(
                floor + row, edges, baseline=floor, fill=True, color=colour, alpha=0.75
            )
        even = axes.hlines(floors + 1, 0, 1, color=style.INK, linewidth=0.6, linestyle="--")
        axes.set(xlim=(0, 1), ylim=(floors[-1], step), xticks=[], yticks=[])
        axes.spines["left"].set_visible(False)
        name_panel(axes, name)
    key(figure, {**entries, "if they agree": even})
    return figure


def energy(values: np.ndarray, heading: Heading) -> Figure:
    """The spread of the energy, beside that of its changes from one draw to the next."""
    figure, (axes,) = grid(heading, "Energy of the sampler", 1, 2.8, keyed=True)
    parts = {
        "energy, less its mean": values - values.mean(axis=1, keepdims=True),
        "change from one draw to the next": np.diff(values),
    }
    reach = max(np.quantile(np.abs(part), 0.999) for part in parts.values()) or 1.0
    entries: dict[str, Artist] = {}
    for (name, part), colour in zip(parts.items(), style.COLOURS, strict=False):
        heights, edges = np.histogram(part, 50, (-reach, reach), density=True)
        alpha, width = (1.0, 1.8) if entries else (0.4, 0.0)
        entries[name] = axes.stairs(
            heights, edges, color=colour, fill=not entries, alpha=alpha, lw=width
        )
    each = ", ".join(f"{value:.2f}" for value in bfmi(values)[:6])
    dress(axes, f"BFMI by chain: {each}", "Energy", whole=False)
    axes.set_yticks([])
    key(figure, entries)
    return figure


def divergences(draws: Mapping[str, np.ndarray], diverging: np.ndarray, heading: Heading) -> Figure:
    """The first quantity against each of the others, or against the draw's number if alone."""
    (across, x), *others = draws.items()
    others = others or [("Draw", np.indices(x.shape)[1])]
    figure, panels = grid(heading, "Where the sampler diverged", len(others), 3.0, keyed=True)
    for axes, (up, y) in zip(panels, others, strict=True):
        faint = partial(axes.plot, color=style.COLOURS[0], alpha=0.25, ms=3, markeredgewidth=0)
        entries = {
            "draws": faint(x[~diverging], y[~diverging], "o")[0],
            "divergent": axes.plot(x[diverging], y[diverging], "x", color=style.ALARM)[0],
        }
        dress(axes, up, style.shorten(across, 60), whole=False)
    key(figure, entries)
    return figure
