"""A variance profile as plain values, as a table, and in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from inference import Problem
from inference.model.labels import with_scale
from zoo.wording import penalised_peak

CURVES = ("log_marginal", "log_penalised", "log_det_hessian", "failed")
FIGURES = ("parameter", "estimate", "lower", "upper", "penalised_estimate")


def table(curves: xr.Dataset) -> pd.DataFrame:
    """A row for each point, with a column for each profiled parameter."""
    return curves[list(CURVES)].to_dataframe(curves["parameter"].values.tolist()).reset_index()


def summarise(curves: xr.Dataset, problem: Problem) -> dict[str, object]:
    """The ``profile`` of a summary. With several parameters, each of their values is a list."""
    names, points = curves["parameter"].values.tolist(), table(curves)
    which = 0 if len(names) == 1 else slice(None)
    return {
        **{key: curves[key].values[which] for key in FIGURES},
        "value": points[names].to_numpy()[:, which],
        **{key: points[key].to_numpy() for key in CURVES},
        "scale": curves.attrs["scale"],
        "described": [with_scale(problem, name) for name in names][which],
    }


def sentences(profile: Mapping[str, Any]) -> list[str]:
    """What a summary's ``profile`` says of each parameter."""
    several = isinstance(profile["parameter"], list)
    keys = "described" if "described" in profile else "parameter", *FIGURES[1:]
    columns = [profile[key] if several else [profile[key]] for key in keys]
    lines = []
    for name, estimate, lower, upper, penalised in zip(*columns, strict=True):
        ends = " to ".join("no known limit" if x is None else f"{x:.4g}" for x in (lower, upper))
        line = f"The profile of {name} peaks at {estimate:.4g}, with a 95% interval from {ends}."
        if profile["value"]:
            line += f" The penalised likelihood {penalised_peak(penalised)}."
        lines.append(line)
    return [*lines, profile["scale"]]
