"""The fleets, ages and years that a parameter stands for, and how they are put in words."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby, zip_longest

import numpy as np
from numpy.typing import ArrayLike

from inference.model.labels import phrase
from inference.problem import Label, Scale

Place = Mapping[str, str | int]
"""Such as ``{"fleet": "IBTS Q1", "age": 3}``."""
Covers = Sequence[Sequence[Place]]
"""For each position along an axis, the places that it stands for."""

USUAL_AXES = ("year", "age", "length", "fleet", "region", "sex")
SELF_EVIDENT = ("fleet", "sex")
"""Axes whose labels are shown without the name of the axis."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Placed(Label):
    """A label that keeps what it was made from, so that users can choose elements by it.

    Attributes
    ----------
    quantities
        The site's one quantity, or that of each element of a vector.
    within, covers
        The place of the whole site, and the places along each of its axes.
    """

    quantities: tuple[str, ...] = ()
    within: Place = field(default_factory=dict)
    covers: tuple[Covers, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.covers))


def placed(
    quantity: str | Sequence[str], scale: Scale, within: Place, covers: Sequence[Covers]
) -> Placed:
    """The label of a site with these `covers` along its axes."""
    within = _plain(within)
    covers = tuple([[_plain(place) for place in one] for one in axis] for axis in covers)
    axes = [[in_words(one) if one else "unused" for one in axis] for axis in covers]
    quantities = (quantity,) if isinstance(quantity, str) else tuple(quantity)
    if isinstance(quantity, str):
        text = phrase([quantity, in_words([within])])
    else:
        text, (own,) = "", axes
        pairs = zip(quantities, own, strict=True)
        axes = [[phrase([name, in_words([within]), words]) for name, words in pairs]]
    return Placed(text, scale, axes, quantities=quantities, within=within, covers=covers)


def along(axis: str, labels: ArrayLike) -> Covers:
    """Each label of an axis as a place. An axis such as ``later_year`` is one of years."""
    ending = axis.rpartition("_")[2]
    word = ending if ending in USUAL_AXES else axis.rpartition(".")[2].replace("_", " ")
    ticks = range(labels) if isinstance(labels, int) else np.ravel(labels).tolist()
    return [[{word: tick}] for tick in ticks]


def keyed(key: ArrayLike, **axes: ArrayLike) -> Covers:
    """The places of each parameter that a key table refers to.

    Parameters
    ----------
    key
        The position of the parameter that each cell uses, or -1 for none.
    **axes
        The labels of each axis of `key`, in order. A single label is that of the whole table.
    """
    table, ticks = np.asarray(key, dtype=int), {k: np.asarray(v) for k, v in axes.items()}
    spread = [name for name, labels in ticks.items() if labels.ndim]
    table = np.broadcast_to(table, [len(ticks[name]) for name in spread])
    covers: list[list[Place]] = [[] for _ in range(table.max(initial=-1) + 1)]
    for index in np.argwhere(table >= 0):
        at = dict(zip(spread, index, strict=True))
        place = {
            name: np.asarray(labels[at.get(name, ())]).item() for name, labels in ticks.items()
        }
        covers[table[tuple(index)]].append(place)
    return covers


def joined(parts: Iterable[Covers]) -> Covers:
    """The places of several key tables that refer to the same parameters."""
    return [[place for one in same for place in one] for same in zip_longest(*parts, fillvalue=())]


def in_words(places: Sequence[Place]) -> str:
    """Such as ``IBTS Q1 and IBTS Q3, ages 1-2; Acoustic, age 1``."""
    last: dict[tuple[str, tuple[tuple[str, str | int], ...]], list[str | int]] = {}
    for place in filter(None, places):
        *rest, (axis, tick) = place.items()
        last.setdefault((axis, tuple(rest)), []).append(tick)
    alike: dict[tuple[str, bool], list[Place]] = {}
    for (axis, others), ticks in last.items():
        alike.setdefault((ticks_in_words(axis, ticks), bool(others)), []).append(dict(others))
    return "; ".join(phrase([in_words(others), words]) for (words, _), others in alike.items())


def ticks_in_words(axis: str, ticks: Iterable[str | int]) -> str:
    """Such as ``age 3``, ``ages 1 and 3-5`` or ``IBTS Q1``."""
    unique = list(dict.fromkeys(ticks))
    words = [tick for tick in unique if isinstance(tick, str)]
    evident = axis in SELF_EVIDENT and sum(any(map(str.isalpha, w)) for w in words) == len(unique)
    numbers = sorted(tick for tick in unique if isinstance(tick, int))
    for _, run in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0]):
        first, *later = (number for _, number in run)
        words.append(f"{first}-{later[-1]}" if later else str(first))
    listed = " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
    return listed if evident else f"{axis}{'s' * (len(unique) > 1)} {listed}"


def _plain(place: Mapping[str, object]) -> Place:
    """Whole numbers as `int`, and all else as text."""

    def plain(tick: object) -> str | int:
        if isinstance(tick, int | float | np.integer | np.floating):
            return int(tick) if float(tick).is_integer() else f"{tick:g}"
        return str(tick)

    return {axis: plain(tick) for axis, tick in place.items()}
