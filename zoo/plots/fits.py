"""Figures of one source of data beside the model's predictions."""

import math
from collections.abc import Hashable

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from zoo.observations import BOUNDS, Observation
from zoo.plots.panels import Panels, Scale
from zoo.plots.style import Heading, split

PREDICTIVE = ("predictive_lower", "predictive_upper")


def figure_name(source: Observation) -> str:
    """What the figure of a source is called. It is made from the site, never from a user's text."""
    return "fit_" + "".join(c if c.isalnum() else "_" for c in source.site.removeprefix("log_"))


def fit_to(source: Observation, values: xr.Dataset, heading: Heading) -> Figure:
    """A figure of `values`, as `zoo.observations.compared` gives them, with any `PREDICTIVE`."""
    if source.kind == "composition":
        return _composition(source, values, heading)
    return _amounts(source, values, heading)


def _amounts(source: Observation, values: xr.Dataset, heading: Heading) -> Figure:
    """Catches or an index over the years, with a panel for each age."""
    years, log = values["year"].values, not np.any(values["observed"].values <= 0)
    if log:  # A prediction of nothing, as before the first tags, has no place on this scale.
        some = values["predicted"] != 0
        values = values.assign(values[["predicted", "lower", "upper"]].where(some))
    parts = _with_data(values, [dim for dim in source.observed.dims if dim != "year"])
    columns = len(parts) if len(parts) < 4 else 2 if len(parts) == 4 else 3
    named = source.fleet.lower() != source.kind
    title = f"Fit to the {source.kind}" + f": {source.fleet}" * named
    height = 3.0 if len(parts) == 1 else 2.4 if len(parts) < 4 else 1.75
    panels = Panels(heading, title, len(parts), columns, height, Scale.around(years, whole=True))
    for label, part in parts:
        observed, predicted, lower, upper = (
            part[name].values for name in ("observed", "predicted", "lower", "upper")
        )
        near = np.maximum(lower, predicted / 3), np.minimum(upper, predicted * 3)
        bounds = [part[name].values for name in BOUNDS if name in part]
        ends = [part[name].values for name in PREDICTIVE if name in part]
        wide = [np.clip(end, predicted / 10, predicted * 10) for end in ends]
        shown = np.concatenate([observed, predicted, *near, *bounds, *wide])
        panels.start(label, Scale.around(shown, log=log))
        for bound in bounds:
            panels.add("bounds", 0, years, bound)
        panels.band(0, years, lower, upper)
        _draw(panels, 0, years, part)
    counted = source.kind == "catch" and "age" in source.observed.dims
    what = source.kind.capitalize() + " in numbers" * counted
    return panels.finish("Year", what + " (log scale)" * log, [""])


def _composition(source: Observation, values: xr.Dataset, heading: Heading) -> Figure:
    """Proportions over ages or lengths, with a panel for each year and a colour for each sex."""
    dims = source.observed.dims
    across = next((dim for dim in ("age", "length") if dim in dims), dims[-1])
    within = [dim for dim in dims if dim == "sex" != across]
    parts = _with_data(values, [dim for dim in dims if dim not in (across, *within)])
    x = values[across].values
    x = x if np.issubdtype(x.dtype, np.number) else np.arange(1, len(x) + 1)
    shown = np.append(0.0, [values[name].values for name in ("observed", "predicted")])
    columns = min(6, math.ceil(math.sqrt(len(parts))))
    title = f"Fit to the proportions at {across}: {source.fleet}"
    height = 1.25 if columns > 3 else 2.2
    panels = Panels(heading, title, len(parts), columns, height, Scale.around(x, whole=True))
    y, groups = Scale.around(shown), []
    for label, part in parts:
        panels.start(label, y, shared=True)
        groups = list(split(part, within))
        for group, (_, curve) in enumerate(groups):
            _draw(panels, group, x, curve)
    return panels.finish(str(across).capitalize(), "Proportion", [name for name, _ in groups])


def _with_data(values: xr.Dataset, dims: list[Hashable]) -> list[tuple[str, xr.Dataset]]:
    parts = list(split(values, dims))
    return [part for part in parts if not np.isnan(part[1]["observed"].values).all()] or parts[:1]


def _draw(panels: Panels, group: int, x: np.ndarray, part: xr.Dataset) -> None:
    observed, censored = part["observed"].values, part["censored"].values.astype(bool)
    if PREDICTIVE[0] in part:
        panels.band(group, x, part[PREDICTIVE[0]].values, part[PREDICTIVE[1]].values, "predictive")
    panels.add("line", group, x, part["predicted"].values)
    for kind, chosen in (("points", ~censored), ("censored", censored)):
        if chosen.any():
            panels.add(kind, group, x[chosen], observed[chosen])
