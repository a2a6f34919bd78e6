"""The tables of a simulation study: convergence, bias and coverage."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from inference.batch import Outcome
from inference.results.estimates import COLUMNS

VALUES = ["truth", *COLUMNS]
UNFITTED = {"converged": False, "boundary": False, "objective": np.nan, "redrawn": False}


def tabulate(
    outcomes: Mapping[tuple[int, int, str], Outcome], series: list[str]
) -> dict[str, pd.DataFrame]:
    """Every table, from the outcomes by (replicate, seed, method)."""
    rows, parts = [], []
    for (number, seed, method), outcome in outcomes.items():
        value: Mapping[str, Any] = outcome.value or UNFITTED | {
            "verdict": f"FAILED. {outcome.error}",
            "sites": {},
        }
        key = {"replicate": number, "method": method}
        about = {name: value[name] for name in (*UNFITTED, "verdict")}
        rows.append(key | {"seed": seed, "failed": outcome.error is not None} | about)
        if value["sites"]:
            parts.append(
                pd.DataFrame(key | _columns(value["sites"], series)).assign(
                    converged=value["converged"]
                )
            )
    replicates = pd.DataFrame(rows)
    columns = ["replicate", "method", "site", "name", "year", *VALUES, "converged"]
    every = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)
    every = every.astype(dict.fromkeys(VALUES, float) | {"year": "Int64", "converged": bool})
    # What is held has nothing to score, and neither has a year that the model does not give.
    every = every[every["truth"].notna() & ((every["se"] != 0) | every["year"].notna())]
    usable, yearly = every["converged"] & every["estimate"].notna(), every["year"].notna()
    tables = {
        "convergence": _convergence(replicates),
        "parameters": _scores(every[usable & ~yearly], ["name", "method"]),
        "series": _scores(every[usable & yearly], ["name", "year", "method"]),
        "replicates": replicates,
        "estimates": every.reset_index(drop=True),
    }
    return {name: table.assign(simulated=True) for name, table in tables.items()}


def _columns(sites: Mapping[str, Mapping[str, np.ndarray]], series: list[str]) -> dict[str, object]:
    labels = [
        (site, site, at)
        if site in series
        else (site, f"{site}[{at}]" if len(of["at"]) > 1 else site, None)
        for site, of in sites.items()
        for at in of["at"]
    ]
    values = {
        name: np.concatenate([np.ravel(of[name]) for of in sites.values()]) for name in VALUES
    }
    return {**dict(zip(("site", "name", "year"), zip(*labels, strict=True), strict=True)), **values}


def _convergence(replicates: pd.DataFrame) -> pd.DataFrame:
    groups = replicates.groupby("method", sort=False)
    table = groups[["converged", "boundary", "failed"]].sum()
    table.insert(0, "replicates", groups.size())
    return table.assign(share_converged=table["converged"] / table["replicates"]).reset_index()


def _scores(fits: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """An interval that is missing, as on a boundary, counts as one that does not cover."""
    truth, error = fits["truth"], fits["estimate"] - fits["truth"]
    slack = 1e-9 * truth.abs()
    fits = fits.assign(
        error=error,
        square=error**2,
        relative=error / truth.abs().where(truth != 0),
        covers=((fits["lower"] - slack <= truth) & (truth <= fits["upper"] + slack)).astype(float),
    )
    table = fits.groupby(by, sort=False).agg(
        fits=("error", "size"),
        truth=("truth", "mean"),
        median=("estimate", "median"),
        bias=("error", "mean"),
        bias_se=("error", "sem"),
        relative_bias=("relative", "median"),
        rmse=("square", "mean"),
        coverage=("covers", "mean"),
    )
    table["rmse"] **= 0.5
    table["coverage_se"] = (table["coverage"] * (1 - table["coverage"]) / table["fits"]) ** 0.5
    return table.reset_index()


def remarks(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """Sentences on how many fits converged, and on those that could not be run."""
    replicates, notes = tables["replicates"], []
    for row in tables["convergence"].to_dict("records"):
        note = f"By {row['method']}, {row['converged']} of {row['replicates']} converged"
        note += f", {row['boundary']} with a parameter on a boundary" if row["boundary"] else ""
        notes.append(f"{note}.")
    if not replicates["converged"].all():
        notes.append("Bias and coverage count only the fits that converged.")
    if len(failed := replicates[replicates["failed"]]):
        first = failed.iloc[0]
        cause = first["verdict"].removeprefix("FAILED. ")
        notes.append(f"{len(failed)} could not be run. Replicate {first['replicate']}: {cause}")
    if redrawn := replicates[replicates["redrawn"]]["replicate"].nunique():
        notes.append(f"{redrawn} stocks were drawn again because they collapsed or overflowed.")
    return notes
