"""Figures of yearly series with a line for each of several fleets, components or regions."""

from collections.abc import Mapping

import xarray as xr
from matplotlib.figure import Figure

from zoo.plots import style
from zoo.plots.axes import curve, dress, fit_height, grid, key
from zoo.plots.style import Heading


def by_group(title: str, panels: Mapping[str, xr.Dataset], group: str, heading: Heading) -> Figure:
    """A panel for each series, by its label. Each has the axis `group` and one of years."""
    figure, every = grid(heading, f"{title}, with 95% intervals", len(panels), 3.2, keyed=True)
    for axes, (label, values) in zip(every, panels.items(), strict=True):
        (across,) = (dim for dim in values["estimate"].dims if dim != group)
        years, parts = values[across].values, enumerate(style.split(values, [group]))
        entries = {name: curve(axes, years, part, index) for index, (name, part) in parts}
        fit_height(axes, values["estimate"], values["upper"])
        dress(axes, label, "Year")
    key(figure, entries)
    return figure
