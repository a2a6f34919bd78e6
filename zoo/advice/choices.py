"""The rows of a table of catch options, and the targets that bring each about."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np

from zoo.advice.outlook import Outlook
from zoo.advice.points import f_points
from zoo.advice.projection import Year, project, series, under_rule
from zoo.advice.solve import rise
from zoo.advice.targets import FORMS, RULE, Kind, Target, Targets, by_year, target
from zoo.assessment.core import AssessmentFit
from zoo.errors import InputError
from zoo.wording import suggestion

Given = Mapping[str, Sequence[float | str]]
"""The values of each kind of option, by the names of the arguments of `catch_options`."""
USUAL_SCALES, USUAL_CHANGES, USUAL_RISK = (0.5, 0.75, 1.0, 1.25, 1.5), (-0.2, 0.0, 0.2), 0.05
CLEAR = 1 + 1e-8
"""The draw that sets the largest catch is kept this far above the limit, and so counts as safe."""


class Risk(NamedTuple):
    """The option of the largest catch that leaves no more than this `share` of draws too low."""

    share: float


Option = Target | Risk


def advised(fit: AssessmentFit) -> str | None:
    """The F that the settings make the basis of advice, by name."""
    usual = fit.assessment.settings.advice
    return None if not usual.fmsy else RULE if usual.btrigger else "Fmsy"


def usual_options(fit: AssessmentFit, noisy: bool) -> Given:
    """The options in the settings, or else a set that suits the reference points that are given."""
    usual, basis = fit.assessment.settings.advice, advised(fit)
    if own := usual.options and usual.options.model_dump(exclude_none=True):
        return own | {
            "f": [basis] * bool(basis) + own.get("f", []),
            "risk": own.get("risk", []) * noisy,
        }
    points = [basis, "Fmsy"] if basis else list(f_points(fit))
    f: list[float | str] = [name for name in points if name != "Fmax" or "Fmsy" not in points]
    biomass = {usual.btrigger: "Btrigger", usual.bpa: "Bpa", usual.blim: "Blim"}
    return {
        "f": [0, *f],
        "f_scale": USUAL_SCALES,
        "ssb": [name for value, name in biomass.items() if value],
        "catch_change": USUAL_CHANGES if usual.catch_limit else (),
        "risk": [USUAL_RISK] if usual.blim and noisy else [],
    }


def named(fit: AssessmentFit, given: Given, last: float | None) -> Iterator[tuple[str, Option]]:
    """Each option under the name of its row. `last` is the last catch limit."""
    kinds: dict[str, Kind] = {"f": "f", "catch": "catch", "f_scale": "f_scale", "ssb": "next_ssb"}
    for key, kind in kinds.items():
        values = given.get(key, ())
        for value, aim in zip(values, target(fit, kind, values), strict=True):
            if key == "ssb":
                yield f"SSB = {value if isinstance(value, str) else f'{value:.10g}'}", aim
            else:
                yield value if isinstance(value, str) and value != RULE else str(aim), aim
    for value in given.get("catch_change", ()):
        change = _share("catch_change", value, -1, np.inf, "such as -0.2 for a fall of 20%")
        if not last:
            remedy = "Give catch_limit, here or among the settings of advice."
            raise InputError("catch_change needs the last catch limit.", remedy)
        name = f"last limit {100 * change:+.4g}%" if change else "last limit"
        yield name, Target("catch", last * (1 + change))
    for value in given.get("risk", ()):
        share = _share("risk", value, 1e-9, 1, "between 0 and 1, such as 0.05 for 5%")
        yield f"risk {100 * share:.4g}%", Risk(share)


def _share(name: str, value: object, least: float, below: float, hint: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) < below:
        raise InputError(f"{name} is {value!r}.", f"Give a share, {hint}.")
    return float(value)


def intermediate_targets(
    fit: AssessmentFit, years: list[int], given: Mapping[str, Targets], first: int | None
) -> dict[int, Target]:
    """The targets of the years before the advice year, which is `first` if the user chose it.

    A value without a year is for the year before `first`, or else the first without a known catch.
    """
    if not isinstance(given, Mapping):
        raise InputError(f"intermediate is {given!r}.", 'Give targets, as in {"catch": 40000}.')
    dated: dict[Kind, Targets] = {}
    for name, values in given.items():
        kind = next((kind for kind in FORMS if kind == name and kind != "weighted_f"), None)
        if kind is None:
            cause = f"The intermediate year has no target called {name!r}."
            raise InputError(cause, suggestion(str(name), ["f", "f_scale", "catch", "landings"]))
        if isinstance(values, Mapping):
            dated[kind] = {int(y) if str(y).isdecimal() else y: v for y, v in values.items()}
        elif isinstance(values, Real | str):
            dated[kind] = {_last_catch(fit, years[0]) + 1 if first is None else first - 1: values}
        elif values is not None:
            cause = f"The intermediate {name} is {values!r}."
            raise InputError(cause, "Give one value, or a mapping from years.")
    targets = by_year(fit, years, dated)
    if first is not None and max(targets, default=first - 1) >= first:
        cause = f"The intermediate year {max(targets)} is not before the advice year, {first}."
        raise InputError(cause, "Correct one of them.")
    return targets


def _last_catch(fit: AssessmentFit, base: int) -> int:
    """The last year with a known catch, or else the one before the `base` year."""
    catches = [source.observed for source in fit.assessment.observations if source.kind == "catch"]
    if not catches:
        return base
    years = [int(y) for table in catches for y in table.dropna("year", how="all")["year"].values]
    return max([*years, base - 1])


@dataclass(frozen=True, eq=False)
class Chooser:
    """Carries out options from the year after those that are `done`.

    With `as_limits`, an option becomes the catch that it gives, which every draw then takes.
    """

    ahead: Outlook
    done: Sequence[Year]
    as_limits: bool

    @property
    def year(self) -> int:
        return int(self.ahead.future.years[len(self.done)])

    def follow(self, option: Option) -> tuple[list[Year], str]:
        """The forecast under an option, and the end of a sentence if it cannot be met."""
        future, at = self.ahead.future, len(self.done)
        if isinstance(option, Risk):
            allowed, floor = int(option.share * future.stock.draws + 1e-9), self.ahead.limit * CLEAR
            return self._solved(
                lambda _, path: floor - np.sort(np.nan_to_num(path[at + 1].ssb))[[allowed]]
            )
        aim = option
        if aim.kind == "next_ssb":
            return self._solved(lambda _, path: aim.value - future.centre(path[at + 1].ssb))
        if aim.trigger:
            rule = aim._replace(value=future.centre(np.broadcast_to(aim.value, future.stock.draws)))
            return self._solved(
                lambda f, path: f - under_rule(rule, future.centre(path[at].ssb)), aim
            )
        return self._path(aim, aim), ""

    def _path(self, first: Target, later: Target, until: int | None = None) -> list[Year]:
        future = self.ahead.future
        if self.as_limits and first.kind != "catch":
            trial = project(future, {self.year: first}, self.done, self.year)[-1]
            first = Target("catch", future.for_draws(future.centre(series(future, trial, "catch"))))
        targets = dict.fromkeys(future.years.tolist(), later) | {self.year: first}
        return project(future, targets, self.done, until)

    def _solved(
        self,
        excess: Callable[[np.ndarray, list[Year]], np.ndarray],
        later: Target | None = None,
    ) -> tuple[list[Year], str]:
        """Find the F at which the `excess` is zero. It holds on, or gives way to `later`."""
        future, at = self.ahead.future, len(self.done)

        def path(f: np.ndarray, until: int | None = None) -> list[Year]:
            first = Target("f", future.for_draws(f))
            return self._path(first, later or first, until)

        ceiling = future.conditions[at].ceiling(future.selection[at])
        most = future.centre(np.broadcast_to(ceiling, future.stock.draws))
        f = rise(lambda f: excess(f, path(f, self.year + (later is None))), most)
        said = ""
        if np.any(f < 0):
            said = "is out of reach even without fishing, so its catch is zero."
        elif np.any(f > most):
            said = "is not reached by any F, which stops at its ceiling."
        return path(np.clip(f, 0, most)), said
