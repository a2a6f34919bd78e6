"""One table, cut to the model's years and ages and checked."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from zoo.files import account
from zoo.files.lowestoft.blocks import Block, span
from zoo.files.lowestoft.roles import MODELLED, ROLES
from zoo.files.rows import leave_out, refuse_where


def cut(block: Block, years: range, ages: range, all_ages: range, fleets: Sequence[Block]) -> Block:
    """The table at these years and ages. It may have other years, but no ages beyond `all_ages`."""
    if not block.years:
        values = np.broadcast_to(block.values, (len(years), len(block.ages)))
        block = replace(block, years=years, values=values, rows=[*block.rows] * len(years))
    check_covers(block, all_ages, fleets)
    kept = {row.line for row in block.rows[within(years, block.years)]}
    reason = f"Only the years {span(years)} are needed."
    leave_out((row for row in block.rows if row.line not in kept), reason)
    if ages != block.ages:
        account.note(f"Not used: the ages of {block.file} outside the catch's, {span(ages)}.")
    return part_of(block, years, ages)


def check_covers(block: Block, all_ages: range, fleets: Sequence[Block]) -> None:
    """Refuse a table that lacks years or ages of these fleets, or has ages beyond `all_ages`."""
    for fleet in fleets:
        if block.years and joined(block.years, fleet.years) != block.years:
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


def part_of(block: Block, years: range, ages: range) -> Block:
    """The block at some of its years and ages. If it has none of either, that axis stays whole."""
    rows = within(years, block.years) if years else slice(None)
    values = block.values[rows, within(ages, block.ages) if ages else slice(None)]
    plus = block.plus and ages.stop == block.ages.stop
    return replace(block, years=years, ages=ages, values=values, rows=block.rows[rows], plus=plus)


def widened(block: Block, years: range, ages: range) -> Block:
    """The block with these years and ages too, at which it is missing."""
    years, ages = joined(block.years, years) if block.years else range(0), joined(block.ages, ages)
    own = within(block.years, years) if years else slice(None)
    values, rows = np.full((len(years) or 1, len(ages)), np.nan), [block.year_row] * len(years)
    values[own, within(block.ages, ages)], rows[own] = block.values, block.rows
    return replace(block, years=years, ages=ages, values=values, rows=rows)


def checked(block: Block, role: str, needed: np.ndarray | np.bool_ = np.False_) -> np.ndarray:
    """The values, with NaN where they are missing, which they cannot be where they are `needed`.

    For a table that may be modelled, that refusal waits for `dataset.require_known`.
    """
    values, rows, subject = block.values, block.rows, ROLES[role].content
    missing, subject = np.isnan(values) | (values == -1), subject[0].upper() + subject[1:]
    with account.gaps_allowed(role) if role in MODELLED else nullcontext():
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


def overlap(one: range, other: range) -> range:
    """What both ranges hold."""
    return range(max(one.start, other.start), min(one.stop, other.stop))


def within(part: range, whole: range) -> slice:
    """Where `part` lies in `whole`."""
    return slice(part.start - whole.start, part.stop - whole.start)
