"""SPAM's data, checked and put together from the tables of either layout."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np
import xarray as xr

from zoo.errors import InputError, Place
from zoo.files import account
from zoo.files.grid import are_alike
from zoo.files.rows import Row, leave_out, refuse_where
from zoo.files.tables import Table
from zoo.wording import listed, quoted

FEWEST_YEARS, FEWEST_AGES = 3, 3
BIOLOGY = ("stock_weight", "catch_weight", "maturity", "natural_mortality")
RAW = ("raw_catch_weight", "raw_maturity")
USUAL_M = 0.2

AtAge = tuple[np.ndarray, Table]


@dataclass(frozen=True, eq=False)
class Survey:
    """One survey's ages, and its cruises: a year, a time in that year and an index at each age.

    Attributes
    ----------
    lines
        The line of each cruise and age, if each has its own.
    """

    ages: np.ndarray
    cruises: Table
    times: np.ndarray
    lines: np.ndarray | None = None
    ends_in_plus_group: bool = False


def assemble(
    catch: AtAge,
    landings: Table,
    surveys: Mapping[str, Survey],
    biology: Mapping[str, AtAge],
    *,
    plus_age: int | None = None,
    simulated: bool = False,
) -> xr.Dataset:
    """The data over the years and ages of the catch, whose `plus_age` is by default its last.

    `landings` has tonnes and the lower and upper multiplier. In other tables, younger ages are
    dropped. Older ones join the plus group: numbers by their sum, and anything else by its mean.
    """
    ages, table = catch[0][: None if plus_age is None else plus_age - catch[0][0] + 1], catch[1]
    years = table.keys
    _check_catch(ages, table)
    variables = {
        "catch": (("year", "age"), _pooled(catch[0], table.values, ages, total=True)),
        **_landings(_in_years(landings, years)),
        "natural_mortality": (("year", "age"), np.full((len(years), len(ages)), USUAL_M)),
        **{n: (("year", "age"), _biology(n, *t, years, ages)) for n, t in biology.items()},
        **_cruises(surveys, years, ages, Place.of(table.file)),
        "drawn": int(simulated),
    }
    return xr.Dataset(variables, {"year": years, "age": ages})


def _check_catch(ages: np.ndarray, table: Table) -> None:
    table.require_consecutive("year", "Add it, with NA at every age if its catch is unknown.")
    values, unknown = table.values, np.isnan(table.values).all(axis=1, keepdims=True)
    if len(ages) < FEWEST_AGES or (~unknown).sum() < FEWEST_YEARS:
        cause = f"The model needs catches in {FEWEST_YEARS} years and at {FEWEST_AGES} ages."
        raise InputError(cause, "Add more data.", table.file)
    refuse_where(values < 0, values, table.rows, "A catch cannot be negative")
    rule, remedy = "A year's catch must be known at all ages or none", "Write 0 for no catch."
    refuse_where(np.isnan(values) & ~unknown, values, table.rows, rule, remedy)
    total = values.sum(axis=1)
    rule, remedy = "Proportions need a catch at some age", "Write NA at every age to skip the year."
    refuse_where(total == 0, total, table.rows, rule, remedy)


def _in_years(table: Table, years: np.ndarray) -> Table:
    if absent := sorted({*years} - {*table.keys}):
        cause = f"There is no row for year {listed(absent)}."
        remedy = f"Give every year of the catch, {years[0]} to {years[-1]}."
        raise InputError(cause, remedy, table.file)
    return table.without(~np.isin(table.keys, years), _outside(years))


def _outside(years: np.ndarray) -> str:
    return f"The catch's years are {years[0]} to {years[-1]}."


def _pooled(given: np.ndarray, values: np.ndarray, ages: np.ndarray, total: bool) -> np.ndarray:
    """`values` at the model's ages, with NaN at any that they lack."""
    pooled = np.full((len(values), len(ages)), np.nan)
    pooled[:, np.isin(ages, given)] = values[:, np.isin(given, ages)]
    if given[0] <= ages[-1] < given[-1]:
        older = values[:, given >= ages[-1]]
        pooled[:, -1] = older.sum(axis=1) if total else older.mean(axis=1)
    return pooled


def _landings(table: Table) -> dict[str, tuple[str, np.ndarray]]:
    (tonnes, lower, upper), rows = table.values.T, table.rows
    refuse_where(tonnes <= 0, tonnes, rows, "Landings must be positive", "Write NA if unknown.")
    if np.isnan(tonnes).all():
        raise InputError("No landings are known.", "They set the scale: add some.", table.file)
    if not np.isnan(table.values[:, 1:]).all():
        known, remedy = ~np.isnan(tonnes), "Give multipliers of the landings, as in 0.75 and 1.25."
        rule = "The lower bound must be above 0 and at most 1"
        refuse_where(known & ~((lower > 0) & (lower <= 1)), lower, rows, rule, remedy)
        rule = "The upper bound must be at least 1 and above the lower"
        refuse_where(known & ~((upper >= 1) & (upper > lower)), upper, rows, rule, remedy)
    return {"landings": ("year", tonnes), "lower": ("year", lower), "upper": ("year", upper)}


def _biology(
    name: str, given: np.ndarray, table: Table, years: np.ndarray, ages: np.ndarray
) -> np.ndarray:
    """A table at the model's years and ages. Only a raw one may have gaps."""
    words = name.removeprefix("raw_").replace("_", " ").capitalize()
    if name not in RAW:
        table = _in_years(table, years)
        if absent := sorted({*ages} - {*given}):
            cause, remedy = f"There is no column for age {listed(absent)}.", "Add it."
            raise (table.header or table.rows[0]).error(cause, remedy)
    used = table.without(~np.isin(table.keys, years), _outside(years))
    if table.header:
        _name_younger(table, given, ages)
    used = replace(used, values=used.values[:, given >= ages[0]])
    values, rows = used.values, used.rows
    if name not in RAW:
        remedy = "Fill the gap, by hand or with stockzoo smooth."
        refuse_where(np.isnan(values), values, rows, f"{words} is needed at every age", remedy)
    refuse_where(values < 0, values, rows, f"{words} cannot be negative")
    if name.endswith("maturity"):
        remedy = "Give proportions, not percentages."
        refuse_where(values > 1, values, rows, "Maturity cannot be above 1", remedy)
    if name not in (*RAW, "natural_mortality"):
        largest = values.max(axis=1)
        refuse_where(largest == 0, largest, rows, f"{words} must be positive at some age")
    full = np.full((len(years), len(ages)), np.nan)
    kept = table.values[np.isin(table.keys, years)]
    full[used.keys - years[0]] = _pooled(given, kept, ages, total=False)
    return full


def _name_younger(table: Table, given: np.ndarray, ages: np.ndarray) -> None:
    if len(young := given[given < ages[0]]):
        reason = f"The catch's ages start at {ages[0]}."
        account.unused_part(table.file, f"age {account.spans(young)}", reason)


def _name_unused(survey: Survey, years: np.ndarray, ages: np.ndarray) -> None:
    table = survey.cruises
    if survey.ends_in_plus_group and survey.ages[-1] < ages[-1]:
        cause = f"Age {survey.ages[-1]}+ is a plus group, but the catch's is {ages[-1]}."
        raise InputError(cause, "Leave that age out, or give each age apart.", table.file)
    outside, oldest = ~np.isin(table.keys, years), survey.ages >= ages[-1]
    partial = np.isnan(table.values[:, oldest]).any(axis=1) | (survey.ages[0] > ages[-1])
    whole = f"The plus group needs each age from {ages[-1]} up."
    if survey.lines is None:
        leave_out(table.where(outside).rows, _outside(years))
        _name_younger(table, survey.ages, ages)
        if (short := partial & ~np.isnan(table.values[:, oldest]).all(axis=1) & ~outside).any():
            part = f"the oldest ages in {account.spans(table.keys[short])}"
            account.unused_part(table.file, part, whole)
        return
    for lines, reason in (
        (survey.lines[outside], _outside(years)),
        (survey.lines[:, survey.ages < ages[0]], f"The catch's ages start at {ages[0]}."),
    ):
        account.unused(table.file, reason, lines[~np.isnan(lines)])
    given = survey.lines[partial][:, oldest][~np.isnan(table.values[partial][:, oldest])]
    account.unused(table.file, whole, given)


def _refuse_copies(surveys: Mapping[str, Survey], years: np.ndarray, ages: np.ndarray) -> None:
    """A copy of a survey's file, under whatever name, would count its observations twice."""
    by_year = {}
    for name, survey in surveys.items():
        keys, values = survey.cruises.keys, _pooled(survey.ages, survey.cruises.values, ages, True)
        by_year[name], inside = np.zeros((len(years), len(ages))), np.isin(keys, years)
        np.fmax.at(by_year[name], keys[inside] - years[0], values[inside])
    for one, other in combinations(sorted(surveys, key=len), 2):
        if are_alike(by_year[one], by_year[other]):
            first = Place.of(surveys[one].cruises.file)
            cause = f"Survey {quoted(other)} repeats the values of {quoted(one)} in {first.name}."
            remedy = "Keep one of them, so that they do not count twice."
            raise InputError(cause, remedy, surveys[other].cruises.file, also=first)


def _cruises(
    surveys: Mapping[str, Survey], years: np.ndarray, ages: np.ndarray, catch: Place
) -> dict[str, tuple[str | tuple[str, str], np.ndarray]]:
    """Every cruise in the model's years, in order of survey, year and time."""
    found: list[tuple[str, int, float, np.ndarray]] = []
    for name in sorted(surveys, key=str.lower):
        table, times = surveys[name].cruises, surveys[name].times
        values, rows, before = table.values, table.rows, len(found)
        remedy = "Write 0 if none were caught, or NA if there was no survey."
        refuse_where(values < 0, values, rows, "An index cannot be negative", remedy)
        index = _pooled(surveys[name].ages, values, ages, total=True)
        seen = ~np.isnan(index).all(axis=1)
        rule, remedy = "The time must be from 0 to 1", "Give it as a fraction of the year."
        refuse_where(seen & ~((times >= 0) & (times <= 1)), times, rows, rule, remedy)
        _name_unused(surveys[name], years, ages)
        earlier: dict[tuple[int, float], Row] = {}
        for at in np.lexsort((times, table.keys)):
            year, time = int(table.keys[at]), float(times[at])
            if (first := earlier.setdefault((year, time), rows[at])).line != rows[at].line:
                cause = f"The cruise of {year} at time {time:g} is also on {first.where}."
                raise rows[at].error(cause, "Keep one row for each cruise.", first)
            if seen[at] and years[0] <= year <= years[-1]:
                found.append((name, year, time, index[at]))
        if len(found) == before:
            cause = f"This survey has no index within the catch's years, {years[0]} to {years[-1]}"
            remedy = "Check its years and ages, or remove the file."
            raise InputError(f"{cause}, and ages, {ages[0]} to {ages[-1]}.", remedy, table.file)
    if not found:
        folder = catch.file and Path(catch.file).parent
        raise InputError("There is no survey.", "Add a table such as survey_spring.csv.", folder)
    _refuse_copies(surveys, years, ages)
    survey, cruise_year, cruise_time, indices = map(np.array, zip(*found, strict=True))
    return {
        "survey": ("cruise", survey),
        "cruise_year": ("cruise", cruise_year),
        "time": ("cruise", cruise_time),
        "index": (("cruise", "age"), indices),
    }
