"""What every table of keys must satisfy."""

import numpy as np

from zoo.errors import InputError
from zoo.models.sam.coverage import Coverage
from zoo.models.sam.files.fields import describe
from zoo.wording import listed, quoted


def error(setting: str, cause: str, remedy: str) -> InputError:
    return InputError(f"{describe(setting)} {cause}", remedy, setting=setting)


def complete(
    name: str, keys: np.ndarray, needed: np.ndarray, cover: Coverage, where: str, remedy: str
) -> None:
    """Each fleet has a key wherever one is `needed`."""
    for fleet, lacking in zip(cover.fleets, needed & (keys < 0), strict=True):
        if lacking.any():
            absent = listed(cover.ages[np.flatnonzero(lacking)])
            raise error(name, f"has no key for {quoted(fleet)} {where} {absent}.", remedy)


def numbered(name: str, keys: np.ndarray, used: np.ndarray, users: str) -> None:
    """Keys run from 0 without a gap, and each stands somewhere that is `used`."""
    if (skipped := np.setdiff1d(np.arange(keys.max() + 1), keys)).size:
        cause = f"skips key {listed(skipped)}."
        raise error(name, cause, "Number the keys that are in use from 0, without gaps.")
    if (idle := np.setdiff1d(keys[keys >= 0], keys[used])).size:
        cause = f"has key {listed(idle)}, which {users} uses, so it cannot be estimated."
        raise error(name, cause, "Share a neighbour's key there, or write -1, and renumber.")


def by_age(name: str, keys: np.ndarray, needed: np.ndarray, cover: Coverage, users: str) -> None:
    """Both of those, for keys by age or by catch fleet and age."""
    if (absent := cover.ages[np.atleast_2d(needed & (keys < 0)).any(axis=0)]).size:
        raise error(name, f"has no key for age {listed(absent)}.", "Give one, from 0 up.")
    numbered(name, keys, needed, users)
