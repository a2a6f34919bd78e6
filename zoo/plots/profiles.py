"""Figures of variance profiles and of likelihood profiles."""

import math
import textwrap
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from inference import Problem
from inference.marginal.standard_errors import Z_95
from inference.model.labels import with_scale
from zoo.plots import style
from zoo.plots.style import Heading
from zoo.wording import penalised_peak

DROP = Z_95**2 / 2
LEVELS = (0, 0.5, 1, 2, 3, 4.5, 6, 9, 13)
BLUE, ORANGE, GREEN = style.COLOURS[:3]


def variance_profile(
    curves: xr.Dataset, objective: float, heading: Heading, problem: Problem | None = None
) -> Figure:
    """The three curves of one parameter, or the contours of each pair of several."""
    names = curves["parameter"].values.tolist()
    if len(names) > 1:
        return _contours(curves, names, objective, heading, problem)
    x, found = curves[names[0]].values, curves.isel(parameter=0)
    estimate, lower, upper, penalised = (
        found[key].item() for key in ("estimate", "lower", "upper", "penalised_estimate")
    )
    figure, panels = heading.grid(f"Variance profile of {names[0]}", 3, columns=3, height=3.6)
    shown = {
        "Log penalised likelihood": (curves["log_penalised"], ORANGE),
        "− ½ log determinant of the Hessian": (-curves["log_det_hessian"] / 2, GREEN),  # noqa: RUF001
        "Log marginal likelihood": (curves["log_marginal"], BLUE),
    }
    for axes, (title, (y, colour)) in zip(panels, shown.items(), strict=True):
        axes.plot(x, y.values, color=colour, marker="o", markersize=2.5)
        axes.set(title=title, xlabel=_axis_label(names[0], problem))
        axes.ticklabel_format(useOffset=False)
        _mark_failures(axes, x[curves["failed"].values])
        axes.set_xlim(axes.get_xlim())
    panels[0].axvline(np.nan_to_num(penalised), color=ORANGE, linestyle="--", linewidth=1)
    _caption(panels[0], penalised_peak(penalised).capitalize())
    _mark_interval(panels[2], estimate, lower, upper, -objective - DROP)
    panels[2].axvline(np.nan_to_num(penalised), color=ORANGE, linestyle="--", linewidth=1)
    _caption(panels[2], f"Peak {estimate:.3g} (95%: {lower:.3g} to {upper:.3g})")
    return figure


def likelihood_profile(
    curves: xr.Dataset, heading: Heading, problem: Problem | None = None
) -> Figure:
    """The rise in the objective, and in each of its parts, as one parameter moves."""
    name, x = curves.attrs["parameter"], curves["value"].values
    figure, (total, parts) = heading.grid(f"Likelihood profile of {name}", 2, columns=2, height=4.2)
    total.plot(x, curves["objective"] - curves["minimum"], color=BLUE, marker="o", markersize=2.5)
    total.set(title="Rise in the objective", xlabel=_axis_label(name, problem))
    total.set_xlim(total.get_xlim())
    estimate, lower, upper = (curves[key].item() for key in ("estimate", "lower", "upper"))
    _mark_interval(total, estimate, lower, upper, DROP)
    _mark_failures(total, x[curves["failed"].values])
    _caption(total, f"Least at {estimate:.4g} (95%: {lower:.4g} to {upper:.4g})")
    for index, source in enumerate(curves["source"].values):
        y = curves["part"].values[:, index]
        colour = style.COLOURS[index % len(style.COLOURS)]
        dash = style.DASHES[index // len(style.COLOURS) % len(style.DASHES)]
        parts.plot(
            x, y - np.fmin.reduce(y), dash, color=colour, label=style.shorten(f" {source}", 32)
        )
    parts.set(title="Rise in each part", xlabel=_axis_label(name, problem))
    parts.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _axis_label(name: str, problem: Problem | None) -> str:
    """The name, with any label that it has in the `problem`."""
    return textwrap.fill(style.shorten(with_scale(problem, name) if problem else name, 100), 40)


def _caption(axes: Axes, text: str) -> None:
    axes.set_xlabel(f"{axes.get_xlabel()}\n{text}", linespacing=1.6)


def _mark_interval(axes: Axes, estimate: float, lower: float, upper: float, level: float) -> None:
    ends = np.clip([lower, upper], *axes.get_xlim())
    if np.isfinite(ends).all():
        axes.axvspan(*ends, color=BLUE, alpha=0.12, linewidth=0)
    axes.axvline(estimate, color=BLUE, linewidth=1)
    axes.axhline(level, color=style.INK, linestyle=":", linewidth=0.8)


def _mark_failures(axes: Axes, x: np.ndarray) -> None:
    if len(x):
        place: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "label": "no mode found"}
        axes.legend(handles=axes.plot(x, np.full(len(x), 0.03), "x", color=style.ALARM, **place))


def _contours(
    curves: xr.Dataset,
    names: list[str],
    objective: float,
    heading: Heading,
    problem: Problem | None,
) -> Figure:
    pairs = list(combinations(names, 2))
    columns = min(math.ceil(math.sqrt(len(pairs))), 3)
    title = "Variance profile: fall in the log marginal likelihood"
    figure, panels = heading.grid(title, len(pairs), columns=columns, height=5.6 / columns**0.6)
    for axes, (across, up) in zip(panels, pairs, strict=True):
        others = [name for name in names if name not in (across, up)]
        fall = -objective - curves["log_marginal"].max(others).transpose(up, across).values
        x, y = np.meshgrid(curves[across].values, curves[up].values)
        if min(fall.shape) > 1 and np.isfinite(fall).any():
            # The root of the fall is nearly linear between points, so its contours are smooth.
            root, levels = np.sqrt(np.maximum(fall, 0.0)), np.sqrt(LEVELS)
            axes.contourf(x, y, root, levels, cmap="Blues_r", vmin=-1.5, corner_mask=False)
            widths = [1.8 if level == 3 else 0.5 for level in LEVELS[1:]]
            look: dict[str, Any] = {"colors": style.INK, "linewidths": widths, "corner_mask": False}
            lines = axes.contour(x, y, root, levels[1:], **look)
            axes.clabel(lines, fmt=lambda level: f"{level**2:.2g}", fontsize=8)
        axes.plot(x, y, ".", color=style.INK, markersize=1)
        axes.plot(x[np.isnan(fall)], y[np.isnan(fall)], "x", color=style.ALARM)
        best = curves["estimate"].sel(parameter=[across, up]).values
        axes.plot(*best, "o", color=ORANGE, markeredgecolor=style.INK, clip_on=False)
        axes.set(xlabel=_axis_label(across, problem), ylabel=_axis_label(up, problem))
    key = {
        "maximum": Line2D(
            [], [], marker="o", color=ORANGE, markeredgecolor=style.INK, linestyle=""
        ),
        "95% region": Line2D([], [], color=style.INK, linewidth=1.8),
    }
    if curves["failed"].any():
        key["no mode found"] = Line2D([], [], marker="x", color=style.ALARM, linestyle="")
    heading.key(figure, key)
    return figure
