"""Figures that lay the answers of several methods over one another."""

import math
import textwrap
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import CubicSpline

from inference import Fit
from inference.comparison.compare import element
from inference.comparison.densities import Densities
from inference.comparison.gaps import described, quantities
from inference.comparison.kinds import profile_of, sample_of
from zoo.plots import axes as panels
from zoo.plots import style
from zoo.plots.style import Heading
from zoo.wording import rounded

MOST_MARGINALS, MOST_SERIES, POINTS = 40, 8, 160
PRIOR: dict[str, Any] = {"facecolor": "#DDDDDD", "edgecolor": "#888888", "linewidth": 0.6}


def _look(index: int) -> dict[str, Any]:
    colour, dash = (options[index % len(options)] for options in (style.COLOURS, style.DASHES))
    return {"color": colour, "linestyle": dash}


def marginals(
    rows: pd.DataFrame,
    fits: Mapping[str, Fit],
    reference_name: str,
    yearly: Collection[str],
    densities: Densities,
    heading: Heading,
) -> Figure:
    """A panel for each headline quantity, or for those that differ most if there are too many."""
    rows = rows.assign(size=rows["gap"].abs().fillna(0.0), last=rows["site"].isin(yearly))
    ranked = rows.sort_values(["last", "size"], ascending=False).drop_duplicates("quantity")
    wanted = set(ranked["quantity"][:MOST_MARGINALS])
    shown = rows[rows["quantity"].isin(wanted)].drop_duplicates("quantity")
    title = "Marginal distributions"
    title += f": the {len(shown)} of {len(ranked)} that differ most" * (len(ranked) > len(shown))
    figure, grid = small_panels(heading, title, len(shown), named=bool(shown["label"].any()))
    reference, key = fits[reference_name], dict[str, Artist]()
    for axes, row in zip(grid, shown.itertuples(), strict=True):
        places = _places(fits.values(), row.site, row.quantity)
        x, tops = _window(places, reference, row.site), {}
        for index, (method, fit) in enumerate(fits.items()):
            if (at := places.get(fit)) is None:
                continue
            y = densities.of_fit(fit, row.site, at, x)
            (key[method],) = axes.plot(x, y, linewidth=1.3, **_look(index))
            centre = np.clip(np.ravel(fit.estimate[row.site])[at], x[0], x[-1])
            marker = "^" if x[0] < centre < x[-1] else "<" if centre == x[0] else ">"
            axes.plot(centre, 0, marker, color=_look(index)["color"], markersize=4, clip_on=False)
            tops[method] = panels.largest(y)
        at, highest = places[reference], max(tops.values())
        if not row.last and np.isfinite(y := densities.of_prior(row.site, at, x)).any():
            key["prior"] = axes.fill_between(x, y, zorder=0, **PRIOR)
        usual = tops[reference_name] or highest
        axes.set(xlim=(x[0], x[-1]), ylim=(0, 1.08 * min(highest, 3 * usual) or 1.0), yticks=[])
        name_panel(axes, described(reference, row.site)[at])
        axes.spines["left"].set_visible(False)
        axes.tick_params(labelsize=8)
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(style.number)
    key["estimate"] = grid[0].plot([], [], "^", color=style.INK, markersize=4)[0]
    panels.key(figure, key)
    return figure


def _places(fits: Iterable[Fit], site: str, quantity: str) -> dict[Fit, int]:
    """Where a quantity is within its site, in each fit that has it."""
    named = {fit: quantities(fit, site) for fit in fits}
    return {fit: names.index(quantity) for fit, names in named.items() if quantity in names}


def name_panel(axes: Axes, name: str) -> None:
    """Title a small panel with a quantity's name, over any meaning that follows it in brackets."""
    name, _, meaning = name.partition(" (")
    letters = int(17 * axes.bbox.width / axes.figure.dpi)
    lines = textwrap.wrap(meaning.removesuffix(")"), letters, max_lines=2, placeholder="…")
    axes.set_title(style.shorten(name, 28), loc="left", y=1.0, pad=2 + 9.5 * len(lines), fontsize=9)
    axes.text(0, 1.02, "\n".join(lines), transform=axes.transAxes, size=7.5, va="bottom")


def small_panels(
    heading: Heading, title: str, count: int, *, named: bool
) -> tuple[Figure, list[Axes]]:
    """`count` panels with no room for a y axis, but room for a key and, if `named`, long names."""
    columns = min(count, 4 if count > 9 else 3 if count != 4 else 2)
    rows, width = math.ceil(count / columns), (panels.WIDTH - 0.2) / columns
    inside = 0.65 if columns == 4 else 1.4
    height = inside + 0.6 + 0.27 * named
    total = rows * height + style.HEADING_INCHES + panels.KEY_INCHES
    figure, grid = heading.sheet(title, panels.WIDTH, total), []
    for index in range(count):
        row, column = divmod(index, columns)
        box = (0.25 + column * width, (rows - 1 - row) * height + 0.35, width - 0.35, inside)
        grid.append(figure.add_axes(tuple(np.divide(box, (panels.WIDTH, total) * 2))))
    return figure, grid


def _window(places: Mapping[Fit, int], reference: Fit, site: str) -> np.ndarray:
    """Points that cover every interval, unless one is so wide that it would hide the reference."""

    def ends(fit: Fit) -> np.ndarray:
        at = places[fit]
        low, centre, high = (np.ravel(c[site])[at] for c in (fit.lower, fit.estimate, fit.upper))
        return np.array([low - 0.6 * (centre - low), centre, high + 0.5 * (high - centre)])

    own, every = ends(reference), np.concatenate([ends(fit) for fit in places])
    if np.isfinite(own).all() and (width := own[2] - own[0]) > 0:
        every = np.clip(every, own[0] - width, own[2] + width)
    every = every[np.abs(every) < 1e100]
    low, high = (every.min(), every.max()) if every.size else (0.0, 0.0)
    margin = 0.0 if high > low else 0.5 + abs(high) / 100
    return np.linspace(low - margin, high + margin, POINTS)


def series(
    fits: Mapping[str, Fit], labels: Mapping[str, str], title: str, heading: Heading
) -> Figure:
    """Each series with its interval, by every fit that has it and over all of that fit's years."""
    shown = list(labels.items())[:MOST_SERIES]
    title = f"{title}, with 95% intervals"
    figure, grid = panels.grid(heading, title, len(shown), 2.8, keyed=True)
    key = {}
    for axes, (site, label) in zip(grid, shown, strict=True):
        values = []
        for index, (method, fit) in enumerate(fits.items()):
            if site not in fit.estimate:
                continue
            values.append(part := fit.labelled(site))
            across = str(part["estimate"].dims[0])
            x, look = part[across].values, _look(index)
            key[method] = panels.curve(axes, x, part, index, linewidth=1.4)
            axes.collections[-1].set_alpha(0.3 / len(fits))
            for end in ("lower", "upper"):
                axes.plot(x, part[end].values.clip(-1e100, 1e100), linewidth=0.5, **look)
        estimates, uppers = (
            np.hstack([v[c].values for v in values]) for c in ("estimate", "upper")
        )
        if min(np.fmin.reduce(part["lower"].values) for part in values) >= 0 or across == "year":
            panels.fit_height(axes, estimates, uppers)
        panels.mark(axes, heading, site)
        panels.dress(axes, label, across.capitalize(), whole=x.dtype.kind != "f")
    if len(fits) > 1:
        panels.key(figure, key)
    return figure


def profile(fits: Mapping[str, Fit], densities: Densities, heading: Heading) -> Figure | None:
    """Thorson, Hicks and Methot's Figure 5, with the profile and the other estimates over it."""
    profiled = [fit for fit in fits.values() if profile_of(fit) is not None]
    curves = profile_of(profiled[0]) if profiled else None
    if curves is None or (~curves["failed"]).sum() < 3:
        return None
    names = curves["parameter"].values.tolist()
    title = f"{', '.join(names)} by each method"
    figure, grid = panels.grid(heading, title, len(names), 4.2)
    for axes, name in zip(grid, names, strict=True):
        (site, index), line = element(name), curves[name].values
        at = int(np.ravel_multi_index(index, profiled[0].estimate[site].shape)) if index else 0
        known = {method: fit for method, fit in fits.items() if site in fit.estimate}
        x = _window(dict.fromkeys(known.values(), at), profiled[0], site)
        peak = curves["penalised_estimate"].sel(parameter=name).item()
        if x[0] - np.ptp(x) < peak < x[0] + np.ptp(x) / 20:
            x[0] = peak - np.ptp(x) / 20
        x = np.linspace(max(x[0], 0.0) if line[0] >= 0 else x[0], x[-1], 2 * POINTS)
        heights = curves["log_marginal"].max([other for other in names if other != name]).values
        key, top = dict[str, Artist](), 0.0
        handle: Artist
        for number, (method, fit) in enumerate(known.items()):
            look, place = _look(number), -0.06 * (number + 1)
            low, centre, high = (
                np.ravel(c[site])[at] for c in (fit.lower, fit.estimate, fit.upper)
            )
            if fit is profiled[0]:
                y = _likelihood(line, heights, x)
                (handle,) = axes.plot(x, y, linewidth=2, **look)
            elif sample := sample_of(fit):
                draws = sample.samples[site]
                draws = draws.reshape(draws.shape[0] * draws.shape[1], -1)[:, at]
                counts, edges = np.histogram(draws, int(2.5 * len(draws) ** (1 / 3)), (x[0], x[-1]))
                y = counts / (len(draws) * (edges[1] - edges[0]))
                handle = axes.stairs(y, edges, fill=True, color=look["color"], alpha=0.4)
            else:
                y, handle = np.zeros(1), axes.axvline(centre, linewidth=1.4, **look)
            top = max(top, panels.largest(y))
            bar = {"transform": axes.get_xaxis_transform(), "color": look["color"]}
            place += 0.06 * (len(known) + 1) - 0.025
            axes.plot(np.clip([low, high], x[0], x[-1]), [place] * 2, linewidth=2, **bar)
            axes.plot(centre, place, style.MARKERS[number % len(style.MARKERS)], **bar)
            key[f"{method}: {centre:.3g}"] = handle
        if np.isfinite(y := densities.of_prior(site, at, x)).any():
            key["prior"] = axes.fill_between(x, y, zorder=0, **PRIOR)
        if x[0] < peak < x[-1]:
            key[f"penalised maximum: {peak:.3g}"] = axes.axvline(
                peak, color=style.INK, ls=":", lw=1
            )
        room = 0.06 * len(known) + 0.01
        axes.set(xlim=(x[0], x[-1]), ylim=np.array([-room / (1 - room), 1]) * (1.08 * top or 1))
        words = "Density, over estimates with 95% intervals"
        panels.dress(axes, words, style.shorten(name, 40), whole=False)
        axes.set_yticks([tick for tick in axes.get_yticks() if 0 <= tick <= 1.08 * top])
        axes.legend(key.values(), key.keys(), loc="upper right", frameon=True, edgecolor="none")
    return figure


def _likelihood(line: np.ndarray, heights: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The profile likelihood with an area of one, and with gaps beside points that failed."""
    found = np.isfinite(heights)
    if found.sum() < 2:
        return np.nan * x
    curve = CubicSpline(line[found], heights[found] - heights[found].max(), extrapolate=False)
    fine = np.linspace(line[found][0], line[found][-1], 400)
    y = np.exp(curve(x)) / np.trapezoid(np.exp(curve(fine)), fine)
    return np.where(np.interp(x, line, ~found) > 0, np.nan, y)


def risk(table: pd.DataFrame, methods: Iterable[str], heading: Heading) -> Figure:
    """The probability of SSB below the limit, by year."""
    title = f"Probability that SSB is below {rounded(table['limit'].iloc[0], 5)}"
    figure, (axes,) = panels.grid(heading, title, 1, 2.8, keyed=True)
    key = {}
    for index, method in enumerate(methods):
        if len(rows := table[table["method"] == method]):
            look = _look(index)
            look["marker"] = style.MARKERS[index % len(style.MARKERS)]
            points = rows["year"], rows["probability_below_limit"]
            (key[method],) = axes.plot(*points, clip_on=False, **look)
    panels.dress(axes, "If F stays as it last was", "Year")
    axes.set_ylim(0, np.clip(1.15 * table["probability_below_limit"].max(), 0.05, 1.0))
    panels.key(figure, key)
    return figure
