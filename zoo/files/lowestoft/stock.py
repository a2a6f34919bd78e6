"""A stock's tables, checked against each other and joined into one data set."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
import xarray as xr

from zoo.files import account
from zoo.files.grid import ANY_GAP, LONE_GAP, are_alike
from zoo.files.limits import check_count
from zoo.files.lowestoft import landings
from zoo.files.lowestoft.blocks import Block
from zoo.files.lowestoft.cuts import (
    check_covers,
    checked,
    cut,
    joined,
    overlap,
    part_of,
    widened,
    within,
)
from zoo.files.lowestoft.dataset import Fleet
from zoo.files.lowestoft.joining import Joiner, check_sum
from zoo.files.lowestoft.roles import CATCH_TABLES, FLEET_TABLES, ROLES, STOCK_TABLES
from zoo.files.lowestoft.supplied import Supplied
from zoo.files.rows import leave_out
from zoo.wording import listed, quoted

Biology = dict[tuple[str, int], Block]
"""Tables by role and by catch fleet, with fleet 0 for those that are the whole stock's."""


class CatchFleet(NamedTuple):
    """A fleet's name, and the tables that it has to itself, by role."""

    name: str
    tables: dict[str, Block]


class SummedFleet(NamedTuple):
    block: Block
    members: tuple[int, ...]


def assemble(
    shared: Mapping[str, Block],
    catches: Sequence[CatchFleet],
    surveys: Sequence[Block],
    summed: Sequence[SummedFleet],
    supplied: Sequence[Supplied],
    joiner: Joiner,
) -> xr.Dataset:
    """The data set of these fleets, and of the tables by role that they share."""
    tables = [{**shared, **fleet.tables} for fleet in catches]
    biology = {
        (role, at): own[role]
        for role in STOCK_TABLES
        for at, own in enumerate(tables if role in FLEET_TABLES else tables[:1])
        if role in own
    }
    caught = [own.get("catch") or own["landed"] for own in tables]
    sums = [fleet.block for fleet in summed]
    youngest = min(block.ages[0] for block in (*caught, *sums, *biology.values()))
    surveys = [_from_age(youngest, survey) for survey in surveys]
    blocks = [*caught, *surveys, *sums]
    _refuse_stray_years(blocks, biology.values())
    years, ages = _extent(blocks)
    yearly = [block.years for block in biology.values() if block.years]
    years = joiner.reach(years, reduce(overlap, yearly) if yearly else None)
    of_catch = _extent([*caught, *sums])

    by_age = {
        role: np.full((len(tables) if role in FLEET_TABLES else 1, len(years), len(ages)), fill)
        for roles, fill in ((STOCK_TABLES, 0.0), (CATCH_TABLES, np.nan))
        for role in roles
    }
    for (role, at), block in _carried_forward(biology, years[-1], of_catch[0]).items():
        by_age[role][at] = checked(cut(block, years, ages, ages, blocks), role, needed=np.True_)
    for at, own in enumerate(_over_all_catches(tables, shared, caught, of_catch, ages)):
        block, found = landings.catch_and_tables(own, ages)
        blocks[at] = replace(
            part_of(block, caught[at].years, caught[at].ages), name=catches[at].name
        )
        for role, values in found.items():
            by_age[role][at, within(of_catch[0], years), within(of_catch[1], ages)] = values

    kinds = ["catch"] * len(caught) + ["survey" if s.ages else "biomass" for s in surveys]
    fleets = [
        Fleet(block.name, kind, block.years, block.ages, block.values, block.time)
        for block, kind in zip(blocks, kinds + ["summed"] * len(sums), strict=True)
    ]
    for at, (block, members) in enumerate(summed, len(kinds)):
        fleets[at] = replace(fleets[at], members=members)
        check_sum(fleets[at], fleets, block.age_row.place)
    for block in blocks:
        _check_plus_group(block, ages)
    data = joiner.join(fleets, supplied, by_age, years, ages)
    _check_twins(surveys, data["observed"].values[len(caught) : len(kinds)])
    _name_gaps(blocks)
    return data


def _extent(fleets: Sequence[Block]) -> tuple[range, range]:
    years, ages = fleets[0].years, fleets[0].ages
    for fleet in fleets:
        years, ages = joined(years, fleet.years), joined(ages, fleet.ages)
        check_count(len(years), "years", fleet.year_row.file, fleet.year_row.line)
        check_count(len(ages), "ages", fleet.age_row.file, fleet.age_row.line)
    return years, ages


def _over_all_catches(
    tables: Sequence[Mapping[str, Block]],
    shared: Mapping[str, Block],
    caught: Sequence[Block],
    extent: tuple[range, range],
    all_ages: range,
) -> list[dict[str, Block]]:
    """Each fleet's tables of the catch, over the years and ages of all the catches.

    A table has to cover its own fleet. For other years it falls back on the shared table.
    """
    found: list[dict[str, Block]] = []
    idle = {role: set(shared[role].years) for role in CATCH_TABLES if role in shared}
    for own, catch in zip(tables, caught, strict=True):
        found.append({})
        for role, block in own.items():
            if role in STOCK_TABLES:
                continue
            lacks = set(extent[0]) - set(block.years) if block.years else set()
            if block is shared.get(role):
                idle.pop(role, None)
            elif lacks and role in CATCH_TABLES and role in shared:
                idle.get(role, set()).difference_update(lacks)
                block = _filled(block, shared[role], extent[0], role)
            check_covers(block, all_ages, [catch])
            found[-1][role] = widened(block, *extent)
    for role, years in idle.items():
        block = shared[role]
        rows = dict(zip(block.years, block.rows, strict=False))
        used = {row.line for year, row in rows.items() if year not in years}
        unused = (row for row in rows.values() if row.line not in used)
        leave_out(unused, "Each fleet has a table of its own.")
    return found


def _filled(own: Block, shared: Block, years: range, role: str) -> Block:
    """A fleet's table, with the shared one's rows for those of these `years` that it lacks."""
    years = overlap(years, shared.years or years)
    lacking = [year for year in years if year not in own.years]
    if not lacking:
        return own
    own = widened(own, years, own.ages)
    shared = part_of(widened(shared, years, own.ages), shared.years, own.ages)
    values, rows = own.values.copy(), list(own.rows)
    for year in lacking:
        at, theirs = own.years.index(year), shared.years.index(year) if shared.years else 0
        values[at], rows[at] = shared.values[theirs], shared.rows[theirs]
    account.note(
        f"Where a fleet's own table lacks {account.spans(lacking)}, {ROLES[role].content} comes "
        f"from {shared.file}."
    )
    return replace(own, values=values, rows=rows)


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


def _carried_forward(biology: Biology, last: int, catch_years: range) -> Biology:
    """The tables, taken on to a last year that has surveys but no catch yet."""
    tables, short = dict(biology), []
    for role, block in biology.items():
        if block.years and catch_years[-1] <= block.years[-1] == last - 1:
            values, rows = (
                np.vstack([block.values, block.values[-1]]),
                [*block.rows, block.rows[-1]],
            )
            years = range(block.years[0], last + 1)
            tables[role] = replace(block, years=years, values=values, rows=rows)
            short.append(block.file)
    if short:
        account.note(
            f"The surveys run to {last}, a year past {listed(dict.fromkeys(short))}, whose values "
            f"of {last - 1} are carried forward."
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
