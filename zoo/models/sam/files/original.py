"""A folder from which the R package stockassessment fits the same model."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from zoo.files.lowestoft import dataset, native, r_values
from zoo.files.lowestoft.dataset import Fleet
from zoo.files.lowestoft.larvae import CENTURY
from zoo.files.lowestoft.roles import ROLES
from zoo.models.sam.files.written_config import write_config
from zoo.models.sam.settings import SamSettings

if TYPE_CHECKING:  # JAX is slow to import
    from inference import Problem

CONFIG, SCRIPT = "model.cfg", "run.R"
# The argument of setup.sam.data for each table.
_ARGUMENTS = {
    "catch": "residual.fleets",
    "maturity": "prop.mature",
    "stock_weight": "stock.mean.weight",
    "catch_weight": "catch.mean.weight",
    "discard_weight": "dis.mean.weight",
    "landing_weight": "land.mean.weight",
    "natural_mortality": "natural.mortality",
    "f_before_spawning": "prop.f",
    "m_before_spawning": "prop.m",
    "landed_fraction": "land.frac",
}
_HEAD = """\
# Written by stockzoo{about}. Run it in this folder, with: Rscript run.R
library(stockassessment)

surveys <- {surveys}"""
_BY_YEAR = """
# A file has a matrix for each year, one below another.
by_year <- function(file) {
  rows <- unname(as.matrix(read.table(file)))
  ages <- ncol(rows)
  lapply(seq(0, nrow(rows) - 1, by = ages), function(at) rows[at + 1:ages, , drop = FALSE] + 0)
}"""
_LARVAE = f"""
# Each spawning component is a fleet, with a column for each of its periods.
larvae <- read.table("{native.LARVAE}", header = TRUE, colClasses = c(
  "integer", "character", "character", "character", "numeric"
))
for (part in seq_along(unique(larvae$Area))) {{
  rows <- larvae[larvae$Area == unique(larvae$Area)[part], ]
  years <- min(rows$Year):max(rows$Year)
  periods <- unique(rows$LAIUnit)
  index <- matrix(NA_real_, length(years), length(periods))
  index[cbind(match(rows$Year, years), match(rows$LAIUnit, periods))] <- rows$Index
  dimnames(index) <- list(years + {CENTURY}, seq_along(periods) - 1)
  surveys[[paste0("Larvae", part)]] <- structure(index, time = c(0, 0), part = part)
}}"""
_MODEL = f"""\
conf <- loadConf(dat, "{CONFIG}")
par <- defpar(dat, conf)
"""
_LAID_OVER = """\
# Lays values on those parameters that SAM has. NA leaves an entry alone.
laid_over <- function(under, given, none = NA) {
  for (name in intersect(names(given), names(par))) {
    values <- rep_len(given[[name]], length(par[[name]]))
    if (is.null(under[[name]])) under[[name]] <- rep(none, length(values))
    under[[name]][!is.na(values)] <- values[!is.na(values)]
  }
  under
}
"""
_MAP = """\
for (name in setdiff(names(held), names(par))) warning("SAM has no parameter ", name, " to hold")
par <- laid_over(par, held)
map <- lapply(laid_over(list(), held), function(x) factor(ifelse(is.na(x), seq_along(x), NA)))"""
_BOUND = """\
{side} <- stockassessment:::get{Side}Bounds(par, conf)
{side} <- laid_over({side}, {values}, {none})"""


def write_original(
    data: xr.Dataset, settings: SamSettings, problem: "Problem", folder: Path
) -> list[str]:
    """Write the data files, the configuration and a script, for resolved `settings`.

    The script starts from the fixed effects of `problem`, and holds those that it holds.

    Returns
    -------
    list of str
        A sentence on each setting that the configuration cannot hold.
    """
    remarks = write_config(data, settings, folder / CONFIG)
    _, ages = dataset.axes(data)
    first = ages[0] if settings.min_age is None else settings.min_age
    last = ages[-1] if settings.max_age is None else settings.max_age
    data = dataset.at_ages(data, range(first, last + 1))
    # SAM finds each survey by the letter that its name starts with.
    names = [
        f"Survey {name}"
        if kind in ("survey", "biomass") and not re.match("[A-Za-z]", name)
        else name
        for name, kind in zip(data["fleet"].values.tolist(), data["kind"].values, strict=True)
    ]
    native.write(data.assign_coords(fleet=names), folder)
    files, fleets = sorted(path.name for path in folder.iterdir()), dataset.fleets_of(data)
    about = ", for simulated data" if data.attrs.get("simulated") else ""
    surveys = f'read.ices("{native.SURVEYS}")' if native.SURVEYS in files else "list()"
    parts = [_HEAD.format(about=about, surveys=surveys), *_surveys(fleets), "", _setup(files)]
    text = "\n".join([*parts, _MODEL, *_fit(settings, problem), "print(fit)", ""])
    (folder / SCRIPT).write_text(text, encoding="utf-8", newline="\n")
    if settings.hold or settings.lower or settings.upper:
        remarks.append(f"{SCRIPT} already gives sam.fit each such map and bound.")
    return remarks


def _surveys(fleets: Sequence[Fleet]) -> Iterator[str]:
    """What the list of surveys cannot hold: weights, correlations and larvae."""
    surveys = [
        (at, fleet) for at, fleet in enumerate(fleets) if fleet.kind in ("survey", "biomass")
    ]
    if any(fleet.correlations is not None for _, fleet in surveys):
        yield _BY_YEAR
    for number, (at, fleet) in enumerate(surveys, 1):
        if fleet.weights is not None:
            file = native.supplied_file("weights", at)
            yield f'attr(surveys[[{number}]], "weight") <- as.matrix(read.table("{file}"))'
        if fleet.correlations is not None:
            file = native.supplied_file("cor", at)
            yield f'attr(surveys[[{number}]], "cor") <- by_year("{file}")'
    if any(fleet.periods for fleet in fleets):
        yield _LARVAE


def _setup(files: Sequence[str]) -> str:
    def tables(stem: str, as_list: bool) -> str:
        own = [f'read.ices("{f}")' for f in files if re.fullmatch(rf"{stem}(_[0-9]+)?\.dat", f)]
        return _call("list", own, 2) if own[1:] or (own and as_list) else "".join(own)

    arguments = {"surveys": "surveys"}
    for role, argument in _ARGUMENTS.items():
        arguments[argument] = tables(ROLES[role].file.removesuffix(".dat"), role == "catch")
    arguments["sum.residual.fleets"] = tables("cn_sum", True)
    if native.TAGS in files:
        arguments["recapture"] = f'read.table("{native.TAGS}", header = TRUE)'
    given = (f"{name} = {value}" for name, value in arguments.items() if value)
    return f"dat <- {_call('setup.sam.data', given)}"


def _fit(settings: SamSettings, problem: "Problem") -> Iterator[str]:
    arguments = ["dat", "conf", "par"]
    starts = {name: value for name, value in problem.start.items() if name not in problem.random}
    yield f"{_LAID_OVER}par <- laid_over(par, {_named(starts)})"
    if problem.hold:
        yield f"held <- {_named(problem.hold)}\n{_MAP}"
        arguments.append("map = map")
    for side, none in (("lower", "-Inf"), ("upper", "Inf")):
        if bounds := getattr(settings, side):
            yield _BOUND.format(side=side, Side=side.title(), values=_named(bounds), none=none)
            arguments.append(f"{side} = {side}")
    yield f"fit <- sam.fit({', '.join(arguments)})"


def _named(values: Mapping[str, object]) -> str:
    """A list in R. The names are in quotes, so that they stay text."""
    vectors = {name: np.ravel(np.asarray(value, float)) for name, value in values.items()}
    finite = {name: np.where(np.isinf(v), np.nan, v) for name, v in vectors.items()}
    pairs = (f"{r_values.written(name)} = {r_values.written(v)}" for name, v in finite.items())
    return _call("list", pairs)


def _call(function: str, arguments: Iterable[str], depth: int = 1) -> str:
    lines = ",\n".join("  " * depth + argument for argument in arguments)
    return f"{function}(\n{lines}\n{'  ' * (depth - 1)})"
