"""Figures of residuals: bubbles, normal quantiles, and correlation over years and ages."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import stats

from inference.marginal.standard_errors import Z_95
from zoo.plots import style
from zoo.plots.axes import KEY_INCHES, WIDTH, dress, grid, key
from zoo.plots.style import Heading

NAMES = ("fleet", "kind", "site", "residual", "year")
AREA, LARGEST = 22.0, 6.0
"""A bubble's area for a residual of one, in square points, and the size at which it stops."""
FEW_PANELS, CROWDED = 8, 35
"""So few panels get the whole width each, if one has more years than this."""
MOST_PRINTED = 10
"""Up to so many ages, each correlation is printed in its cell."""
SIGNS: dict[int, dict[str, Any]] = {
    1: {"facecolor": style.COLOURS[0], "edgecolor": "none", "alpha": 0.7},
    -1: {"facecolor": "none", "edgecolor": style.COLOURS[5], "linewidth": 0.9},
}


def of_residuals(
    values: pd.DataFrame, correlations: pd.DataFrame, between_ages: pd.DataFrame, heading: Heading
) -> dict[str, Figure]:
    """The figures for the tables ``values``, ``autocorrelation`` and ``between_ages``."""
    process = values["kind"] == "process"
    parts = {
        "bubbles": (~process, "Residuals of the data"),
        "process": (process, "Process residuals"),
    }
    figures = {
        n: _bubbles(values[rows], t, heading) for n, (rows, t) in parts.items() if rows.any()
    }
    figures |= {"qq": _quantiles(values, heading), "autocorrelation": _lags(correlations, heading)}
    if len(between_ages):
        figures["between_ages"] = _between_ages(between_ages, heading)
    return figures


def _sources(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for (fleet, kind, site), part in table.groupby(list(NAMES[:3]), sort=False):
        alike = table[(table["fleet"] == fleet) & (table["kind"] == kind)]["site"].nunique() > 1
        what = site.rpartition(".")[2].replace("_", " ") if alike else kind
        yield fleet if fleet.lower() == what else f"{style.shorten(fleet, 26)} {what}", part


def _parts(values: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, str | None, str | None]]:
    """Each panel's name and residuals, with what goes across it and up it."""
    for name, source in _sources(values):
        source = source.dropna(axis="columns")
        free = [c for c in source if c not in NAMES and source[c].nunique() > 1]
        x = "year" if "year" in source else free.pop(0) if free else None
        free.sort(key=lambda c: (c not in ("age", "length"), c in ("sex", "region")))
        y = free.pop(0) if free and free[0] not in ("sex", "region") else None
        for (_, *labels), part in source.groupby(["site", *free], sort=False):
            words = [
                v if isinstance(v, str) else f"{c} {v}" for c, v in zip(free, labels, strict=True)
            ]
            cells = part.groupby([c for c in ("site", x, y) if c], sort=False)["residual"]
            pooled = (cells.sum() / np.sqrt(cells.size())).reset_index()
            yield ", ".join([name, *words]), pooled, x, y


def _bubbles(values: pd.DataFrame, title: str, heading: Heading) -> Figure:
    parts = list(_parts(values))
    rows = max(part[y].nunique() if y else 1 for _, part, _, y in parts)
    height = np.clip(1.3 + 0.09 * rows, 2.2, 3.4)
    if (
        len(parts) <= FEW_PANELS
        and max(p[x].nunique() if x else 1 for _, p, x, _ in parts) > CROWDED
    ):
        total = len(parts) * height + style.HEADING_INCHES + KEY_INCHES
        figure, lows = heading.sheet(title, WIDTH, total), height * np.arange(len(parts))[::-1]
        boxes = [
            np.divide((0.65, low + 0.5, WIDTH - 0.85, height - 0.8), (WIDTH, total) * 2)
            for low in lows
        ]
        panels = [figure.add_axes(tuple(box)) for box in boxes]
    else:
        figure, panels = grid(heading, title, len(parts), height, keyed=True)
    for axes, (name, part, x, y) in zip(panels, parts, strict=True):
        _panel(axes, name, part, x, y)
    sizes = {f"{size:+d}": size for size in (-3, -1, 1, 3)}
    key(
        figure,
        {
            n: panels[0].scatter([], [], AREA * abs(s), **SIGNS[s // abs(s)])
            for n, s in sizes.items()
        },
    )
    return figure


def _panel(axes: Axes, name: str, part: pd.DataFrame, x: str | None, y: str | None) -> None:
    def positions(column: str | None) -> np.ndarray:
        if column is None:
            return np.zeros(len(part))
        numeric = pd.api.types.is_numeric_dtype(part[column])
        return part[column].to_numpy(float) if numeric else pd.factorize(part[column])[0] + 1.0

    residual, across = part["residual"].to_numpy(), positions(x)
    up = positions(y) if y else residual
    for sign, look in SIGNS.items():
        chosen = residual * sign > 0
        areas = AREA * np.minimum(np.abs(residual[chosen]), LARGEST)
        axes.scatter(across[chosen], up[chosen], areas, zorder=3, **look)
    dress(axes, name, (x or "").replace("_", " ").capitalize())
    axes.set_ylabel((y or "residual").replace("_", " ").capitalize())
    axes.yaxis.set_label_coords(-0.38 * axes.figure.dpi / axes.bbox.width, 0.5)
    axes.yaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    if y:
        margin = max(0.6, 0.05 * np.ptp(up))
        axes.set_ylim(up.min() - margin, up.max() + margin)
    else:
        axes.vlines(across, 0, residual, color="#999999", linewidth=0.7)
        axes.axhline(0, color=style.INK, linewidth=0.7)
        axes.set_ylim(*np.array([-1.15, 1.15]) * max(3, np.abs(residual).max()))


def _quantiles(values: pd.DataFrame, heading: Heading) -> Figure:
    sources = list(_sources(values))
    figure, panels = grid(heading, "Residuals against normal quantiles", len(sources), 2.3)
    for axes, (name, part) in zip(panels, sources, strict=True):
        residual, n = np.sort(part["residual"].to_numpy()), len(part)
        rank = np.arange(1, n + 1)
        expected = stats.norm.ppf((rank - 0.5) / n)
        band = stats.norm.ppf(stats.beta.ppf([[0.025], [0.975]], rank, n + 1 - rank))
        axes.fill_between(expected, *band, color=style.FAINT, linewidth=0)
        axes.plot(expected, expected, color=style.INK, linewidth=0.8)
        axes.plot(expected, residual, "o", color=style.COLOURS[0], markersize=2.5)
        dress(axes, name, "Standard normal quantile")
        axes.grid(False)
    return figure


def _lags(table: pd.DataFrame, heading: Heading) -> Figure:
    sources = list(_sources(table))
    figure, panels = grid(heading, "Autocorrelation of the residuals", len(sources), 1.9)
    for axes, (name, part) in zip(panels, sources, strict=True):
        known = part[part["pairs"] > 2]
        limit = np.minimum(Z_95 / np.sqrt(known["pairs"]), 1.0)
        axes.bar(known["lag"], 2 * limit, 1.0, -limit, color=style.FAINT)
        axes.bar(known["lag"], known["correlation"], 0.25, color=style.COLOURS[0])
        axes.axhline(0, color=style.INK, linewidth=0.7)
        reach = 1.1 * np.max([0.3, *limit, *known["correlation"].abs().dropna()])
        axes.set(xlim=(0.5, part["lag"].max() + 0.5), ylim=(-reach, reach))
        dress(axes, name, "Years apart")
        axes.set_xticks(part["lag"])
        axes.grid(False)
    return figure


def _between_ages(table: pd.DataFrame, heading: Heading) -> Figure:
    sources = list(_sources(table))
    figure, panels = grid(heading, "Correlation of the residuals between ages", len(sources), 2.6)
    shades = LinearSegmentedColormap.from_list("", [style.COLOURS[5], "white", style.COLOURS[0]])
    for axes, (name, part) in zip(panels, sources, strict=True):
        cells = part.pivot(index="other_age", columns="age", values="correlation")
        x, y = cells.columns.to_numpy(float), cells.index.to_numpy(float)
        if len(part) == 1:  # a lone cell has no neighbour to take its size from
            x, y = x + np.array([-0.5, 0.5]), y + np.array([-0.5, 0.5])
        axes.pcolormesh(x, y, cells.to_numpy(float), cmap=shades, vmin=-1, vmax=1)
        if len(x) <= MOST_PRINTED:
            for row in part.dropna().itertuples():
                words = f"{row.correlation:.2f}"
                axes.text(row.age, row.other_age, words, ha="center", va="center", size=7.5)
        dress(axes, name, "Age")
        axes.yaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
        axes.xaxis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1))
        axes.grid(False)
    return figure
