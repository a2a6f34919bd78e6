"""One table, cut to the model's years and ages and checked."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zoo.files import account
from zoo.files.lowestoft.blocks import Block, span
from zoo.files.lowestoft.roles import ROLES
from zoo.files.rows import leave_out, refuse_where


def cut(block: Block, years: range, ages: range, all_ages: range, fleets: Sequence[Block]) -> Block:
    """The table at these years and ages. It may have other years, but no ages beyond `all_ages`."""
    if not block.years:
        values = np.broadcast_to(block.values, (len(years), len(block.ages)))
        block = replace(block, years=years, values=values, rows=[*block.rows] * len(years))
    for fleet in fleets:
        if joined(block.years, fleet.years) != block.years:
            cause = f"The table has years {span(block.years)}, but {fleet.file} has"
            remedy = "Add the missing years, or correct the years that are wrong."
            cause = f"{cause} {span(fleet.years)} ({fleet.year_row.where})."
            raise block.year_row.error(cause, remedy, fleet.year_row)
        covers = joined(block.ages, fleet.ages) == block.ages
        if not covers or joined(all_ages, block.ages) != all_ages:
            cause = f"The table has ages {span(block.ages)}, but {fleet.file} has"
            remedy = "Give the tables the ages that the catch and the surveys span."
            if not covers and fleet is not fleets[0]:
                remedy = "Add those ages to the tables, or take them out of the survey."
            cause = f"{cause} {span(fleet.ages)} ({fleet.age_row.where})."
            raise block.age_row.error(cause, remedy, fleet.age_row)
    rows = block.rows[within(years, block.years)]
    kept = {row.line for row in rows}
    reason = f"Only the years {span(years)} are needed."
    leave_out((row for row in block.rows if row.line not in kept), reason)
    if ages != block.ages:
        account.note(f"Not used: the ages of {block.file} outside the catch's, {span(ages)}.")
    values = block.values[within(years, block.years), within(ages, block.ages)]
    return replace(block, years=years, ages=ages, values=values, rows=rows)


def checked(block: Block, role: str, needed: np.ndarray | np.bool_ = np.False_) -> np.ndarray:
    """The values, with NaN where they are missing, which they cannot be where they are `needed`."""
    values, rows, subject = block.values, block.rows, ROLES[role].content
    missing, subject = np.isnan(values) | (values == -1), subject[0].upper() + subject[1:]
    refuse_where(missing & needed, values, rows, f"{subject} must be known", "Fill it in.")
    values = np.where(missing, np.nan, values)
    refuse_where(values < 0, values, rows, f"{subject} cannot be negative")
    if ROLES[role].is_fraction:
        remedy = "If these are percentages, divide them by 100."
        refuse_where(values > 1, values, rows, f"{subject} cannot be above 1", remedy)
    return values


def joined(one: range, other: range) -> range:
    """The least range that holds both."""
    return range(min(one.start, other.start), max(one.stop, other.stop)) if other else one


def within(part: range, whole: range) -> slice:
    """Where `part` lies in `whole`."""
    return slice(part.start - whole.start, part.stop - whole.start)
