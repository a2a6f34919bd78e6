"""The tables that were found or named, read and with the recipe's changes made."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from zoo.errors import InputError, Place
from zoo.files.lowestoft import blocks, catches, comments, edits, joining, supplied, taf
from zoo.files.lowestoft.blocks import Block
from zoo.files.lowestoft.comments import FLEET, SUM_OF, SUPPLIED, Attribute
from zoo.files.lowestoft.recipe import Catch, Recipe, Summed, Table
from zoo.files.lowestoft.selection import Selection, read_table
from zoo.files.lowestoft.stock import CatchFleet, SummedFleet
from zoo.files.lowestoft.supplied import Supplied
from zoo.files.rows import leave_out
from zoo.files.sheets import Sheet
from zoo.files.stock_folder import Folder

SOLE_CATCH = "Catch"


class Sources(NamedTuple):
    """The tables that all fleets share, by role, and the fleets, with what their notes supply."""

    tables: dict[str, Block]
    catches: list[CatchFleet]
    surveys: list[Block]
    summed: list[SummedFleet]
    supplied: list[Supplied]


class _Caught(NamedTuple):
    """A table of catches as it is used and as it was written, and its notes."""

    block: Block
    written: Block
    notes: Mapping[str, Attribute]


def read(folder: Folder, recipe: Recipe, needs_surveys: bool) -> Sources:
    """Read every table by year and age."""
    chosen = Selection.of(folder, recipe)
    asked = recipe.tables()
    tables = {
        role: _table(sheet, asked.get(role))
        for role, sheet in chosen.chosen.items()
        if role not in ("surveys", "catch")
    }
    caught, fleets = [], []
    entries: Sequence[Catch | None] = recipe.catch or [None] * len(chosen.fleets)
    for (tail, sheets), entry in zip(chosen.fleets.items(), entries, strict=True):
        name = catches.name(tail) if len(entries) > 1 else SOLE_CATCH
        own = entry.tables() if entry else {}
        found = {role: _table(s, own.get(role)) for role, s in sheets.items() if role != "catch"}
        if "catch" in sheets:
            caught.append(_caught(sheets["catch"], entry, name))
            found["catch"] = caught[-1].block
        fleets.append(CatchFleet(found["catch"].name if "catch" in found else name, found))
    if recipe.split_total:
        total = _table(
            recipe.split_total.sheet(folder, recipe.split_total.file), recipe.split_total
        )
        if len(caught) < 2:
            raise recipe.split_total.error("There is only one catch fleet.", "List the others.")
        longer = edits.with_shares_of(total, [one.block for one in caught], recipe.split_total)
        for fleet, block in zip(fleets, longer, strict=True):
            fleet.tables["catch"] = block
    surveys = list(_surveys(folder, recipe)) or chosen.surveys(needs_surveys)
    given = [
        one
        for at, (_, written, notes) in enumerate(caught)
        for one in supplied.from_attributes(notes, written, at)
    ]
    summed: list[SummedFleet] = []
    sums: Sequence[Summed | None] = recipe.summed or [None] * len(chosen.summed)
    for sheet, asked_sum in zip(chosen.summed, sums, strict=True):
        name = summed_name(len(summed), len(sums))
        block, written, notes = _caught(sheet, asked_sum, name, SUM_OF)
        given += supplied.from_attributes(notes, written, len(fleets) + len(surveys) + len(summed))
        names, place = _members(sheet, asked_sum, notes)
        summed.append(SummedFleet(block, joining.members(names, [f.name for f in fleets], place)))
    return Sources(tables, fleets, surveys, summed, given)


def summed_name(at: int, count: int) -> str:
    """What a summed fleet is called, unless it is given a name."""
    return "Summed catch" + f" {at + 1}" * (count > 1)


def _table(sheet: Sheet, asked: Table | None) -> Block:
    block = read_table(sheet)
    comments.read(sheet)
    return edits.edited(block, asked) if asked else block


def _caught(sheet: Sheet, asked: Catch | Summed | None, name: str, *more: str) -> _Caught:
    written, notes = read_table(sheet), comments.read(sheet, (*SUPPLIED, FLEET, *more))
    if not written.years:
        raise written.year_row.error("The table has no years.", "Add a column called Year.")
    if FLEET in notes:
        text = notes[FLEET].value()
        if not isinstance(text, str) or not text.strip() or not text.isprintable():
            raise notes[FLEET].error("is not a name.", "Give the fleet's name in quotes.")
        name = text.strip()
    block = edits.edited(written, asked) if asked else written
    return _Caught(replace(block, name=(asked and asked.name) or name), written, notes)


def _members(
    sheet: Sheet, asked: Summed | None, notes: Mapping[str, Attribute]
) -> tuple[list[str], Place]:
    if asked and asked.sum_of:
        return asked.sum_of, asked.place
    if SUM_OF not in notes:
        remedy = (
            "End the file with a line #'@sumof and a line such as ##' c(1, 2). "
            "Or give sum_of under [inputs] in assessment.toml."
        )
        raise InputError("Nothing says which fleets this table adds up.", remedy, sheet)
    numbers = notes[SUM_OF].value()
    if not isinstance(numbers, np.ndarray) or not numbers.size:
        raise notes[SUM_OF].error("has no numbers.", "Give the fleets as in c(1, 2) or 1:4.")
    return [f"{number:g}" for number in numbers.ravel()], notes[SUM_OF].place


def _surveys(folder: Folder, recipe: Recipe) -> Iterator[Block]:
    """The surveys that the recipe lists, in its order."""
    lists: dict[Sheet, list[Block]] = {}
    taken: list[Block] = []
    for asked in recipe.surveys:
        sheet = asked.sheet(folder, asked.file)
        if blocks.surveys_start(blocks.peek(sheet)) is None and taf.is_wide(sheet):
            name = asked.name or sheet.sheet or sheet.frame or sheet.path.stem
            found = [taf.read_survey(name, sheet, asked.time)]
        else:
            found = lists[sheet] = lists.get(sheet) or blocks.read_surveys(sheet)
            if asked.name:
                found = [
                    found[supplied.fleet_number(asked.name, [s.name for s in found], asked.place)]
                ]
        taken += found
        for survey in found:
            survey = edits.edited(survey, asked, survey.name)
            yield survey if asked.time is None else replace(survey, time=asked.time)
    for survey in (survey for found in lists.values() for survey in found if survey not in taken):
        leave_out(survey.rows, "The assessment file does not list those surveys.")
