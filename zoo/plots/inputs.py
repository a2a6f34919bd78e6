"""Figures of what goes into an assessment: catches, indices and the life history.

The estimated stock at age is drawn in the same way.
"""

from collections.abc import Iterator, Sequence

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from zoo.observations import Observation
from zoo.plots import style
from zoo.plots.axes import dress, fit_height, grid, largest
from zoo.plots.style import Heading

LIFE_HISTORY = {
    "stock_weight": "Weight in the stock",
    "weight": "Weight",
    "catch_weight": "Weight in the catch",
    "maturity": "Maturity",
    "fecundity": "Fecundity",
    "natural_mortality": "Natural mortality",
    "landed_fraction": "Share of the catch that is landed",
}
MOST_PANELS = 12
Panel = tuple[str, xr.DataArray]


def observations(
    sources: Sequence[Observation], data: xr.Dataset, heading: Heading
) -> Figure | None:
    """Each source over the years, and the catch if the model takes that as known."""
    panels: list[Panel] = []
    if "catch" in data and not any(source.kind == "catch" for source in sources):
        panels += _distinct("Catch", data["catch"])
    for source in sources:
        name, values = source.fleet + f": {source.kind}", source.observed
        name = source.fleet if source.fleet.lower() == source.kind else name
        if source.kind != "weight" and "year" in values.dims:
            rest = [dim for dim in values.dims if dim not in ("year", "age", "length")]
            panels.append((name, values.sum(rest, min_count=1) if rest else values))
    panels = [panel for panel in panels if panel[1].notnull().any()]
    if not panels:
        return None
    figure, axes = grid(heading, "Catches, indices and compositions", len(panels), 2.4)
    for one, (name, values) in zip(axes, panels, strict=True):
        if values.ndim == 2:
            _bubbles(one, name, values)
        else:
            known = values.dropna("year")
            one.plot(known["year"], known, ".-", color=style.COLOURS[0], linewidth=1)
            fit_height(one, known, 0.0)
            dress(one, name, "Year")
    return figure


def _bubbles(axes: Axes, name: str, values: xr.DataArray) -> None:
    """Areas in proportion to each value over its own age's mean, which shows the cohorts."""
    (up,) = (str(dim) for dim in values.dims if dim != "year")
    values = values.transpose("year", up).dropna(up, how="all").dropna("year", how="all")
    table = np.nan_to_num(values.values).clip(0)
    mean = table.sum(axis=0) / values.count("year").values
    ratio = np.divide(table, mean, out=np.zeros(table.shape), where=mean > 0)
    x, y = np.meshgrid(values["year"].values, values[up].values, indexing="ij")
    width, height = 72 * np.asarray(axes.bbox.size) / axes.figure.dpi
    room = min(width / (np.ptp(x) + 2), height / (table.shape[1] + 1), 9.0)
    axes.scatter(x, y, room**2 * ratio.clip(max=8), style.COLOURS[0], alpha=0.55, linewidths=0)
    dress(axes, f"{name}, by {up}", "Year")
    axes.yaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.margins(y=0.1)
    axes.grid(False)


def life_history(data: xr.Dataset, heading: Heading) -> Figure | None:
    """Weights, maturity and so on: a line for each age if they change, or else one over ages."""
    panels: list[Panel] = []
    for name, words in LIFE_HISTORY.items():
        if name in data and "age" in data[name].dims:
            values = data[name].where(data[name] > 0) if "weight" in name else data[name]
            if name != "landed_fraction" or (values < 1).any():
                panels += _distinct(words, values)
    if not panels:
        return None
    title = "Life history" + f": the first {MOST_PANELS} tables" * (len(panels) > MOST_PANELS)
    figure, axes = grid(heading, title, len(panels[:MOST_PANELS]), 2.4)
    for one, (name, values) in zip(axes, panels, strict=False):
        if "year" in values.dims and (values.max("year") > values.min("year")).any():
            _by_age(one, values.transpose("age", "year"))
            dress(one, name, "Year")
        else:
            values = values.mean("year") if "year" in values.dims else values
            one.plot(values["age"], values, ".-", color=style.COLOURS[0], linewidth=1)
            dress(one, f"{name}, in all years", "Age")
        fit_height(one, values, 0.0)
    return figure


def stock_at_age(numbers: xr.DataArray, f: xr.DataArray, rate: str, heading: Heading) -> Figure:
    """The estimated numbers and fishing by year and age, drawn as the data are."""
    figure, (left, right) = grid(heading, "The stock by age", 2, 3.2)
    _bubbles(left, "Numbers", numbers)
    _by_age(right, f.transpose("age", "year"))
    fit_height(right, f, 0.0)
    dress(right, f"{rate}, by age", "Year")
    return figure


def _by_age(axes: Axes, values: xr.DataArray) -> None:
    """A line for each age, darker for the older. Those that have room are named at their ends."""
    values = values.dropna("age", how="all")
    years, ages = values["year"].values, values["age"].values
    shades = matplotlib.colormaps["viridis"](np.linspace(0.85, 0.0, len(ages)))
    lines = [np.column_stack([years, row]) for row in values.values]
    axes.add_collection(LineCollection(lines, colors=shades, linewidths=1))
    axes.set_xlim(years[0], years[-1] + 0.01)
    gap, taken = 0.065 * largest(values.values), list[float]()
    for age, row, shade in zip(ages, values.values, shades, strict=True):
        end = row[~np.isnan(row)][-1]
        if all(abs(end - other) > gap for other in taken):
            taken.append(end)
            axes.text(years[-1], end, f" {age}", color=shade, size=7, va="center")


def _distinct(words: str, values: xr.DataArray) -> Iterator[Panel]:
    """A table's part for each fleet, sex and so on, unless it is empty or repeats another."""
    rest = [dim for dim in values.dims if dim not in ("year", "age")]
    alike = [dim for dim in rest if values.equals(values.isel({dim: 0}).broadcast_like(values))]
    values = values.isel(dict.fromkeys(alike, 0), drop=True)
    rest = [dim for dim in rest if dim not in alike]
    for label, part in style.split(values.to_dataset(name="values"), rest):
        if (part["values"] > 0).any():
            yield words + f": {label}" * bool(label), part["values"]
