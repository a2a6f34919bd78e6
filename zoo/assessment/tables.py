"""Tidy tables of any family's results: one row for each value, one column for each axis."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from inference import Fit, Verdict
from inference.results.fit import COLUMNS
from zoo.assessment import profile_summary
from zoo.family import Observation

if TYPE_CHECKING:
    from zoo.assessment.core import Assessment

BOUNDS = ("lower_bound", "upper_bound")
FORMULA_STARTS = ("=", "+", "-", "@")


def of_fit(assessment: "Assessment", fit: Fit) -> dict[str, pd.DataFrame]:
    """Every table of a fit by name. Each row says if it converged and if its data are simulated."""
    family = assessment.family
    tables = {
        "parameters": fit.table(assessment.parameters),
        "series": fit.table(family.series),
        "selectivity": _tidy(family.selectivity(fit)),
        "observations": observations(assessment.observations, fit),
        **family.tables(assessment.data, assessment.settings, fit),
    }
    if "profile" in fit.details:
        tables["profile"] = profile_summary.table(fit.details["profile"])
    marks = {"converged": fit.converged, "simulated": assessment.simulated}
    return {name: table.assign(**marks) for name, table in tables.items()}


def compared(source: Observation, fit: Fit) -> xr.Dataset:
    """One source's ``observed`` and ``censored``, beside its prediction and that one's interval."""
    observed = source.observed
    labels = {dim: observed[dim].values for dim in observed.dims}
    predicted = fit.labelled(source.predicted).sel(labels).transpose(*observed.dims)
    censored = False if source.censored is None else source.censored.transpose(*labels).values
    columns = {
        "observed": observed.values,
        "censored": np.broadcast_to(censored, observed.shape),
        "predicted": predicted["estimate"].values,
        **{column: predicted[column].values for column in COLUMNS[1:]},
    }
    if source.bounds:
        columns |= {
            n: b.transpose(*labels).values for n, b in zip(BOUNDS, source.bounds, strict=True)
        }
    return xr.Dataset({name: (observed.dims, values) for name, values in columns.items()}, labels)


def observations(sources: Iterable[Observation], fit: Fit) -> pd.DataFrame:
    """Every observation with its prediction, whose interval leaves out observation error."""
    frames = []
    for source in sources:
        table = _tidy(compared(source, fit))
        table = table[table["observed"].notna() | table["censored"]]
        frames.append(table.assign(fleet=source.fleet, kind=source.kind))
    values = ["observed", "censored", "predicted", *COLUMNS[1:]]
    table = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
    values += [name for name in BOUNDS if name in table]
    labels = dict.fromkeys(["fleet", "kind", *(name for name in table if name not in values)])
    return table.reindex(columns=[*labels, *values])


def truth(assessment: "Assessment") -> pd.DataFrame:
    """The true parameters, series and latent sites of a simulated stock."""
    known, problem = assessment.truth or {}, assessment.problem
    names = [*assessment.parameters, *assessment.family.series, *problem.random]
    values = dict.fromkeys(COLUMNS, known)
    exact = Fit(method="truth", problem=problem, verdict=Verdict(True), **values)  # type: ignore[arg-type]
    table = exact.table(name for name in dict.fromkeys(names) if name in known)
    table = table.drop(columns=[*COLUMNS[1:], "converged"]).rename(columns={"estimate": "value"})
    return table.assign(simulated=True)


def _tidy(dataset: xr.Dataset) -> pd.DataFrame:
    """A row for each cell. Whole-number labels stay whole beside a table that lacks their axis."""
    variables = list(dataset.data_vars.values())
    dims, shape = variables[0].dims, variables[0].shape
    positions = np.indices(shape).reshape(len(shape), -1)
    labels = {d: pd.array(dataset[d].values[at]) for d, at in zip(dims, positions, strict=True)}
    return pd.DataFrame(labels | {v.name: v.transpose(*dims).values.ravel() for v in variables})


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write `table` so that a spreadsheet takes none of its text for a formula."""
    safe = table.rename(columns=_as_text)
    for name in safe:
        if not pd.api.types.is_numeric_dtype(safe[name]):
            changed = {text: _as_text(text) for text in safe[name].dropna().unique()}
            if any(old != new for old, new in changed.items()):
                safe[name] = safe[name].map(changed)
    # Without a byte-order mark Excel misreads accents, and with one R misnames the first column.
    text = safe.to_csv(index=False, lineterminator="\n")
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def _as_text(value: object) -> object:
    if not isinstance(value, str):
        return value
    risky = value.lstrip().startswith(FORMULA_STARTS) or value.startswith(("\t", "\r"))
    return (f"'{value}" if risky else value).replace("\r", " ")
