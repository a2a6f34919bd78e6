"""What an assessment file asks to have done to a table before it is used. Each gets a note."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zoo.files import account
from zoo.files.lowestoft.blocks import Block, span
from zoo.files.lowestoft.cuts import joined, part_of, widened, within
from zoo.files.lowestoft.recipe import Table
from zoo.files.rows import leave_out
from zoo.wording import quoted


def edited(block: Block, table: Table, subject: str = "") -> Block:
    """The block as `table` asks for it. `subject` names it, if its file holds others."""
    subject = f"{quoted(subject)} in {block.file}" if subject else block.file
    years, ages = table.years(block.years), table.ages(block.ages)
    if (years, ages) != (block.years, block.ages):
        if ages != block.ages:
            account.note(f"Not used: the ages of {subject} outside {span(ages)}.")
        whole, block = block, part_of(block, years, ages)
        kept = {row.line for row in (*block.rows, block.year_row)}
        reason = "The assessment file leaves those years out."
        leave_out((row for row in whole.rows if row.line not in kept), reason)
    values, done = np.where(block.values == -1, np.nan, block.values), []
    if table.replace_zeros and (values == 0).any():
        done.append(f"{np.sum(values == 0)} zeros count as {table.replace_zeros:g}")
        values[values == 0] = table.replace_zeros
    if table.times != 1:
        done.append(f"the values are multiplied by {table.times:g}")
        values *= table.times
    for what, labels, missing, along in (
        ("year", years, table.missing_years, values),
        ("age", ages, table.missing_ages, values.T),
    ):
        if absent := set(missing) - set(labels):
            raise table.error(
                f"{subject} has no {what} {min(absent)}.", f"Correct missing_{what}s."
            )
        if missing:
            done.append(f"the values of {what} {account.spans(missing)} count as missing")
            along[np.isin(labels, missing)] = np.nan
    if not done:
        return block
    account.note(f"In {subject}, {', and '.join(done)}.")
    return replace(block, values=values)


def with_shares_of(total: Block, fleets: Sequence[Block], table: Table) -> list[Block]:
    """The fleets, with their mean share at age of `total` in the years that they do not cover."""
    years, ages = fleets[0].years, fleets[0].ages
    if any((fleet.years, fleet.ages) != (years, ages) for fleet in fleets) or total.ages != ages:
        cause = "To split a total, the fleets need the same years, and all need the total's ages."
        raise table.error(cause, "Cut them to match, or fit the total as a summed fleet.")
    if not total.years or (whole := joined(years, total.years)) == years:
        raise table.error(f"{total.file} has no years that the fleets lack.", "Delete split_total.")
    caught = np.nan_to_num([fleet.values for fleet in fleets]).clip(0)
    sums = caught.sum(axis=0)
    shares = (caught / np.where(sums > 0, sums, 1)).sum(axis=1) / (sums > 0).sum(axis=0).clip(1)
    total, found = widened(total, whole, ages), []
    leave_out(
        (row for row in total.rows[within(years, whole)] if row is not total.year_row),
        "The fleets have their own catches in those years.",
    )
    for fleet, share in zip(fleets, shares, strict=True):
        fleet = widened(fleet, whole, ages)
        values = np.where((total.values > 0) & (share > 0), total.values * share, np.nan)
        values[within(years, whole)] = fleet.values[within(years, whole)]
        found.append(replace(fleet, values=values))
    account.note(
        f"The catches of {account.spans(set(whole) - set(years))} are those of {total.file}, split "
        f"among the fleets by their mean shares at age in {span(years)}."
    )
    return found
