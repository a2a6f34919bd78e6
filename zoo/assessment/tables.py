"""Tidy tables of any family's results: one row for each value, one column for each axis."""

from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xarray as xr

from inference import Fit, Verdict
from inference.comparison.kinds import profile_of
from inference.marginal.minima import minima_table
from inference.results.estimates import COLUMNS
from inference.results.natural import ADDED, labelled_table
from zoo.assessment import profile_summary
from zoo.assessment.specification import Specification
from zoo.family import FamilyWithFiles
from zoo.files.columns import GUARD
from zoo.observations import BOUNDS, Observation, compared


def of_fit(assessment: Specification, fit: Fit) -> dict[str, pd.DataFrame]:
    """Every table of a fit by name. Each row says if it converged and if its data are simulated."""
    family = assessment.family
    tables = {
        "parameters": labelled_table(fit, assessment.parameters),
        "series": fit.table(family.series),
        "selectivity": _tidy(family.selectivity(fit)),
        "observations": observations(assessment.observations, fit),
        **family.tables(assessment.data, assessment.settings, fit),
    }
    if (minima := minima_table(fit, family.series)) is not None:
        tables["minima"] = minima
    if (curves := profile_of(fit)) is not None:
        tables["profile"] = profile_summary.table(curves)
    marks = {"converged": fit.converged, "simulated": assessment.simulated}
    tables = {name: _with_gaps(table).assign(**marks) for name, table in tables.items()}
    # The labels go last, for programs that read the other columns by their position.
    last = sorted(tables["parameters"], key=ADDED.__contains__)
    return tables | {"parameters": tables["parameters"][last]}


def _with_gaps(table: pd.DataFrame) -> pd.DataFrame:
    """What has no estimate has no standard error either, though its derivatives may be 0."""
    if not set(COLUMNS) <= set(table):
        return table
    spread = [name for c in COLUMNS[1:] for name in (c, f"natural_{c}") if name in table]
    return table.assign(**{name: table[name].where(table["estimate"].notna()) for name in spread})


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


def truth(assessment: Specification) -> pd.DataFrame:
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


def frames_of(assessment: Specification) -> dict[str, pd.DataFrame]:
    """The data as the tables that `from_frames` takes."""
    family, kind = assessment.family, type(assessment.family)
    if isinstance(family, FamilyWithFiles) and kind.write_tables is FamilyWithFiles.write_tables:
        frames = family.files.frames(assessment.data)
        return {name: _in_plain_types(frames[name]) for name in sorted(frames)}
    with TemporaryDirectory() as scratch:  # A user's own family writes nothing but files.
        family.write_tables(assessment.data, Path(scratch))
        return {
            path.stem: pd.read_csv(path).map(_unguarded)
            for path in sorted(Path(scratch).glob("*.csv"))
        }


def _in_plain_types(table: pd.DataFrame) -> pd.DataFrame:
    """A copy with NaN for every gap, as `pandas.read_csv` would give it."""
    gaps = {name: column.hasnans for name, column in table.items() if column.dtype == "Int64"}
    return table.astype({name: float if gap else int for name, gap in gaps.items()}).copy()


def _unguarded(value: object) -> object:
    return GUARD.sub("", value) if isinstance(value, str) else value
