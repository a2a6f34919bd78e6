"""The catch, its landed fraction and its weights, from whichever of their tables a stock has."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from zoo.files import account
from zoo.files.lowestoft.blocks import Block
from zoo.files.lowestoft.cuts import checked, cut
from zoo.files.lowestoft.roles import CATCH_TABLES
from zoo.files.rows import refuse_where

ROUNDING = 0.01
"""The share by which landings or discards may exceed the catch, from rounding in the tables."""
_WEIGHTS = ("landing_weight", "discard_weight")


def catch_and_tables(
    tables: Mapping[str, Block], ages: range
) -> tuple[Block, dict[str, np.ndarray]]:
    """The catch, and the values of `CATCH_TABLES` at its years and ages.

    Where a table is absent, everything is landed, and at the catch's weight.
    """
    catch = tables.get("catch") or tables["landed"]
    own = {
        role: cut(block, catch.years, catch.ages, ages, [catch])
        for role, block in tables.items()
        if role in (*CATCH_TABLES, "landed", "discarded")
    }
    if "catch" not in tables:
        catch = _landed_and_discarded(own)
    fraction = _landed_fraction(own, catch)
    if "catch_weight" in own:
        weight = checked(own["catch_weight"], "catch_weight", needed=catch.values > 0)
    else:
        weight = _mean_weight(own, catch, np.nan_to_num(fraction, nan=1))
    found = {role: checked(own[role], role) if role in own else weight for role in _WEIGHTS}
    return catch, {"catch_weight": weight, **found, "landed_fraction": fraction}


def _landed_and_discarded(tables: Mapping[str, Block]) -> Block:
    landed, discarded = tables["landed"], tables.get("discarded")
    discards = checked(discarded, "discarded") if discarded else np.zeros(1)
    if discarded is None or not (discards > 0).any():
        account.note(f"The catch is the landings in {landed.file}, with no discards.")
        return landed
    account.note(f"The catch is the sum of {landed.file} and {discarded.file}.")
    values = checked(landed, "landed") + discards
    if (unknown := np.isnan(values) & ((landed.values > 0) | (discards > 0))).any():
        where = landed.lines(unknown)
        account.note(f"The catch is missing where only one of those parts is known: see {where}.")
    return replace(landed, values=values)


def _landed_fraction(tables: Mapping[str, Block], catch: Block) -> np.ndarray:
    if given := tables.get("landed_fraction"):
        if not _holds_numbers(given, catch):
            return checked(given, "landed_fraction")
        account.note(f"{given.file} holds the numbers landed, so it was divided by {catch.file}.")
        return _share(given, "landed", catch)
    for role in ("landed", "discarded"):
        if part := tables.get(role):
            account.note(f"The landed fraction comes from the numbers {role} in {part.file}.")
            share = _share(part, role, catch)
            return share if role == "landed" else 1 - share
    return np.ones(catch.values.shape)


def _holds_numbers(given: Block, catch: Block) -> bool:
    """Whether a table of landed fractions has numbers of fish, as in SAM's ADMB version."""
    values = given.values[given.values > 0]
    if 2 * (values > 1).sum() <= values.size:
        return False
    if values.max() > 100 or not ((catch.values > 100).any() or _exceeds(given, catch).any()):
        return True
    remedy = (
        f"If these are percentages, divide them by 100. If they are the numbers landed, divide "
        f"them by {catch.file}."
    )
    rule = "The landed fraction cannot be above 1"
    refuse_where(given.values > 1, given.values, given.rows, rule, remedy)
    return False


def _exceeds(part: Block, catch: Block) -> np.ndarray:
    return np.asarray((catch.values >= 0) & (part.values / (1 + ROUNDING) > catch.values))


def _share(part: Block, role: str, catch: Block) -> np.ndarray:
    """The part of the catch that these numbers are. Where nothing is caught, all is landed."""
    numbers, caught = checked(part, role), catch.values > 0
    # Whole fish may have been rounded up.
    too_many = _exceeds(part, catch) & ((numbers % 1 > 0) | (numbers - 0.5 > catch.values))
    rule = f"The numbers {role} cannot exceed the catch in {catch.file}"
    refuse_where(too_many, numbers, part.rows, rule, "Check that both have the same units.")
    share = np.minimum(numbers, catch.values) / np.where(caught, catch.values, 1)
    return np.where(caught, share, float(role == "landed"))


def _mean_weight(tables: Mapping[str, Block], catch: Block, landed: np.ndarray) -> np.ndarray:
    """The weight of a fish in the catch, from those of the landings and of the discards."""
    weight = np.zeros(landed.shape)
    for role, share in zip(_WEIGHTS, (landed, 1 - landed), strict=True):
        if role in tables:
            own = checked(tables[role], role, needed=(catch.values > 0) & (share > 0))
            weight += np.where(share > 0, share * own, 0)
    names = " and ".join(tables[role].file for role in _WEIGHTS if role in tables)
    account.note(f"The catch weights come from {names}.")
    return weight
