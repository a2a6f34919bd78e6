"""Which tables hold the catches of several fleets, going by their names."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from zoo.errors import InputError, Place
from zoo.files import account
from zoo.files.lowestoft.blocks import Block
from zoo.files.sheets import Sheet
from zoo.wording import listed

# What follows cn in the name of one fleet's catch: as SAM writes it, and as people do.
_NUMBERED, _SUMMED = re.compile(r"_[0-9]{5}"), re.compile(r"_sum(_[0-9]+)?")
_FLEET = re.compile(r"_([a-z]|[0-9]{1,2}|fleet.*)")
TOLERANCE = 0.05
"""How far the fleets' catches may differ from the total in a year, and still be its parts."""
_LIST_THEM = "To fit the fleets, list them under [inputs] in assessment.toml."


def summed(tails: Mapping[Sheet, str]) -> list[Sheet]:
    """The summed fleets, among tables that each come with what follows ``cn`` in its name."""
    return _in_order({sheet: tail for sheet, tail in tails.items() if _SUMMED.fullmatch(tail)})


def fleets(
    total: Sheet | None, tails: Mapping[Sheet, str], read: Callable[[Sheet], Block]
) -> list[Sheet]:
    """The catch fleets, if there are several. Those that only split a `total` are passed over."""
    numbered = {sheet: tail for sheet, tail in tails.items() if _NUMBERED.fullmatch(tail)}
    named = {sheet: tail for sheet, tail in tails.items() if _FLEET.fullmatch(tail)}
    found = _in_order(numbered | named)
    if len(found) + bool(total) < 2:
        return []
    names = listed(sheet.name for sheet in found)
    if total and not numbered and _add_up(total, found, read):
        for sheet in found:
            account.unused(sheet, f"Their total, {total.name}, was read. {_LIST_THEM}")
        return []
    if total:
        cause = (
            f"It is not clear whether {total.name} is the whole catch or a fleet beside {names}."
        )
        remedy = f"To fit it alone, move the others out of the folder. {_LIST_THEM}"
        raise InputError(cause, remedy, Place.of(found[0]))
    if (numbered and named) or len({tails[sheet] for sheet in found}) < len(found):
        cause = f"It is not clear which of {names} are the catch fleets."
        raise InputError(cause, _LIST_THEM, Place.of(found[0]))
    for number, sheet in enumerate(found if numbered else [], 1):
        if int(tails[sheet][1:]) != number:
            cause = f"There is no catch fleet {number} before this one."
            raise InputError(cause, "Add its table, or number them without gaps.", sheet)
    return found


def name(tail: str) -> str:
    """What the fleet of such a table is called: Catch 2 for ``_00002``, and Catch A for ``_a``."""
    label = tail.removeprefix("_").removeprefix("fleet").strip("_")
    return f"Catch {int(label) if label.isdecimal() else label.upper()}".strip()


def _in_order(tails: Mapping[Sheet, str]) -> list[Sheet]:
    return sorted(tails, key=lambda s: re.sub("[0-9]+", lambda n: n[0].zfill(9), tails[s]))


def _add_up(total: Sheet, fleets: Sequence[Sheet], read: Callable[[Sheet], Block]) -> bool:
    with account.recording():
        whole, parts = read(total), [read(sheet) for sheet in fleets]
    years = sorted({year for part in parts for year in part.years})

    def caught(block: Block) -> np.ndarray:
        by_year = dict(zip(block.years, np.nansum(block.values.clip(0), axis=1), strict=False))
        return np.array([by_year.get(year, 0.0) for year in years])

    return bool(np.allclose(sum(map(caught, parts)), caught(whole), rtol=TOLERANCE))
