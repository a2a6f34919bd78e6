"""The tables and figures that only SAM has."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from inference import Fit
from inference.marginal.standard_errors import Z_95
from zoo.models.sam.design import Design
from zoo.observations import Observation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

BY_FLEET = {"catch_by_fleet": "Catch weight", "fbar_by_fleet": "Mean F (per year)"}


def tables(design: Design, sources: Iterable[Observation], fit: Fit) -> dict[str, pd.DataFrame]:
    """Numbers and F at age, and what the stock has of fleets, components, fields and gaps."""
    found = {name: fit.table(name) for name in ("numbers", "fishing_mortality")}
    for name in (*BY_FLEET, "fishing_mortality_by_fleet", "component_share"):
        if name in fit.estimate:
            found[name] = fit.table(name).rename(columns={"larval_year": "year"})
    if design.fields:
        fields = [fit.table(field.names.field) for field in design.fields]
        fields = [table.rename(columns=_plain_year) for table in fields]
        found["fields"] = pd.concat(fields, ignore_index=True)
    gaps = {fleet.site for fleet in design.fleets if fleet.kind != "tags"}
    missing = [_missing(source, fit) for source in sources if source.site in gaps]
    if missing := [table for table in missing if len(table)]:
        found["missing"] = pd.concat(missing, ignore_index=True)
    return found


def _plain_year(column: str) -> str:
    return "year" if column.endswith("_year") else column


def _missing(source: Observation, fit: Fit) -> pd.DataFrame:
    """Predictions of one fleet's missing observations, with the observation error included."""
    filled, spread = (fit.labelled(f"{source.site}_{ending}") for ending in ("filled", "spread"))
    log, se = filled["estimate"], (filled["se"] ** 2 + spread["estimate"]) ** 0.5
    columns = {
        "observed": source.observed,
        "estimate": log.copy(data=np.exp(log)),
        "se_log": se,
        "lower": log.copy(data=np.exp(log - Z_95 * se)),
        "upper": log.copy(data=np.exp(log + Z_95 * se)),
    }
    aligned = dict(zip(columns, xr.align(*columns.values()), strict=True))
    table = xr.Dataset(aligned).to_dataframe(source.observed.dims).reset_index()
    table = table[table.pop("observed").isna()].assign(converged=fit.converged)
    table.insert(0, "fleet", source.fleet)
    return table


def figures(fit: Fit, heading: "Heading") -> dict[str, "Figure"]:
    """The catch and F of each fleet, and the share of each spawning component."""
    from zoo.plots.groups import by_group  # Matplotlib is slow to import

    found = {}
    if "catch_by_fleet" in fit.estimate:
        panels = {label: fit.labelled(name) for name, label in BY_FLEET.items()}
        found["fleets"] = by_group("Catch and fishing by fleet", panels, "fleet", heading)
        found["fleets"].set_label("Each fleet's part of the catch and of mean F.")
    if "component_share" in fit.estimate:
        panels = {"Share of the spawning biomass": fit.labelled("component_share")}
        found["components"] = by_group("Spawning components", panels, "component", heading)
        found["components"].set_label("How the larval surveys divide the spawning biomass.")
    return found
