"""A stock's tables, checked against each other and joined into one data set."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import xarray as xr

from zoo.files import account
from zoo.files.grid import ANY_GAP, LONE_GAP, are_alike
from zoo.files.limits import check_count
from zoo.files.lowestoft import landings
from zoo.files.lowestoft.blocks import Block
from zoo.files.lowestoft.cuts import checked, cut, joined, within
from zoo.files.lowestoft.roles import STOCK_TABLES
from zoo.wording import listed, quoted


def assemble(tables: Mapping[str, Block], surveys: Sequence[Block]) -> xr.Dataset:
    """The data set of a table for each role, and of the surveys.

    Returns
    -------
    xarray.Dataset
        ``observed`` by fleet, year and age, with NaN where missing and a biomass index in the first
        age's column; each fleet's ``kind``, ``time`` and first and last age and year; and the
        tables named in `STOCK_TABLES` and `CATCH_TABLES`. The latter are NaN outside the catch's
        years and ages.
    """
    biology = {role: tables[role] for role in STOCK_TABLES if role in tables}
    catch = tables.get("catch") or tables["landed"]
    youngest = min(block.ages[0] for block in (catch, *biology.values()))
    fleets = [catch, *(_from_age(youngest, survey) for survey in surveys)]
    _refuse_stray_years(fleets, biology.values())
    years, ages = catch.years, catch.ages
    for fleet in fleets:
        years, ages = joined(years, fleet.years), joined(ages, fleet.ages)
        check_count(len(years), "years", fleet.year_row.file, fleet.year_row.line)
        check_count(len(ages), "ages", fleet.age_row.file, fleet.age_row.line)

    by_age = {role: np.zeros((len(years), len(ages))) for role in STOCK_TABLES}
    for role, block in _carried_forward(biology, years[-1], catch).items():
        by_age[role] = checked(cut(block, years, ages, ages, fleets), role, needed=np.True_)
    fleets[0], of_catch = landings.catch_and_tables(tables, ages)
    for role, values in of_catch.items():
        by_age[role] = np.full((len(years), len(ages)), np.nan)
        by_age[role][within(catch.years, years), within(catch.ages, ages)] = values

    observed = np.full((len(fleets), len(years), len(ages)), np.nan)
    for table, fleet in zip(observed, fleets, strict=True):
        _check_plus_group(fleet, ages)
        place = within(fleet.years, years), within(fleet.ages or ages[:1], ages)
        table[place] = np.where(fleet.values > 0, fleet.values, np.nan)
    _check_twins(fleets[1:], observed[1:])
    _name_gaps(fleets)
    by_fleet: dict[str, Sequence[str | float]] = {
        "kind": ["catch"] + ["survey" if fleet.ages else "biomass" for fleet in fleets[1:]],
        "time": [fleet.time for fleet in fleets],
        "first_age": [min(fleet.ages, default=-1) for fleet in fleets],
        "last_age": [max(fleet.ages, default=-1) for fleet in fleets],
        "first_year": [fleet.years[0] for fleet in fleets],
        "last_year": [fleet.years[-1] for fleet in fleets],
    }
    return xr.Dataset(
        {
            "observed": (("fleet", "year", "age"), observed),
            **{name: ("fleet", values) for name, values in by_fleet.items()},
            **{role: (("year", "age"), values) for role, values in by_age.items()},
        },
        {"year": list(years), "age": list(ages), "fleet": _unique(f.name for f in fleets)},
    )


def _from_age(youngest: int, survey: Block) -> Block:
    """A survey without the ages below those of the catch and of all the biology."""
    if youngest not in survey.ages[1:]:
        return survey
    ages = range(youngest, survey.ages.stop)
    account.note(
        f"Not used: the ages below {youngest} of {quoted(survey.name)} in {survey.file}. "
        "Neither the catch nor the biology has them."
    )
    return replace(survey, ages=ages, values=survey.values[:, within(ages, survey.ages)])


def _refuse_stray_years(fleets: Sequence[Block], biology: Iterable[Block]) -> None:
    """Refuse a year so far from the rest that a typing mistake would stretch the model."""
    for fleet in fleets:
        if not fleet.years:
            raise fleet.year_row.error("The table has no years.", "Add a column called Year.")
    rows = {
        year: row
        for fleet in reversed(fleets)
        for year, row in zip(fleet.years, fleet.rows, strict=True)
        if row is not fleet.year_row
    }
    yearly = (block for block in biology if block.rows[0] is not block.rows[-1])
    confirmed, years = {year for block in yearly for year in block.years}, sorted(rows)
    for at in np.flatnonzero(np.diff(years) - 1 > LONE_GAP):
        late = years[at + 1] > fleets[0].years[-1]
        near, *far = years[at:] if late else years[at + 1 :: -1]
        if far[0] not in confirmed and (len(far) == 1 or abs(far[0] - near) - 1 > ANY_GAP):
            cause = f"This is the row of {far[0]}, but the other years"
            remedy = "Correct the year. If it is right, add rows for the years between."
            raise rows[far[0]].error(f"{cause} {'end' if late else 'start'} at {near}.", remedy)


def _carried_forward(biology: Mapping[str, Block], last: int, catch: Block) -> dict[str, Block]:
    """The tables, taken on to a last year that has surveys but no catch yet."""
    tables, short = dict(biology), []
    for role, block in biology.items():
        if block.years and catch.years[-1] <= block.years[-1] == last - 1:
            values, rows = (
                np.vstack([block.values, block.values[-1]]),
                [*block.rows, block.rows[-1]],
            )
            years = range(block.years[0], last + 1)
            tables[role] = replace(block, years=years, values=values, rows=rows)
            short.append(block.file)
    if short:
        account.note(
            f"The surveys run to {last}, a year past {listed(short)}, whose values of {last - 1} "
            "are carried forward."
        )
    return tables


def _check_plus_group(fleet: Block, ages: range) -> None:
    if fleet.plus and fleet.ages[-1] < ages[-1]:
        cause = (
            f"Age {fleet.ages[-1]} is marked as a plus group, but the stock's last is {ages[-1]}."
        )
        remedy = "Delete that column. Or delete the +, and mark the fleet in SAM's plus_group."
        raise fleet.age_row.error(cause, remedy)


def _check_twins(surveys: Sequence[Block], observed: np.ndarray) -> None:
    """Refuse a survey that repeats another wherever both have values, and note near misses."""
    for (first, one), (second, other) in combinations(zip(surveys, observed, strict=True), 2):
        shared, alike = (one > 0) & (other > 0), are_alike(one, other)
        same = shared.any() and np.array_equal(one[shared], other[shared])
        if same and (alike or first.name == second.name):
            where = account.lines_in_words(first.year_row.file, [first.year_row.line])
            cause = f"Survey {quoted(second.name)} repeats {quoted(first.name)}, at {where}."
            raise second.year_row.error(cause, "Delete one of them.", first.year_row)
        if alike:
            names = f"{quoted(first.name)} and {quoted(second.name)}"
            account.note(f"Surveys {names} share most of their values, which so count twice.")
        elif first.name == second.name:
            account.note(f"Several surveys are called {quoted(first.name)}. Each is fitted.")


def _name_gaps(fleets: Sequence[Block]) -> None:
    """Say where a number that is no mark for a missing value has become a gap."""
    for what, sign in (("Zeros", 0), ("Negative values", -1)):
        found = []
        for fleet in fleets:
            if (gaps := (np.sign(fleet.values) == sign) & (fleet.values != -1)).any():
                found.append(f"{gaps.sum()} of {quoted(fleet.name)}, in {fleet.lines(gaps)}")
        if found:
            account.note(f"{what} count as missing observations: {'; '.join(found)}.")


def _unique(names: Iterable[str]) -> list[str]:
    taken: list[str] = []
    for name in names:
        candidate, copy = name, 1
        while candidate in taken:
            copy += 1
            candidate = f"{name} ({copy})"
        taken.append(candidate)
    return taken
