"""An assessment's data and starting values, as the TMB templates here take them."""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from zoo import Assessment
from zoo.declarations import Parameter


def write_input(
    stock: Assessment, path: Path, *, start: Mapping | None = None, peel: int = 0
) -> Path:
    """Write the JSON that ``tmb/fit.R`` reads, without the last `peel` years.

    TMB gets the same starts as we do, unless `start` has others.
    """
    convert = {"sam": _sam, "pop": _pop}[stock.family.name]
    data, parameters, random = convert(stock, start or stock.problem.start, slice(-peel or None))
    parts = {"data": data, "parameters": parameters}
    content = {
        part: {name: _for_r(value) for name, value in values.items()}
        for part, values in parts.items()
    }
    path.write_text(json.dumps(content | {"random": random}))
    return path


def _for_r(value: object) -> dict:
    array = np.asarray(value, dtype=float)
    values = ["NA" if np.isnan(x) else x for x in array.ravel(order="F").tolist()]
    return {"shape": array.shape, "values": values}


def _sam(stock: Assessment, start: Mapping, kept: slice) -> tuple[dict, dict, list[str]]:
    numbers, design = stock.problem.args
    years, ages = numbers["maturity"].shape
    observed = np.full((len(design.fleets), years, ages), np.nan)
    keys, fleets = np.zeros((3, len(design.fleets), ages)), []
    for index, fleet in enumerate(design.fleets):
        logs = np.where(numbers["present"][fleet.site], numbers["observed"][fleet.site], np.nan)
        count, ar = fleet.sd_key.size, fleet.correlation == "ar"
        observed[index, :, :count] = logs.reshape(years, count)
        keys[0, index, :count], keys[1, index, :count] = fleet.q_key, fleet.sd_key
        keys[2, index, : count - 1] = fleet.correlation_key if ar else 0
        fleets.append(
            [("catch", "survey", "biomass").index(fleet.kind), fleet.ages.start, count, ar]
        )
    tables = [
        "stock_weight",
        "maturity",
        "natural_mortality",
        "f_before_spawning",
        "m_before_spawning",
    ]
    data = {name: np.nan_to_num(numbers[name][kept]) for name in (*tables, "catch_weight")}
    data |= {name: getattr(design, name) for name in ("f_state", "f_sd_key", "n_sd_key")}
    data |= dict(zip(("q_key", "sd_key", "step_key"), keys, strict=True))
    data |= {
        "fbar_ages": [design.fbar_ages.start, design.fbar_ages.stop],
        "fleets": fleets,
        "survey_time": [fleet.time for fleet in design.fleets],
        "log_observed": observed[:, kept],
        "scale_key": design.scale_key[kept],
    }
    unused = ("logQpow", "sigmaObsParUS", "rec_pars")
    parameters = {
        site.name: np.broadcast_to(start.get(site.name, 0.0), site.shape)
        for site in stock.family.declare(stock.data, stock.settings)
        if isinstance(site, Parameter) and site.role != "random" and site.name not in unused
    }
    for name in ("logF", "logN"):
        first = start[f"{name}_first"]
        later = np.broadcast_to(start[name], (years - 1, len(first)))
        parameters[name] = np.vstack([first, later])[kept]
    return data, parameters, ["logF", "logN"]


def _pop(stock: Assessment, start: Mapping, kept: slice) -> tuple[dict, dict, list[str]]:
    table = stock.data.isel(year=kept)
    data = {
        name: table[name] for name in ("weight", "maturity", "index_sd", "proportions", "trips")
    }
    data |= {
        "catches": table["catch"],
        "known_selectivity": stock.problem.args[0]["known_selectivity"],
        "log_index": np.log(table["index"]),
        "sigma_r": start["sigma_R"],
    }
    parameters = {
        "log_R0": np.log(start["R0"]),
        "log_M": np.log([start["M1"], start["M2"]]),
        "log_h": np.log(start["h"]),
        "log_mu": np.log([start["muC"], start["muS1"]]),
        "delta": [start["deltaC"], start["deltaS1"]],
        "log_upsilon": [start["log_upsilonC"], start["log_upsilonS1"]],
        "log_q": [start[f"log_q{fleet}"] for fleet in table["fleet"].values[1:]],
        "deviation": start.get("recruitment_deviation", np.zeros(stock.data.sizes["year"]))[kept],
    }
    return data, parameters, ["deviation"]
