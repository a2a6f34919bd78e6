"""The several minima that a search found, as a fit keeps them and as a table."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from inference.marginal.search import End
from inference.model.joint import Joint
from inference.results.estimates import Estimates, unnamed_axes

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def minima_details(joint: Joint, minima: list[End]) -> dict[str, "xr.Dataset"]:
    """Along the axis ``minimum``: each one's place and height, and the value of every site."""
    import xarray as xr

    problem, points = joint.problem, [end.optimum.point for end in minima]
    places = xr.Dataset(
        {
            "objective": ("minimum", [end.value for end in minima]),
            "reached": ("minimum", [end.reached for end in minima]),
            "theta": (("minimum", "parameter"), np.array([point.theta for point in points])),
            "u": (("minimum", "effect"), np.array([point.u for point in points])),
        },
        coords={"parameter": np.array(joint.fixed.labels, str)},
    )
    found, values = [joint.describe(point.theta, point.u) for point in points], {}
    for site, shape in joint.reported.shapes.items():
        dims = problem.dims.get(site, unnamed_axes(site, len(shape)))
        values[site] = ("minimum", *dims), np.array([one["value", site] for one in found])
    used = {dim for dims, _ in values.values() for dim in dims} - set(values)
    coords = {dim: np.asarray(labels) for dim, labels in problem.coords.items() if dim in used}
    return {"minima": places, "sites_at_minima": xr.Dataset(values, coords)}


def minima_table(fit: Estimates, series: Iterable[str]) -> "pd.DataFrame | None":
    """A row for each minimum, lowest first, with the last finite value of each of the `series`.

    It is None unless the fit searched from several starts and found a minimum.
    """
    if not {"minima", "sites_at_minima"} <= set(fit.details):
        return None
    table = fit.details["minima"][["objective", "reached"]].to_dataframe().reset_index(drop=True)
    table.insert(0, "minimum", table.index + 1)
    table.insert(2, "rise", table["objective"] - table["objective"].min())
    for site in series:
        rows = fit.details["sites_at_minima"][site].values
        table[f"last_{site}"] = [np.append(np.nan, row[np.isfinite(row)])[-1] for row in rows]
    return table
