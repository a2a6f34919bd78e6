"""The three curves of a variance profile on a grid, and the penalised likelihood's own maximum."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from scipy import optimize

from inference.marginal.objective import Point
from inference.profiles.parameters import Axis
from inference.profiles.surface import Surface
from inference.progress import Progress

if TYPE_CHECKING:
    import xarray as xr

SCALE = (
    "Fixed effects are integrated on the real line (as a log beside one bound, a logit between "
    "two) with that map's Jacobian, so one without a prior is flat on the scale that the model "
    "gives it."
)
OTHERS = (
    " The other hyperparameters ({}) maximise the marginal likelihood at each point, and the "
    "penalised curve moves with them."
)
STEPS = (0.15, 0.15, 0.15, 0.15, 0.2, 0.2, 0.3, 0.3, 0.4, 0.5, 0.5, 1.0)
"""The walk in search of the penalised maximum. In a log, it ends at a factor of 55."""


def on_grid(
    surface: Surface, axes: Sequence[Axis], grids: Sequence[np.ndarray], progress: Progress
) -> dict[tuple[int, ...], Point | None]:
    """The point at each cell of a grid of natural values, solved outwards from the optimum."""
    positions = [axis.position for axis in axes]
    lines = [list(map(axis.coefficient, grid)) for axis, grid in zip(axes, grids, strict=True)]
    cells = {
        cell: [line[at] for line, at in zip(lines, cell, strict=True)]
        for cell in product(*(range(len(line)) for line in lines))
    }
    centre = surface.best.theta[positions]
    points: dict[tuple[int, ...], Point | None] = {}
    for cell in sorted(cells, key=lambda cell: float(np.linalg.norm(cells[cell] - centre))):
        progress(f"Profiling: point {len(points) + 1} of {len(cells)}")
        points[cell] = surface.at(positions, cells[cell])
    return points


def penalised_maximum(surface: Surface, position: int, on_boundary: bool) -> float:
    """The nearest local maximum of the penalised likelihood in one element of θ.

    It is infinite if the penalised likelihood keeps rising, and NaN if a refit failed.
    """

    def height(coefficient: float) -> float:
        point = surface.at([position], [coefficient])
        if point is None:
            raise ValueError("no fit")
        return point.joint

    centre = float(surface.best.theta[position])
    if on_boundary:
        return np.sign(centre) * np.inf
    unit = float(np.clip(surface.se[position] / STEPS[0], None, max(1.0, abs(centre) / 10)))
    unit = max(unit, 0.5)
    try:
        side = -1.0 if height(centre - unit * STEPS[0]) < height(centre) else 1.0
        path = centre + side * unit * np.cumsum([-STEPS[0], STEPS[0], *STEPS])
        path[1] = centre
        for before, here, after in zip(path, path[1:], path[2:], strict=False):
            if height(after) > height(here):
                bounds, options = sorted([before, after]), {"xatol": 1e-2 * unit}
                return optimize.minimize_scalar(height, bounds=bounds, options=options).x
    except ValueError:
        return np.nan
    return side * np.inf


def dataset(
    axes: Sequence[Axis],
    grids: Sequence[np.ndarray],
    points: Mapping[tuple[int, ...], Point | None],
    figures: Mapping[str, Sequence[float]],
) -> "xr.Dataset":
    """The curves over the grid, NaN where a point failed, and `figures` for each parameter."""
    import xarray as xr

    names, curves = [axis.name for axis in axes], np.full((*map(len, grids), 3), np.nan)
    for cell, point in points.items():
        if point is not None:
            curves[cell] = -point.value, -point.joint, point.log_det
    curves = np.moveaxis(curves, -1, 0)
    fixed, own = axes[0].joint.fixed, [axis.position for axis in axes]
    others = dict.fromkeys(name.partition("[")[0] for name in np.delete(fixed.labels, own))
    scale = SCALE + OTHERS.format(", ".join(others)) * bool(others)
    labels = "log_marginal", "log_penalised", "log_det_hessian"
    return xr.Dataset(
        {label: (names, curve) for label, curve in zip(labels, curves, strict=True)}
        | {"failed": (names, np.isnan(curves[0]))}
        | {label: (["parameter"], np.array(values)) for label, values in figures.items()},
        coords={"parameter": names, **dict(zip(names, grids, strict=True))},
        attrs={"scale": scale},
    )


def remarks(curves: "xr.Dataset", correlation: np.ndarray) -> list[str]:
    """Sentences on failed points, open intervals and ridges."""
    names, notes = curves["parameter"].values.tolist(), []
    if failed := int(curves["failed"].sum()):
        notes.append(
            f"No mode was found at {failed} of the profile's {curves['failed'].size} points, "
            "which are marked and left empty."
        )
    for name, lower, upper in zip(names, curves["lower"], curves["upper"], strict=True):
        if np.isnan([lower, upper]).any():
            notes.append(f"An end of the interval of {name} is unknown, because a refit failed.")
    for i, j in np.argwhere(np.triu(np.abs(correlation) > 0.9, 1)):
        notes.append(
            f"{names[i]} and {names[j]} lie on a ridge, with a correlation of "
            f"{correlation[i, j]:.2f}: the data hardly tell them apart."
        )
    return notes
