"""What fishing aims at in a year, and how the user says it."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from zoo.advice.points import f_points
from zoo.advice.result import amount
from zoo.assessment.core import AssessmentFit
from zoo.errors import InputError
from zoo.wording import suggestion

Kind = Literal[
    "f", "f_scale", "f_step", "weighted_f", "catch", "exact_catch", "landings", "next_ssb"
]
Value = float | str | None
Targets = Value | Sequence[Value] | Mapping[int, Value]
RULE = "rule"
"""The name of the F that is Fmsy, lowered in proportion to SSB below MSY Btrigger."""
FORMS: dict[Kind, str] = {
    "f": "F = {:.4g}",
    "f_scale": "{:g} \u00d7 last F",
    "f_step": "{:g} \u00d7 the year before's F",
    "weighted_f": "weighted F = {:.4g}",
    "catch": "catch = {:.10g}",
    "exact_catch": "catch = {:.10g} in each draw",
    "landings": "landings = {:.10g}",
    "next_ssb": "next year's SSB = {:.10g}",
}


class Target(NamedTuple):
    """A `value` for all draws or for each. An F falls in proportion to SSB below its `trigger`."""

    kind: Kind
    value: float | np.ndarray
    trigger: float = 0.0

    def __str__(self) -> str:
        if self.trigger:
            return "MSY rule"
        return "last F" if self == Target("f_scale", 1) else FORMS[self.kind].format(self.value)


def target(fit: AssessmentFit, kind: Kind, values: Sequence[object]) -> list[Target]:
    """The targets of one `kind` that these numbers, or names of reference points, stand for."""
    usual, names = fit.assessment.settings.advice, [v for v in values if isinstance(v, str)]
    points = {}
    if kind == "f" and names:
        if RULE in names and not usual.btrigger:
            remedy = "Give advice.btrigger and advice.fmsy among the settings."
            raise InputError("The rule needs MSY Btrigger, which is not given.", remedy)
        points = f_points(fit, ["Fmsy" if name == RULE else name for name in names])
    elif kind == "next_ssb":
        given = {"Blim": usual.blim, "Bpa": usual.bpa, "Btrigger": usual.btrigger}
        points = {name: value for name, value in given.items() if value}
        for name in set(names) - set(points):
            remedy = f"Give the setting advice.{name.lower()}."
            cause = f"There is no SSB called {name!r}."
            raise InputError(cause, remedy if name in given else suggestion(name, given))
    return [
        Target("f", points["Fmsy"], usual.btrigger or 0.0)
        if kind == "f" and value == RULE
        else Target(kind, amount(kind, points.get(str(value), value)))
        for value in values
    ]


def by_year(
    fit: AssessmentFit, years: list[int], given: Mapping[Kind, Targets]
) -> dict[int, Target]:
    """The target of each of a forecast's `years` that has one. The first is the base year."""
    targets: dict[int | None, Target] = {}
    for kind, values in given.items():
        dated = _dated(kind, values, years[1:])
        for year, aim in zip(dated, target(fit, kind, list(dated.values())), strict=True):
            if year is not None and year not in years:
                cause = (
                    f"{kind} is given for {year!r}, but the years are {years[0]} to {years[-1]}."
                )
                raise InputError(cause, "Correct the year, or forecast more years.")
            if year in targets:
                cause = f"{targets[year].kind} and {kind} are both given for {year or 'all years'}."
                raise InputError(cause, "Give each year only one target.")
            targets[year] = aim
    otherwise = targets.pop(None, None)
    usual = dict.fromkeys(years[1:], otherwise) if otherwise else {}
    return usual | {year: aim for year, aim in targets.items() if year is not None}


def _dated(kind: str, values: Targets, years: list[int]) -> dict[int | None, float | str]:
    """The values that were given, by year, or under None if one is for all years."""
    if isinstance(values, Mapping | pd.Series):
        return {year: value for year, value in values.items() if value is not None}
    given = np.array(values, object)
    if given.ndim and len(given) != len(years):
        cause = f"{kind} has {len(given)} values for the years {years[0]} to {years[-1]}."
        raise InputError(cause, "Give one for each year, or change the number of years.")
    pairs = zip(years, given, strict=True) if given.ndim else [(None, given.item())]
    return {year: value for year, value in pairs if value is not None}
