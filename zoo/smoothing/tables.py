"""Smooth a table of weights or maturities by year and age."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import make_interp_spline
from scipy.special import expit, logit

from zoo.errors import InputError
from zoo.files.limits import LIMITS
from zoo.findings import Findings
from zoo.smoothing import files
from zoo.smoothing.fpca import Components, decompose

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EDGE = 1e-5  # a maturity of 0 or 1 is moved in by this, so that its logit is finite
FEWEST = 3


@dataclass(frozen=True, eq=False, repr=False)
class Smoothed(Findings):
    """A smoothed table, as `values` by year and age, with its notes, tables and figures."""

    values: xr.DataArray


def smooth(
    table: xr.DataArray | str | os.PathLike[str],
    kind: Literal["weight", "maturity"],
    *,
    explained: float = 0.9,
    bandwidth: float | None = None,
    years: tuple[int, int] | None = None,
    ages: tuple[int, int] | None = None,
    shift: float = 0.0,
) -> Smoothed:
    """Smooth a table by functional principal components, and fill its gaps.

    Log weights are a curve over the ages for each year. Logit maturities are a curve over the years
    for each age. Babyn, "St. Pierre bank assessment model", section 3.1.

    Parameters
    ----------
    table
        Values by ``year`` and ``age`` with NaN in gaps, or a file with a header such as
        ``year,2,3,4``. A weight of 0 is a gap.
    explained
        The share of the variance that the components must have.
    bandwidth
        The kernel's standard deviation, in ages for weights and in years for maturities. By default
        generalised cross-validation chooses it.
    years, ages
        The first and last of the result, which may lie beyond those of the table.
    shift
        Read each weight this far along its curve: -0.5 turns mid-year weights into those at the
        start of the year.
    """
    _check_options(kind, explained, bandwidth, shift)
    inputs = []
    if not isinstance(table, xr.DataArray):
        inputs.append(Path(table).expanduser().absolute())
        table = files.read(Path(table).expanduser(), kind)
    table = _checked(table, kind)
    wanted = {"year": _span("years", years, table), "age": _span("ages", ages, table)}
    ends = {axis: np.append(table[axis], wanted[axis]) for axis in wanted}
    raw = table.reindex({axis: np.arange(at.min(), at.max() + 1) for axis, at in ends.items()})
    if kind == "weight":
        axes, parts = ("year", "age"), decompose(np.log(raw.values), explained, bandwidth)
        along = make_interp_spline(raw["age"].values, parts.curves, k=1, axis=1)
        curves = np.exp(along(raw["age"].values + shift))
    else:
        logits = logit(np.clip(raw.values.T, EDGE, 1 - EDGE))
        axes, parts = ("age", "year"), decompose(logits, explained, bandwidth)
        curves = expit(parts.curves.T)
    values, given = raw.copy(data=curves).sel(wanted), raw.sel(wanted)
    title = f"Smoothing of {table.name or kind}"

    def draw() -> dict[str, "Figure"]:
        from zoo.plots import smoothing

        labels = {axis: raw[axis].values for axis in axes}
        return {
            "before_after": smoothing.before_and_after(given, values, kind, title),
            "components": smoothing.components(
                parts.mean, parts.explained, parts.functions, parts.scores, labels, kind, title
            ),
        }

    tables = {"values": values.to_pandas().rename_axis(columns=None).reset_index()}
    tables["variance"] = _variance(parts)
    notes = _notes(parts, axes[1], bandwidth is None, int(given.isnull().sum()), shift)
    return Smoothed("smooth", title, notes, True, tables, draw, values, _inputs=inputs)


def _check_options(kind: str, explained: float, bandwidth: float | None, shift: float) -> None:
    if kind not in ("weight", "maturity"):
        raise InputError(f"The kind cannot be {kind!r}.", "Choose weight or maturity.")
    if not 0 < explained <= 1:
        raise InputError(f"explained cannot be {explained}.", "Give a share, such as 0.9.")
    if bandwidth is not None and not 0.01 <= bandwidth < np.inf:
        raise InputError(f"bandwidth cannot be {bandwidth}.", "Give a number from 0.01 up.")
    if not abs(shift) <= (kind == "weight"):
        raise InputError(f"shift cannot be {shift}.", "Only weights shift, by a year or less.")


def _checked(table: xr.DataArray, kind: str) -> xr.DataArray:
    """The table by year and then age, with NaN in every gap."""
    name = table.name or "The table"
    labels = [table.indexes.get(axis) for axis in ("year", "age")]
    if table.ndim != 2 or not all(
        at is not None and at.is_unique and at.dtype.kind in "iu" for at in labels
    ):
        raise InputError(f"{name} cannot be smoothed.", "Label it by whole year and age alone.")
    table = table.transpose("year", "age").astype(float)
    if (bad := files.impossible(table.values, kind)).any():
        year, age = (
            table[axis].values[at] for axis, at in zip(table.dims, np.argwhere(bad)[0], strict=True)
        )
        raise InputError(f"{files.RULES[kind]}, but not at age {age} in {year}.", "Correct it.")
    table = table.where(table > 0) if kind == "weight" else table
    if min(int(table.notnull().any(axis).sum()) for axis in ("year", "age")) < FEWEST:
        cause = f"{name} has too few values to smooth."
        raise InputError(cause, f"It needs {FEWEST} years and {FEWEST} ages.")
    return table


def _span(what: str, chosen: tuple[int, int] | None, table: xr.DataArray) -> np.ndarray:
    own = table[what[:-1]].values
    first, last = chosen or (own.min(), own.max())
    if not 0 <= first <= last or max(last, own.max()) - min(first, own.min()) >= LIMITS[what]:
        remedy = f"Give a first and a last near the table's, {own.min()} to {own.max()}."
        raise InputError(f"The {what} cannot be {first} to {last}.", remedy)
    return np.arange(first, last + 1)


def _variance(parts: Components) -> pd.DataFrame:
    number = np.arange(1, len(parts.explained) + 1)
    shares = {"explained": parts.explained, "cumulative": np.cumsum(parts.explained)}
    return pd.DataFrame({"component": number, **shares, "kept": number <= len(parts.functions)})


def _notes(parts: Components, along: str, found: bool, gaps: int, shift: float) -> tuple[str, ...]:
    kept = len(parts.functions)
    share = f"Components kept: {kept}, with {parts.explained[:kept].sum():.1%} of the variance."
    notes = [
        share if kept else "The curves do not differ, so each is the smoothed mean.",
        f"Bandwidth in {along}s: {parts.bandwidth:.3g}{', by cross-validation' * found}.",
        f"Gaps filled: {gaps}." * bool(gaps),
        f"Each weight is that of a fish {abs(shift):g} years {'younger' if shift < 0 else 'older'}."
        * bool(shift),
    ]
    return tuple(filter(None, notes))
