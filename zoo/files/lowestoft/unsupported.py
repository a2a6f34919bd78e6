"""Files for parts of SAM that the models here lack. To pass over them would change the answer."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from zoo.errors import InputError, Place
from zoo.files import account
from zoo.files.lowestoft.blocks import Block, peek
from zoo.files.lowestoft.roles import stem
from zoo.files.sheets import Sheet
from zoo.wording import listed

# For each option: the names of its files, and a heading that such a file has.
_OPTIONS = {
    "tag recaptures": (r"tag|recap", r"releasey(ear)?|recapturey(ear)?|nscan"),
    "larval components": (r"lai|larv", r"laiunit|fortnight"),
}
# What follows cn in the name of one fleet's catch: as SAM writes it, and as people do.
_OWN_FLEET, _SUMMED = re.compile(r"_[0-9]{5}"), re.compile(r"_sum(_[0-9]+)?")
_FLEET = re.compile(r"_([a-z]|[0-9]{1,2}|fleet.*)")
TOLERANCE = 0.05
"""How far the fleets' catches may differ from the total in a year, and still be its parts."""


def option_in(name: str, sheet: Sheet) -> str | None:
    """The option that a file is for, if it is one that we lack."""
    for option, (names, heading) in _OPTIONS.items():
        if re.search(names, stem(name)):
            fields = (field.lower() for row in peek(sheet)[:5] for field in row.fields)
            if stem(name) in ("tag", "lai") or any(re.fullmatch(heading, f) for f in fields):
                return option
    return None


def refuse_options(tables: Mapping[str, Sheet]) -> None:
    """Refuse tags and larvae."""
    for name, sheet in tables.items():
        if option := option_in(name, sheet):
            cause = f"This holds {option}, which are not supported."
            raise InputError(cause, "To fit without them, move it out of the folder.", sheet)


def refuse_fleets(
    total: Sheet | None, others: Sequence[tuple[Sheet, str]], read: Callable[[Sheet], Block]
) -> None:
    """Refuse several catch fleets, unless they only split a `total` that is there.

    `others` are the further tables of catches, each with what follows ``cn`` in its name.
    """
    summed = [sheet for sheet, tail in others if _SUMMED.fullmatch(tail)]
    numbered = [sheet for sheet, tail in others if _OWN_FLEET.fullmatch(tail)]
    fleets = numbered + [sheet for sheet, tail in others if _FLEET.fullmatch(tail)]
    if not summed and len(fleets) + bool(total) < 2:
        return
    if total and not summed and not numbered and _add_up(total, fleets, read):
        reason = f"Several catch fleets are not supported, so their total, {total.name}, was read."
        for sheet in fleets:
            account.unused(sheet, reason)
        return
    names = listed(sheet.name for sheet in (*fleets, *summed))
    option = "Several catch fleets" + " and summed fleets" * bool(summed)
    remedy = "Give the whole catch in one table, and move the fleets' tables out of the folder."
    raise InputError(
        f"{option} are not supported: {names}.", remedy, Place.of([*fleets, *summed][0])
    )


def _add_up(total: Sheet, fleets: Sequence[Sheet], read: Callable[[Sheet], Block]) -> bool:
    with account.recording():
        whole, parts = read(total), [read(sheet) for sheet in fleets]
    years = sorted({year for part in parts for year in part.years})

    def caught(block: Block) -> np.ndarray:
        by_year = dict(zip(block.years, np.nansum(block.values.clip(0), axis=1), strict=False))
        return np.array([by_year.get(year, 0.0) for year in years])

    return bool(np.allclose(sum(map(caught, parts)), caught(whole), rtol=TOLERANCE))
