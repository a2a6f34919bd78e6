"""What a control file holds, as two tidy tables: the parameters, and the options."""

from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from zoo.errors import InputError
from zoo.files.columns import Columns, is_blank
from zoo.files.vocabulary import STOCK_AT_AGE, Tidy
from zoo.models.hake.lines import (
    LEAST,
    UNSELECTED,
    faults,
    in_order,
    kind_of,
    lines_of,
    with_lines,
)
from zoo.models.hake.priors import BETA, LOGNORMAL, NO_PRIOR, NORMAL, Line

FLEETS, PARAMETERS, OPTIONS = "fleets", "parameter_lines", "options"
PRIORS = {"none": NO_PRIOR, "beta": BETA, "lognormal": LOGNORMAL, "normal": NORMAL}
BY_FLEET, BY_AGE = ("extra_sd", "step", "log_theta", "step_sd"), ("step", "step_sd")
YEARS = ("first_deviation", "first_main", "last_main", "last_deviation")
RAMP = ("ramp_start", "ramp_full", "ramp_fall", "ramp_end", "ramp_height")
NAMES = (*YEARS, "sum_to_zero", *RAMP, "max_f")


def read(tidy: Tidy, data: xr.Dataset) -> xr.Dataset:
    """`data` with the parameters and options added."""
    content = "each parameter's bounds, initial value and prior"
    columns = ["name", "fleet", "age", "low", "high", "initial", "estimated", "prior"]
    optional = ["prior_mean", "prior_sd", "deviation_first", "deviation_last"]
    table = tidy.require(PARAMETERS, content, columns, optional)
    sources = {"fleet": tidy.name(FLEETS), "age": tidy.name(STOCK_AT_AGE)}
    data = with_lines(data, _lines(table, _names(table, data, sources), data))
    content = "the years of the deviations, the bias ramp and the greatest F"
    return data.assign(_options(tidy.require(OPTIONS, content, ["name", "value"]), data))


def _names(table: Columns, data: xr.Dataset, sources: dict[str, str]) -> list[str]:
    """Each row's name in the table of parameters. A theta goes by any fleet that uses it."""
    kinds = np.array(list(LEAST))[table.positions("name", list(LEAST), "the model")]
    names = kinds.astype(object)
    for column, wanted in (("fleet", BY_FLEET), ("age", BY_AGE)):
        given = np.array([not is_blank(cell) for cell in table.cells[column]])
        remedy = f"Give the {column} for {', '.join(wanted)}, and for no others."
        table.refuse(given != np.isin(kinds, wanted), "name", f"has the wrong {column}.", remedy)
        if given.any():
            at = table.where(given).positions(column, data[column].values.tolist(), sources[column])
            if column == "fleet":
                at = np.where(kinds[given] == "log_theta", data["ages_theta"].values[at], at + 1)
            names[given] += np.array([f" {number}" for number in at], dtype=object)
    table.refuse(names == "log_theta 0", "fleet", f"has a theta of 0 in {sources['fleet']}.")
    table.check_unique([names], ["parameter"])
    return names.tolist()


def _lines(table: Columns, names: list[str], data: xr.Dataset) -> dict[str, Line]:
    def numbers(name: str, needed: bool = False) -> np.ndarray:
        if name not in table:
            return np.zeros(len(table.lines))
        return np.nan_to_num(table.numbers(name, missing=not needed, least=-np.inf))

    first = numbers("deviation_first")
    prior = np.array(list(PRIORS.values()))[table.positions("prior", list(PRIORS), "the priors")]
    for name in ("prior_mean", "prior_sd"):
        blank = [is_blank(cell) for cell in table.cells.get(name, [""] * len(names))]
        table.refuse((prior > 0) & blank, "prior", f"has no {name}.", "Fill it in.")
    varies = (first != 0) & np.array([kind_of(name) != "step" for name in names])
    table.refuse(varies, "name", "cannot have deviations.", "Only a step can.")
    columns = [numbers(name, needed=True) for name in ("low", "high", "initial")]
    columns += [
        *(numbers(name) * (prior > 0) for name in ("prior_mean", "prior_sd")),
        prior,
        table.whole("estimated", 1),
    ]
    rows = np.column_stack([*columns, first, numbers("deviation_last")]).tolist()
    lines = {name: Line(*row) for name, row in zip(names, rows, strict=True)}
    for name in _needed(lines, data):
        if name not in lines:
            remedy = "Add it. The numbers after a name are a fleet's, or its theta's, then an age."
            raise InputError(f"There is no row for {name}.", remedy, table.file)
    for name in in_order(lines):
        at = int(table.lines[names.index(name)])
        for fault in faults(name, lines[name], lines):
            raise InputError(*fault, table.file, at)
        step = lines.get(name.replace("step_sd", "step"))
        if kind_of(name) == "step_sd" and not (step and step.deviation_first):
            raise InputError("This step has no deviations.", "Give their years.", table.file, at)
    return lines


def _needed(lines: dict[str, Line], data: xr.Dataset) -> list[str]:
    names = [name for name in LEAST if name not in BY_FLEET]
    names += [f"log_theta {number}" for number in data["ages_theta"].values if number]
    for fleet in range(1, data.sizes["fleet"] + 1):
        steps = [line for name, line in lines.items() if name.startswith(f"step {fleet} ")]
        count = len(steps) + all(line.initial == UNSELECTED for line in steps)
        names += [f"step {fleet} {age}" for age in range(count)]
    varying = [name for name, line in lines.items() if line.deviation_first]
    return names + [name.replace("step", "step_sd") for name in varying]


def _options(table: Columns, data: xr.Dataset) -> dict[str, object]:
    at = table.positions("name", NAMES, "the options")
    table.check_unique([at], ["name"])
    names, values = np.array(NAMES)[at], table.numbers("value", least=-np.inf)
    for name in np.setdiff1d(NAMES, names):
        raise InputError(f"There is no row for {name}.", "Add it.", table.file)
    given = dict(zip(names, values.tolist(), strict=True))
    years = data["year"].values
    ranges = dict.fromkeys(YEARS, (years[0] - data["age"].values[-1], years[-2]))
    ranges |= {"sum_to_zero": (0, 1), "ramp_height": (0, 1), "max_f": (0.01, 100)}
    for name, (low, high) in ranges.items():
        whole = name in ("ramp_height", "max_f") or given[name] % 1 == 0
        bad = (names == name) & (not (low <= given[name] <= high and whole))
        table.refuse(bad, "value", f"does not suit {name}.", f"Give one from {low} to {high}.")
    for series in (YEARS, RAMP[:4]):
        for before, name in pairwise(series):
            bad = (names == name) & (given[name] < given[before])
            table.refuse(bad, "name", f"is earlier than {before}.", "Put the years in order.")
    first, first_main, last_main, last = (int(given[name]) for name in YEARS)
    return {
        "deviation_years": ("end", [first, last]),
        "main_years": ("end", [first_main, last_main]),
        "sum_to_zero": int(given["sum_to_zero"]),
        "ramp": ("corner", [given[name] for name in RAMP]),
        "max_f": given["max_f"],
    }


def tables(data: xr.Dataset) -> dict[str, pd.DataFrame]:
    """The two tables by name. Priors on unused parameters, which are constants, are lost."""
    fleets, rows = data["fleet"].values, []
    for name, line in lines_of(data).items():
        kind, *numbers = name.split()
        if kind in LEAST:
            among = data["ages_theta"].values if kind == "log_theta" else np.arange(len(fleets)) + 1
            fleet = fleets[among == int(numbers[0])][0] if numbers else None
            labels = {"name": kind, "fleet": fleet, "age": int(numbers[1]) if numbers[1:] else None}
            prior = next(word for word, code in PRIORS.items() if code == line.prior_type)
            rows.append(labels | line._asdict() | {"prior_type": prior})
    table = pd.DataFrame(rows).rename(columns={"prior_type": "prior"}).astype({"estimated": int})
    table.loc[table["prior"] == "none", ["prior_mean", "prior_sd"]] = np.nan
    table["age"] = table["age"].astype(pd.Int64Dtype())
    for name in ("deviation_first", "deviation_last"):
        table[name] = table[name].astype(pd.Int64Dtype()).mask(table[name] == 0)
    first, last = data["deviation_years"].values.tolist()
    values = [first, *data["main_years"].values.tolist(), last, data["sum_to_zero"].item()]
    values += [*data["ramp"].values.tolist(), data["max_f"].item()]
    return {
        PARAMETERS: table,
        OPTIONS: pd.DataFrame({"name": NAMES, "value": np.array(values, float)}),
    }
