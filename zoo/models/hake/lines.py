"""The table of parameters, and the checks that it gets in either layout of files.

A line is named by its kind, then any fleet's number and age: ``M``, ``extra_sd 2``, ``step 1 4``.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from zoo.models.hake.priors import BETA, LOGNORMAL, Line

UNSELECTED = -1000
# The kinds that the model uses, each with the least that it can be.
LEAST = {
    **{"M": 0.001, "log_R0": -np.inf, "h": 0.2, "sigma_R": 0.001, "extra_sd": 0.0},
    **{"step": -np.inf, "log_theta": -np.inf, "step_sd": 0.0},
}


def kind_of(name: str) -> str:
    return name.split()[0]


def place_of(name: str) -> tuple[int, int]:
    """The position of the fleet, and the age, that a selectivity line belongs to."""
    _, fleet, age = name.split()
    return int(fleet) - 1, int(age)


def faults(name: str, line: Line, before: Mapping[str, Line]) -> Iterator[tuple[str, str]]:
    """The cause and remedy of whatever is wrong with a line, given the lines `before` it."""
    kind, (low, high, initial, mean, sd) = kind_of(name), line[:5]
    bounded = (
        line.prior_type or line.estimated or (kind in LEAST and kind not in ("step", "sigma_R"))
    )
    if bounded and not (low <= initial <= high and low < high):
        cause = f"{name} starts at {initial:g}, with bounds of {low:g} and {high:g}."
        yield cause, "Put it between its bounds."
    least = low if line.estimated and kind != "sigma_R" else initial
    if least < LEAST.get(kind, -np.inf):
        yield f"{name} cannot go down to {least:g}.", f"Keep it from {LEAST[kind]:g} up."
    if kind == "h" and (high if line.estimated else initial) > 1:
        yield "Steepness cannot go above 1.", "Lower it, or its upper bound."
    if line.prior_type and sd <= 0:
        yield f"The prior of {name} has a standard deviation of {sd:g}.", "Make it positive."
    if line.prior_type == LOGNORMAL and low <= 0:
        yield f"The lognormal prior of {name} needs a lower bound above zero.", "Raise it."
    if line.prior_type == BETA and sd**2 >= (mean - low) * (high - mean):
        yield f"No beta prior of {name} has this mean and spread.", "Narrow it, within the bounds."
    first, last = line.deviation_first, line.deviation_last
    if (first or last) and not (0 < first <= last and first % 1 == last % 1 == 0):
        yield (
            f"The deviations of {name} run from {first:g} to {last:g}.",
            "Give two years in order.",
        )
    if kind == "step" and initial <= -999:
        fleet, age = place_of(name)
        leading = not age or before[f"step {fleet + 1} {age - 1}"].initial == UNSELECTED
        if initial != UNSELECTED or not leading or line.estimated or first:
            cause = f"The hake model does not support the selectivity code {initial:g} here."
            yield cause, "Use -1000 only for the youngest ages, and hold it."


def in_order(names: Mapping[str, object]) -> list[str]:
    """By kind, then by fleet and age."""

    def key(name: str) -> tuple[int, list[int], str]:
        kind, *numbers = name.split()
        return list(LEAST).index(kind) if kind in LEAST else len(LEAST), [*map(int, numbers)], kind

    return sorted(names, key=key)


def with_lines(data: xr.Dataset, lines: Mapping[str, Line]) -> xr.Dataset:
    """`data` with the table ``parameters``. An unused line is kept only if its prior counts."""
    names = [name for name in in_order(lines) if kind_of(name) in LEAST or lines[name].prior_type]
    table = ("parameter", "column"), np.array([lines[name] for name in names], dtype=float)
    return data.assign(parameters=table).assign_coords(parameter=names, column=list(Line._fields))


def lines_of(data: xr.Dataset) -> dict[str, Line]:
    """The lines of the table ``parameters``, by name."""
    rows = zip(data["parameter"].values.tolist(), data["parameters"].values.tolist(), strict=True)
    return {name: Line(*values) for name, values in rows}
