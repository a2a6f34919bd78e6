"""Write a data set as Stock Synthesis files. Options that the model ignores get usual values."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from zoo.files.numbers import spell
from zoo.models.hake.design import years_with
from zoo.models.hake.files.control_file import AFTER_GROWTH, GROWTH
from zoo.models.hake.files.native import FECUNDITY, STARTER, WEIGHTS
from zoo.models.hake.files.stream import END_OF_LIST
from zoo.models.hake.lines import lines_of
from zoo.models.hake.priors import Line

DATA, CONTROL = "data.ss", "control.ss"
UNUSED = dict(
    zip(
        (*GROWTH, *AFTER_GROWTH),
        (20, 55, 0.3, 0.1, 0.1, 7e-6, 3, 36, -0.5, 1, 0, 1, 0.5),
        strict=True,
    )
)


def write(data: xr.Dataset, folder: Path) -> None:
    """Write files that `native.read` turns back into `data`.

    Each says that it is simulated if ``data.attrs["simulated"]`` is true.
    """
    folder.mkdir(parents=True, exist_ok=True)
    head = "#C Written by stockzoo" + " (simulated data)" * bool(data.attrs.get("simulated"))
    parts = {STARTER: _starter, DATA: _data, CONTROL: _control, WEIGHTS: _weights}
    for name, lines in parts.items():
        (folder / name).write_text("\n".join([head, *lines(data), ""]), encoding="utf-8")


def _row(comment: str, *values: float) -> str:
    return f"{spell(*values)} # {comment}"


def _each(comment: str, *values: float) -> list[str]:
    """One line for each value, with the names that `comment` lists."""
    return [_row(name, value) for name, value in zip(comment.split(", "), values, strict=True)]


def _table(columns: str, width: int, rows: list[str]) -> list[str]:
    return [f"# {columns}", *rows, spell(END_OF_LIST, *[0] * (width - 1))]


def _starter(data: xr.Dataset) -> list[str]:
    return [
        DATA,
        CONTROL,
        *_each("use ss3.par, display, report, checkup, trace, cumulative report", 0, 0, 1, 0, 0, 0),
        *_each("priors of held parameters, soft bounds, data files", 1, 0, 1),
        *_each("last phase, burn-in, thinning, jitter", 10, 0, 1, 0),
        *_each("first report year, last report year, other report years", -1, -1, 0),
        *_each("convergence criterion, retrospective year, summary age", 1e-4, 0, 1),
        *_each("depletion basis, fraction, SPR basis, F units, F basis", 1, 1, 1, 3, 0),
        *_each("MCMC detail, ALK tolerance, seed", 0, 0, -1),
        "3.30 # version",
    ]


def _data(data: xr.Dataset) -> list[str]:
    years, fleets, bins = data["year"].values, range(data.sizes["fleet"]), data["bin"].values
    column = {str(name): table.values for name, table in data.variables.items()}
    lines = _each("first year, last year, seasons, months", years[0], years[-2], 1, 12)
    lines += _each("subseasons, spawning month, sexes", 2, 1, 1)
    lines += _each("oldest age, areas, fleets", column["age"][-1], 1, len(fleets))
    lines += ["# type, timing, area, units, catch multiplier, name"]
    catches, indices, ages = [], [], []
    for i in fleets:
        kind, timing = 1 if column["kind"][i] == "catch" else 3, 1 - 2 * column["whole_year"][i]
        name = re.sub(r"[\s#,;\"']", "_", column["fleet"][i])
        lines += [f"{spell(kind, timing, 1, 1, 0)} {name}"]
        for y in np.flatnonzero(np.isfinite(column["catch"][i])):
            catches += [spell(years[y], 1, i + 1, column["catch"][i, y], column["catch_sd"][i, y])]
        for y in years_with(data, "index", i):
            month, *values = (column[name][i, y] for name in ("index_month", "index", "index_sd"))
            indices += [spell(years[y], month, i + 1, *values)]
        for y in years_with(data, "ages", i):
            month, error, size = (
                column[f"ages_{n}"][i, y] for n in ("month", "definition", "size")
            )
            ages += [
                spell(years[y], month, i + 1, 0, 0, error, -1, -1, size, *column["ages"][i, y])
            ]
    lines += _table("year, season, fleet, catch, standard error", 5, catches)
    lines += [_row("fleet, biomass, lognormal, no report", i + 1, 1, 0, 0) for i in fleets]
    lines += _table("year, month, fleet, index, standard error", 5, indices)
    lines += _each("fleets with discards, mean body size, length bin method", 0, 0, 2)
    lines += _each("bin width, least length, greatest length, length data", 2, 10, 70, 0)
    lines += [_row("age bins", len(bins)), spell(*bins)]
    lines += [_row("ageing error definitions: means, then spreads", data.sizes["definition"])]
    for mean, sd in zip(column["ageing_mean"], column["ageing_sd"], strict=True):
        lines += [spell(*mean), spell(*sd)]
    lines += ["# tail compression, added constant, sexes, bins, likelihood, parameter, least size"]
    for added, theta in zip(column["ages_added"], column["ages_theta"], strict=True):
        lines += [spell(-1, added, 0, 0, theta > 0, theta, 0.001)]
    lines += [_row("length bin method for ages", 1)]
    header = "year, month, fleet, sex, partition, ageing error, two lengths, size, proportions"
    lines += _table(header, 9 + len(bins), ages)
    absent = "size at age, environment, size frequencies, tags, morphs, selectivity priors"
    return [*lines, *_each(absent, *[0] * 6), "999"]


def _control(data: xr.Dataset) -> list[str]:
    known, fleets = lines_of(data), range(1, data.sizes["fleet"] + 1)

    def rows(*names: str, short: bool = False) -> list[str]:
        found = []
        for name in names:
            line = known.get(name, Line(-99, 99, UNUSED.get(name, 0)))
            varies = [0, 2, *line[7:], 5, 0, 0] if line.deviation_first else [0] * 7
            phase = 2 if line.estimated else -2
            found += [_row(name, *line[:6], phase, *([] if short else varies))]
        return found

    def starting(prefix: str) -> list[str]:
        return [name for name in known if name.startswith(prefix)]

    lines = _each("use wtatage.ss, growth patterns, platoons", 1, 1, 1)
    lines += _each("recruitment distribution, global curve, settlements, unused", 4, 1, 1, 0)
    lines += [_row("settlement", 1, 1, 1, 0), *_each("block patterns, bound check", 0, 1)]
    lines += [_row("autogen", *[1] * 5), *_each("constant M, growth model", 0, 1)]
    lines += _each("Amin, Amax, decay, unused, added spread, CV pattern", 1, 999, -999, 0, 0, 0)
    lines += _each("maturity, first mature age, fecundity, hermaphroditism, offsets", 5, 1, 1, 0, 1)
    lines += [
        "# low, high, initial, prior's mean, spread and type, phase, then options for variation"
    ]
    lines += rows("M", *GROWTH, *AFTER_GROWTH)
    lines += [_row("seasonal effects", *[0] * 10)]
    lines += _each("Beverton-Holt, steepness in the first year, unused", 3, 0, 0)
    lines += rows("log_R0", "h", "sigma_R", "SR_regime", "SR_autocorr")
    (first, last), main = data["deviation_years"].values, data["main_years"].values
    lines += _each(
        "do_recdev, first main year, last main year", 2 - data["sum_to_zero"].item(), *main
    )
    lines += _each("phase, advanced options, first early year", 1, 1, first * (first < main[0]))
    late_phase = 5 if last == data["year"].values[-2] else -5
    lines += _each("early phase, late phase, late lambda", 3, late_phase, 1)
    lines += _each("ramp starts, is full, falls, ends, height", *data["ramp"].values)
    lines += _each("cycles, least deviation, greatest deviation, given deviations", 0, -6, 6, 0)
    lines += _each("F ballpark, its year, hybrid F", 0.1, -1, 3)
    lines += _each("greatest F, iterations", data["max_f"].item(), 5)
    surveys = [
        i for i in fleets if f"extra_sd {i}" in known or len(years_with(data, "index", i - 1))
    ]
    setups = [spell(i, 1, 0, f"extra_sd {i}" in known, 0, 1) for i in surveys]
    lines += _table("fleet, link, link's input, extra spread, bias adjustment, float", 6, setups)
    for i in surveys:
        lines += rows(f"LnQ {i}", *(name for name in [f"extra_sd {i}"] if name in known))
    lines += [_row("no selectivity by size", 0, 0, 0, 0)] * len(fleets)
    # A list of steps ends at age 1 or later, since a Special of 0 would mean every age.
    steps = {
        i: [f"step {i} {age}" for age in range(max(len(starting(f"step {i} ")), 2))] for i in fleets
    }
    lines += [_row("selectivity by age", 17, 0, 0, len(steps[i]) - 1) for i in fleets]
    lines += rows(*(name for i in fleets for name in steps[i]), *starting("log_theta"))
    for name in starting("step_sd"):
        lines += rows(name, name.replace("sd", "autocorr"), short=True)
    lines += _each("2D_AR1 selectivity, tag parameters", 0, 0)
    lines += _table("variance adjustments", 3, []) + _each("last lambda phase, sd_offset", 1, 1)
    return [*lines, *_table("lambdas", 5, []), _row("more reports", 0), "999"]


def _weights(data: xr.Dataset) -> list[str]:
    tables = {FECUNDITY: data["fecundity"].values} | dict.fromkeys(
        [-1, 0], data["weight"].values[0]
    )
    tables |= dict(enumerate(data["weight"].values, 1))
    rows = [
        spell(-year, 1, 1, 1, 1, fleet, *table[y])  # A negative year stands until the next row.
        for fleet, table in tables.items()
        for y, year in enumerate(data["year"].values)
        if not y or (table[y] != table[y - 1]).any()
    ]
    header = "year, season, sex, growth pattern, birth season, fleet, kg at each age"
    return [
        _row("oldest age", data["age"].values[-1]),
        *_table(header, 6 + data.sizes["age"], rows),
    ]
