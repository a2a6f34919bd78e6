"""What a forecast assumes: the user's choices, checked and with their defaults filled in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from zoo.advice.result import MOST_DRAWS, amount, recent_years, span, whole
from zoo.advice.stock import Span, Stock
from zoo.errors import InputError
from zoo.settings.advice import AdviceSettings
from zoo.wording import listed, rounded

Recruitment = Literal["curve", "recent"]
Meet = Literal["each", "centre"]
Estimate = Literal["median", "mean"]
MOST_YEARS = 200
T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    """The arguments of these names of `zoo.advice.forecast`."""

    years: int
    base_year: int
    recruitment: Recruitment
    recruitment_years: Span
    average: Span
    selectivity: Sequence[float] | None
    selectivity_years: Span | None
    f_weights: Sequence[float] | None
    f_noise: bool
    observed: Sequence[str]
    meet: Meet
    estimate: Estimate
    like_sam: bool
    draws: int
    seed: int

    @property
    def all_years(self) -> list[int]:
        """The base year and those that follow."""
        return list(range(self.base_year, self.base_year + self.years + 1))


def assume(
    best: Stock,
    usual: AdviceSettings,
    *,
    years: int,
    draws: int,
    seed: int,
    base_year: int | None = None,
    recruitment: Recruitment | None = None,
    recruitment_years: Span | None = None,
    average: Span | None = None,
    selectivity: Sequence[float] | None = None,
    selectivity_years: Span | None = None,
    f_weights: Sequence[float] | None = None,
    f_noise: bool = True,
    observed: Sequence[str] = (),
    meet: Meet | None = None,
    estimate: Estimate = "median",
    like_sam: bool | None = None,
) -> Assumptions:
    """Check the choices against the stock. One that is None is the `usual`, or else the default."""
    like_sam = bool(_first(like_sam, usual.like_sam, False))
    first, last = (int(year) for year in best.years[[0, -1]])
    if selectivity is not None and selectivity_years is not None:
        raise InputError("selectivity and selectivity_years are both given.", "Choose one.")
    if selectivity is None and selectivity_years is None:
        selectivity_years = usual.selectivity_years
    selectivity = _by_age("selectivity", selectivity, best)
    if selectivity and not np.any(np.array(selectivity)[best.pressure_ages]):
        raise InputError("selectivity is 0 at all the ages that F is measured at.", "Raise one.")
    recruitment_years = _first(recruitment_years, usual.recruitment_years, 10)
    return Assumptions(
        years=whole("years", years, 1, MOST_YEARS),
        base_year=whole("base_year", _first(base_year, None, last), first, last),
        recruitment=source(recruitment or usual.recruitment, best, curve_first=not like_sam),
        recruitment_years=span("recruitment_years", recruitment_years, best),
        average=span("average", _first(average, usual.average, 5), best),
        selectivity=selectivity,
        selectivity_years=None
        if selectivity_years is None
        else span("selectivity_years", selectivity_years, best),
        f_weights=_by_age("f_weights", f_weights, best),
        f_noise=bool(f_noise),
        observed=_modelled(observed, best),
        meet=_one_of("meet", meet or ("centre" if like_sam else "each"), ("each", "centre")),
        estimate=_one_of("estimate", estimate, ("median", "mean")),
        like_sam=like_sam,
        draws=whole("draws", draws, 0, MOST_DRAWS),
        seed=whole("seed", seed, 0),
    )


def source(asked: Recruitment | None, best: Stock, *, curve_first: bool = True) -> Recruitment:
    """Where recruits come from."""
    has_curve = best.population.recruitment_curve is not None
    if asked is None:
        return "curve" if has_curve and curve_first else "recent"
    if _one_of("recruitment", asked, ("curve", "recent")) == "curve" and not has_curve:
        raise InputError("This fit has no stock-recruit curve.", "Use recent recruitment.")
    return asked


def limit_for(best: Stock, usual: AdviceSettings, limit: float | None) -> tuple[float, str]:
    """The SSB that risk is measured against, and a sentence on it."""
    lowest = int(np.argmin(np.nan_to_num(best.ssb, nan=np.inf)))
    chosen, origin = usual.blim if limit is None else amount("limit", limit), ""
    if chosen is None:
        chosen = float(best.ssb[lowest, 0])
        origin = f", the lowest estimate ({best.years[lowest]}), as no limit was given"
    elif chosen == usual.blim:
        origin = ", which is Blim"
    return chosen, f"Risk is the probability that SSB is below {rounded(chosen, 5)}{origin}."


def in_words(assumed: Assumptions, best: Stock, noisy: bool) -> list[str]:
    """Sentences on what is assumed."""
    p, curve = best.population, assumed.recruitment == "curve"
    recent = f"the estimates of {recent_years(best, assumed.recruitment_years)}"
    if noisy:
        draws = "draws of the states" if assumed.like_sam else "joint draws"
        notes = [
            f"Values are {assumed.estimate}s of {assumed.draws} {draws}, each with its own process "
            f"noise{' in all but F' * (not assumed.f_noise)}."
        ]
        recruits = "vary about the stock-recruit curve" if curve else f"are drawn from {recent}"
    else:
        notes = ["This is one projection from the estimates, with no noise and no risk."]
        recruits = "follow the stock-recruit curve" if curve else f"are the mean of {recent}"
    selectivity = "the last year's"
    if assumed.selectivity is not None:
        selectivity = "as given"
    elif assumed.selectivity_years is not None:
        selectivity = f"the mean of {recent_years(best, assumed.selectivity_years)}"
    elif assumed.base_year < best.years[-1]:
        selectivity = f"that of {assumed.base_year}"
    notes.append(
        f"F is the model's {p.pressure}. Recruits {recruits}. Life history is the mean of "
        f"{recent_years(best, assumed.average)}, and selectivity is {selectivity}."
    )
    if own := [n for n in p.projected if n not in (*assumed.observed, "fecundity")]:
        notes.append(f"The model's own process carries on for {listed(own).replace('_', ' ')}.")
    if assumed.like_sam:
        notes.append("The forecast follows SAM's conventions, with parameters at their estimates.")
    if noisy and assumed.meet == "centre":
        notes.append(f"One factor on F for all draws makes their {assumed.estimate} meet a target.")
    return notes


def _first(given: T | None, usual: T | None, default: T) -> T:
    return next(value for value in (given, usual, default) if value is not None)


def _one_of(name: str, value: T, choices: Sequence[T]) -> T:
    if value not in choices:
        raise InputError(f"{name} is {value!r}.", f"Choose {' or '.join(map(str, choices))}.")
    return value


def _by_age(name: str, values: Sequence[float] | None, best: Stock) -> list[float] | None:
    if values is None:
        return None
    ages, given = best.population.numbers["age"].values, np.ravel(np.array(values, object))
    if len(given) != len(ages):
        cause = f"{name} has {len(given)} values for the ages {ages[0]} to {ages[-1]}."
        raise InputError(cause, "Give one for each age.")
    return [amount(f"A value of {name}", value) for value in given]


def _modelled(names: Sequence[str], best: Stock) -> list[str]:
    names = [names] if isinstance(names, str) else list(names)
    known = [name for name in best.population.observed if name != "fecundity"]
    if unknown := [name for name in names if name not in known]:
        remedy = f"Choose from {listed(known)}." if known else "Leave observed out."
        raise InputError(f"{unknown[0]!r} is not a table that this fit models.", remedy)
    return names
