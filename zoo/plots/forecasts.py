"""Figures of a forecast, and of the choice between catch options."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from zoo.plots import style
from zoo.plots.axes import Columns, curve, dress, fit_height, grid, key, mark
from zoo.plots.style import Heading

YEARS_BEFORE = 20


def forecast(
    table: pd.DataFrame,
    fitted: Mapping[str, xr.Dataset],
    past_catch: pd.Series,
    limit: float,
    label: Callable[[str], str],
    heading: Heading,
) -> Figure:
    """Each series over the last years of those that are `fitted`, and the years of the forecast."""
    groups = table.groupby("series", sort=False)
    figure, panels = grid(heading, "Forecast", len(groups), 2.6, keyed=True)
    entries = {}
    for axes, (name, rows) in zip(panels, groups, strict=True):
        shown: list[Columns] = [rows]
        if name in fitted:
            past = fitted[str(name)].isel(year=slice(-YEARS_BEFORE, None))
            entries["estimate"] = curve(axes, past["year"].values, past, 0)
            shown.append(past)
        elif name == "catch":
            caught = past_catch.iloc[-YEARS_BEFORE:]
            shown.append({"estimate": caught, "lower": caught, "upper": caught})
            curve(axes, caught.index, shown[-1], 0)
        entries["forecast"] = curve(axes, rows["year"].to_numpy(), rows, 1, marker="o", ms=3)
        estimate, upper = (np.concatenate([s[c] for s in shown]) for c in ("estimate", "upper"))
        if name == "ssb":
            entries |= _limit(axes, limit, heading)
            estimate = np.append(estimate, limit)
        fit_height(axes, estimate, upper)
        mark(axes, heading, str(name))
        dress(axes, label(str(name)), "Year")
    key(figure, entries)
    return figure


def options(
    table: pd.DataFrame,
    first: int,
    last: int,
    limit: float,
    label: Callable[[str], str],
    heading: Heading,
) -> Figure:
    """What the catch of the `first` year does to SSB, and to its risk up to the `last`."""
    risky = bool(table["probability_below_limit"].notna().any())
    figure, panels = grid(heading, "Catch options", 1 + risky, 3.2, keyed=True)
    x, across = table["catch"].to_numpy(), f"{label('catch')} in {first}"
    ssb = {"estimate": table["ssb"], "lower": table["ssb_lower"], "upper": table["ssb_upper"]}
    entries = {"SSB": curve(panels[0], x, ssb, 0, marker="o", ms=4)}
    entries |= _limit(panels[0], limit, heading)
    fit_height(panels[0], np.append(table["ssb"], limit), table["ssb_upper"])
    mark(panels[0], heading, "ssb")
    dress(panels[0], f"{label('ssb')} in {first + 1}", across, whole=False)
    if risky:
        risks = {first + 1: "probability_below_limit", last: "probability_below_limit_at_end"}
        for at, (year, column) in enumerate(risks.items(), start=1):
            look: dict[str, Any] = {
                "color": style.COLOURS[at],
                "marker": style.MARKERS[at],
                "ms": 4,
            }
            line = panels[1].plot(x, table[column], style.DASHES[at], clip_on=False, **look)
            entries[f"risk in {year}"] = line[0]
        fit_height(panels[1], table[list(risks.values())].to_numpy().clip(0.05), 0.0)
        dress(panels[1], "Probability that SSB is below the limit", across, whole=False)
    key(figure, entries)
    return figure


def _limit(axes: Axes, limit: float, heading: Heading) -> dict[str, Line2D]:
    """The line of the limit, unless that is one of the reference points."""
    if limit in heading.marks.get("ssb", {}).values():
        return {}
    return {"limit": axes.axhline(limit, color=style.ALARM, linestyle=":", linewidth=1.3)}
