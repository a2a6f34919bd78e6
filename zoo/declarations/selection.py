"""The elements that a user means by a name such as ``catchability, IBTS Q1, ages 3-4``.

A name opens with a quantity or with a site. Any fleets, ages and years that follow narrow it. Case
and punctuation do not matter, so that ``catchability.IBTS_Q1.ages_3-4`` needs no quotes.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from inference.model.labels import phrase
from inference.problem import Scale
from zoo.declarations.places import Place, Placed, in_words, ticks_in_words
from zoo.errors import InputError
from zoo.wording import listed, quoted, suggestion

WORD = re.compile(r"[^\W\d_]+|\d{1,18}|(?<=\d)\+|(?<=\d)\s*[-\N{EN DASH}]\s*(?=\d)")
Words = tuple[str, ...]


class Choice(NamedTuple):
    """Some elements of a site, and what the site is of the user's values."""

    site: str
    mask: np.ndarray
    scale: Scale


class Span(NamedTuple):
    """Ages or years from `first` to `last`, or with no `last` all from `first` on."""

    first: int
    last: int | None


Wanted = dict[str, list[str | Span]]


def choose(option: str, name: str, labels: Mapping[str, Placed]) -> list[Choice]:
    """The elements of these sites that `name` means. There are none if it opens with no quantity.

    Raises
    ------
    InputError
        If it names a place that there is not, or only some of the places of one parameter.
    """
    length, found = _opening(name, labels)
    if not found:
        return []
    request = _Request(option, name, {choice.site: labels[choice.site] for choice in found})
    if found[0].site == name[:length] or f"log_{name[:length]}" == found[0].site:
        if index := re.fullmatch(r"\s*\[([-\d\s,]*)\]\s*", name[length:]):
            return [request.at_index(found[0], index[1])]
    elif exact := request.as_labelled(found):
        return exact
    return request.narrowed(found, name[length:])


def in_order(
    option: str, names: Iterable[str], labels: Mapping[str, Placed]
) -> list[tuple[str, Choice]]:
    """The choices of several names, as they are laid over one another: the widest first."""
    found = {name: choose(option, name, labels) for name in names}
    order = sorted(found, key=lambda name: -sum(choice.mask.sum() for choice in found[name]))
    return [(name, choice) for name in order for choice in found[name]]


def full_labels(label: Placed) -> np.ndarray:
    """Each element's label, in the shape of the site."""
    texts = [phrase([label.text, *words]) for words in product(*label.axes or ())]
    return np.array(texts, dtype=str).reshape(label.shape)


def _words(text: str) -> Words:
    """The words and numbers, with a dash or a plus only where it makes a span."""
    found = (word.casefold() for word in WORD.findall(text))
    return tuple(word if word.isalnum() or word == "+" else "-" for word in found)


def _opening(name: str, labels: Mapping[str, Placed]) -> tuple[int, list[Choice]]:
    """How much of `name` is a site or a quantity, and its elements. The longest reading wins."""
    readings: dict[tuple[int, int], list[Choice]] = {}
    words, ends = _words(name), [word.end() for word in WORD.finditer(name)]
    for site, label in labels.items():
        spellings: dict[str, Scale] = {site.removeprefix("log_"): "log", site: "identity"}
        for spelling, scale in spellings.items():
            if re.match(rf"{re.escape(spelling)}($|[\s,.\[])", name):
                rank = len(spelling), 1 + (spelling == site)
                readings[rank] = [Choice(site, np.ones(label.shape, bool), scale)]
        for quantity in dict.fromkeys(label.quantities):
            if (own := _words(quantity)) and words[: len(own)] == own:
                mask = np.equal(label.quantities, quantity)
                mask = mask if len(mask) > 1 else np.ones(label.shape, bool)
                rank = ends[len(own) - 1], 0
                readings.setdefault(rank, []).append(Choice(site, mask, label.scale))
    return (max(readings)[0], readings[max(readings)]) if readings else (0, [])


@dataclass(frozen=True)
class _Request:
    """A name that is given under an option, and the labels of the sites that it opens with."""

    option: str
    name: str
    labels: Mapping[str, Placed]

    def refusal(self, why: str, remedy: str) -> InputError:
        cause = f"{self.option} names {self.name[:200]!r}, but {why}."
        return InputError(cause, remedy, setting=f"{self.option}.{self.name}")

    def at_index(self, choice: Choice, text: str) -> Choice:
        site, shape = choice.site, choice.mask.shape
        index = [int(part[:18]) if part.strip().isdecimal() else -1 for part in text.split(",")]
        if len(index) != len(shape) or not all(0 <= index[k] < n for k, n in enumerate(shape)):
            first, last = (",".join(str((n - 1) * end) for n in shape) for end in (0, 1))
            remedy = f"one of {site}[{first}] to {site}[{last}]" if shape else site
            raise self.refusal("there is no such element", f"Write {remedy}.")
        mask = np.zeros(shape, bool)
        mask[tuple(index)] = True
        return choice._replace(mask=mask)

    def as_labelled(self, found: Sequence[Choice]) -> list[Choice]:
        """The elements whose label is the name: to the letter if any is, else word for word."""
        texts, words = [full_labels(self.labels[c.site]) for c in found], _words(self.name)
        alike = {text for each in texts for text in each.flat if _words(text) == words}
        meant = alike & {self.name.strip()} or alike
        if len(meant) > 1:
            raise self.refusal(
                "that could be several", f"Write one of: {'; '.join(sorted(meant))}."
            )
        masks = (np.asarray(np.isin(each, list(meant))) for each in texts)
        return [c._replace(mask=m) for c, m in zip(found, masks, strict=True) if m.any()]

    def narrowed(self, found: Sequence[Choice], rest: str) -> list[Choice]:
        if not _words(rest):
            return list(found)
        wanted, kept = self._wanted(rest, _ticks(self._places(found))), []
        for choice in found:
            label = self.labels[choice.site]
            some, whole = _matches(label, wanted)
            if (split := choice.mask & some & ~whole).any():
                shared = full_labels(label)[split].flat[0]
                raise self.refusal(
                    f"that shares its parameter with others: {shared}",
                    "Name the whole of that, or change the model's settings so that it has a "
                    "parameter of its own.",
                )
            if (choice.mask & whole).any():
                kept.append(choice._replace(mask=np.asarray(choice.mask & whole)))
        for among in (found, kept):
            if lacking := _lacking(wanted, _ticks(self._places(among))):
                where = lacking if among else "all of that at once"
                raise self.refusal(f"no such parameter is for {where}", self._offer(found))
        return kept

    def _places(self, choices: Sequence[Choice]) -> Iterator[Place]:
        for site, mask, _ in choices:
            yield (label := self.labels[site]).within
            for axis, covers in enumerate(label.covers):
                for at in np.unique(np.nonzero(mask)[axis]):
                    yield from covers[at]

    def _offer(self, found: Sequence[Choice]) -> str:
        """A sentence on the places that these parameters do have."""
        parts = []
        for choice in found:
            within, *_ = places = list(self._places([choice]))
            if choice.mask.ndim == 1:
                parts.append(phrase([in_words([within]), in_words(places[1:])]))
            else:
                parts.append(phrase([ticks_in_words(*pair) for pair in _ticks(places).items()]))
        if not any(parts):
            return "It has no fleets, ages or years: name it alone."
        return f"There are parameters for {'; '.join(dict.fromkeys(filter(None, parts)))}."

    def _wanted(self, rest: str, known: Mapping[str, list[str | int]]) -> Wanted:
        words, starts = _words(rest), [word.start() for word in WORD.finditer(rest)]
        wanted: Wanted = {}
        at, last_axis = 0, ""
        while at < len(words):
            readings = list(_readings(words[at:], known, last_axis))
            if not readings and words[at] == "and":
                at += 1
                continue
            if not readings:
                raise self._unknown(
                    re.split(r"[,;]|\.(?=[^\W\d])", rest[starts[at] :])[0].strip(" ]"), known
                )
            most = max(length for length, *_ in readings)
            best = [(axis, tick) for length, axis, tick in readings if length == most]
            best = [pair for pair in best if str(pair[1]) in rest] or best
            if len(best := list(dict.fromkeys(best))) > 1:
                either = " or ".join(f"{axis} {tick}" for axis, tick in best)
                raise self.refusal("that could be several places", f"Write {either}.")
            ((last_axis, tick),) = best
            wanted.setdefault(last_axis, []).append(tick)
            at += most
        return wanted

    def _unknown(self, text: str, known: Mapping[str, list[str | int]]) -> InputError:
        names = [tick for ticks in known.values() for tick in ticks if isinstance(tick, str)]
        kinds = listed(known).rpartition(", ")
        what = " or ".join(filter(None, kinds[::2])) or "fleet, age or year"
        if not known:
            remedy = "It has none: name it alone."
        elif names and (hint := suggestion(text, names)).startswith("Did"):
            remedy = hint
        else:
            remedy = f"It has {'; '.join(ticks_in_words(*pair) for pair in known.items())}. "
            remedy += 'Write them in the name, as in "catchability, Survey, ages 3-4".'
        return self.refusal(f"{quoted(text)} is no {what} of that parameter", remedy)


def _ticks(places: Iterable[Place]) -> dict[str, list[str | int]]:
    found: dict[str, dict[str | int, None]] = {}
    for place in places:
        for axis, tick in place.items():
            found.setdefault(axis, {})[tick] = None
    return {axis: list(ticks) for axis, ticks in found.items()}


def _lacking(wanted: Wanted, known: Mapping[str, list[str | int]]) -> str:
    """A place that is `wanted` and not `known`, in words. Of a span only the ends count."""
    for axis, ticks in wanted.items():
        ends = [end for tick in ticks for end in (tick if isinstance(tick, Span) else [tick])]
        if absent := [end for end in ends if end is not None and end not in known.get(axis, ())]:
            return ticks_in_words(axis, absent)
    return ""


def _readings(
    words: Words, known: Mapping[str, list[str | int]], last_axis: str
) -> Iterator[tuple[int, str, str | Span]]:
    """Each place that `words` could open with, after how many words it takes.

    A number needs the name of its axis, unless it goes on from another, as in ``ages 1 and 3``.
    """
    for axis, ticks in known.items():
        names = [own for own in (_words(axis), _words(f"{axis}s")) if words[: len(own)] == own]
        for skipped in (0, *map(len, names)):
            rest = words[skipped:]
            for text in (tick for tick in ticks if isinstance(tick, str)):
                for own in (_words(text), tuple(filter(str.isalnum, _words(text)))):
                    if own and rest[: len(own)] == own:
                        yield skipped + len(own), axis, text
            numbered = any(isinstance(tick, int) for tick in ticks)
            if numbered and (skipped or axis == last_axis) and rest and rest[0].isdecimal():
                first = int(rest[0])
                if rest[1:2] in (("-",), ("to",)) and rest[2:] and rest[2].isdecimal():
                    yield skipped + 3, axis, Span(*sorted([first, int(rest[2])]))
                elif rest[1:2] == ("+",):
                    yield skipped + 2, axis, Span(first, None)
                else:
                    yield skipped + 1, axis, Span(first, first)


def _matches(label: Placed, wanted: Wanted) -> tuple[np.ndarray, np.ndarray]:
    """The elements with some of their places among those `wanted`, and those with all of them."""
    some, whole, asked = [], [], set()
    for covers in ([[label.within]], *label.covers):
        axes = wanted.keys() & _ticks([place for one in covers for place in one])
        asked |= axes
        inside = [[all(_is_in(p.get(a), wanted[a]) for a in axes) for p in one] for one in covers]
        some.append([any(places) or not axes for places in inside])
        whole.append([(bool(places) and all(places)) or not axes for places in inside])
    possible = asked == wanted.keys()
    one, other = (reduce(np.logical_and.outer, map(np.array, part))[0] for part in (some, whole))
    return np.asarray(one & possible), np.asarray(other & possible)


def _is_in(tick: str | int | None, wanted: Sequence[str | Span]) -> bool:
    if not isinstance(tick, int):
        return tick in wanted
    spans = (span for span in wanted if isinstance(span, Span))
    return any(first <= tick and (last is None or tick <= last) for first, last in spans)
