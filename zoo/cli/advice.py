"""``stockzoo reference-points``, ``long-term``, ``forecast`` and ``catch-options``."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import dropwhile
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

from typer import Option

from zoo.cli import fitted, options, terminal
from zoo.errors import InputError
from zoo.settings.layers import assignments

if TYPE_CHECKING:
    import pandas as pd

    from zoo.advice.result import Advice

WIDTH = 100
"""A table that needs more letters than this to a line is printed in parts."""
Years = Annotated[int, Option(metavar="N", min=1, help="Years to follow the model's last.")]
Limit = Annotated[
    float | None,
    Option(
        metavar="SSB", min=0, help="The limit for SSB. By default, Blim or the lowest estimate."
    ),
]
Recruitment = Annotated[
    Literal["curve", "recent"] | None,
    Option(help="Where recruits come from. By default, the stock-recruit curve if there is one."),
]
Draws = Annotated[
    int, Option(metavar="N", min=0, help="Joint draws from the fit. With 0, only its estimates.")
]
BaseYear = Annotated[
    int | None, Option(metavar="YEAR", help="The year to start from. By default, the model's last.")
]
LikeSam = Annotated[bool | None, Option(help="Follow the conventions of SAM's own forecast.")]
T = TypeVar("T")


def _span(words: str) -> object:
    return Option(metavar="YEARS", help=f"{words}: the last N, or years such as 2005-2014.")


def _targets(flag: str, words: str) -> object:
    return Option(
        flag, metavar="[YEAR=]VALUE", help=f"{words}, in one year or all. May be repeated."
    )


def _ages(words: str) -> object:
    return Option(metavar="X,X,...", help=f"{words}, one for each age.")


RecruitmentYears = Annotated[str | None, _span("Those that recent recruits are drawn from")]
Average = Annotated[str | None, _span("Those that give the mean life history")]
SelectivityYears = Annotated[str | None, _span("Those whose mean selectivity is imposed")]


def reference_points(
    source: fitted.Source,
    spawning_ratio: Annotated[
        list[float] | None,
        Option(metavar="SHARE", min=0, max=1, help="By default, 0.4 and 0.35. May be repeated."),
    ] = None,
    average: Average = "15",
    draws: Draws = 1000,
    model: options.Model = None,
    config: options.Config = None,
    method: fitted.Method = None,
    changes: options.Set = None,
    seed: options.Seed = 0,
    out: fitted.Out = None,
    plots: options.Plots = True,
) -> None:
    """Solve for Fmax, F0.1, F at a spawning ratio and MSY, and draw a Kobe plot."""
    chosen = {"spawning_ratios": spawning_ratio} if spawning_ratio else {}
    request = fitted.Request(source, model, config, changes, out, method, seed)
    _run(
        "reference_points",
        request,
        plots,
        average=_years("--average", average),
        draws=draws,
        **chosen,
    )


def long_term(
    source: fitted.Source,
    f: Annotated[
        list[float] | None,
        Option(
            "--f", metavar="VALUE", min=0, help="An F to try, five times or more. By default, 40."
        ),
    ] = None,
    years: Annotated[int, Option(metavar="N", help="Years to simulate.")] = 200,
    limit: Limit = None,
    trigger: Annotated[
        float | None,
        Option(metavar="SSB", min=0, help="Where the rule lowers F. By default, MSY Btrigger."),
    ] = None,
    advice_error: Annotated[
        float, Option(metavar="SD", min=0, help="Each year's new error in log F.")
    ] = 0.212,
    advice_correlation: Annotated[
        float, Option(metavar="R", min=0, help="That error's correlation between years.")
    ] = 0.423,
    recruitment: Recruitment = None,
    recruitment_years: RecruitmentYears = None,
    average: Average = "15",
    draws: Draws = 1000,
    model: options.Model = None,
    config: options.Config = None,
    method: fitted.Method = None,
    changes: options.Set = None,
    seed: options.Seed = 0,
    out: fitted.Out = None,
    plots: options.Plots = True,
) -> None:
    """Simulate to equilibrium with noise, for Fmsy, its range and the F with a risk of 5%."""
    chosen: dict[str, object] = {"f": f or None, "years": years, "limit": limit, "trigger": trigger}
    chosen |= {"advice_error": advice_error, "advice_correlation": advice_correlation}
    chosen |= _spans(recruitment_years=recruitment_years, average=average)
    request = fitted.Request(source, model, config, changes, out, method, seed)
    _run("long_term", request, plots, recruitment=recruitment, draws=draws, **chosen)


def forecast(
    source: fitted.Source,
    f: Annotated[list[str] | None, _targets("--f", "F, a point such as Fmsy, or rule")] = None,
    catch: Annotated[list[str] | None, _targets("--catch", "The catch in weight")] = None,
    f_scale: Annotated[list[str] | None, _targets("--f-scale", "A multiple of the last F")] = None,
    f_step: Annotated[
        list[str] | None, _targets("--f-step", "A multiple of the year before's F")
    ] = None,
    weighted_f: Annotated[list[str] | None, _targets("--weighted-f", "F times --f-weights")] = None,
    exact_catch: Annotated[
        list[str] | None, _targets("--exact-catch", "Every draw's catch")
    ] = None,
    landings: Annotated[list[str] | None, _targets("--landings", "The landings in weight")] = None,
    next_ssb: Annotated[list[str] | None, _targets("--next-ssb", "The next year's SSB")] = None,
    years: Years = 3,
    limit: Limit = None,
    recruitment: Recruitment = None,
    recruitment_years: RecruitmentYears = None,
    average: Average = None,
    base_year: BaseYear = None,
    selectivity: Annotated[str | None, _ages("A selectivity to impose")] = None,
    selectivity_years: SelectivityYears = None,
    f_weights: Annotated[str | None, _ages("The weights of --weighted-f")] = None,
    f_noise: Annotated[bool, Option(help="Let F walk on at random, if the model's does.")] = True,
    observed: Annotated[
        list[str] | None,
        Option(metavar="TABLE", help="A modelled table to take from the data. May be repeated."),
    ] = None,
    meet: Annotated[
        Literal["each", "centre"] | None, Option(help="Which of the draws meet a target.")
    ] = None,
    estimate: Annotated[
        Literal["median", "mean"], Option(help="The centre of the draws.")
    ] = "median",
    like_sam: LikeSam = None,
    series: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="Also give biomass, landings, discards, f_landings, f_discards or second_age. "
            "May be repeated.",
        ),
    ] = None,
    draws: Draws = 1000,
    model: options.Model = None,
    config: options.Config = None,
    method: fitted.Method = None,
    changes: options.Set = None,
    seed: options.Seed = 0,
    out: fitted.Out = None,
    plots: options.Plots = True,
) -> None:
    """Forecast the stock under a given F or catch, with the risk that SSB falls below a limit."""
    chosen: dict[str, object] = {
        "f": _by_year("--f", f, _number_or_name),
        "catch": _by_year("--catch", catch, _number),
        "f_scale": _by_year("--f-scale", f_scale, _number),
        "f_step": _by_year("--f-step", f_step, _number),
        "weighted_f": _by_year("--weighted-f", weighted_f, _number),
        "exact_catch": _by_year("--exact-catch", exact_catch, _number),
        "landings": _by_year("--landings", landings, _number),
        "next_ssb": _by_year("--next-ssb", next_ssb, _number_or_name),
        "selectivity": _by_age("--selectivity", selectivity),
        "f_weights": _by_age("--f-weights", f_weights),
    }
    chosen |= _spans(
        recruitment_years=recruitment_years, average=average, selectivity_years=selectivity_years
    )
    chosen |= {"years": years, "base_year": base_year, "limit": limit, "recruitment": recruitment}
    chosen |= {"f_noise": f_noise, "observed": observed or (), "series": series or ()}
    chosen |= {"meet": meet, "estimate": estimate, "like_sam": like_sam, "draws": draws}
    request = fitted.Request(source, model, config, changes, out, method, seed)
    _run("forecast", request, plots, **chosen)


def catch_options(
    source: fitted.Source,
    f: Annotated[
        list[str] | None,
        Option("--f", metavar="VALUE", help="An F, a point such as Fmsy, or rule."),
    ] = None,
    catch: Annotated[
        list[float] | None, Option(metavar="VALUE", min=0, help="A catch in weight.")
    ] = None,
    f_scale: Annotated[
        list[float] | None, Option(metavar="VALUE", min=0, help="A multiple of the last F.")
    ] = None,
    ssb: Annotated[
        list[str] | None, Option(metavar="VALUE", help="An SSB to reach, or Blim, Bpa or Btrigger.")
    ] = None,
    catch_change: Annotated[
        list[float] | None,
        Option(metavar="SHARE", min=-1, help="A change from the last catch limit, such as -0.2."),
    ] = None,
    risk: Annotated[
        list[float] | None,
        Option(metavar="SHARE", help="The largest catch with this risk, such as 0.05."),
    ] = None,
    intermediate: Annotated[
        list[str] | None,
        Option(
            metavar="TARGET[.YEAR]=VALUE",
            help="Fishing before the options begin, as in catch=40000 or f.2021=0.3.",
        ),
    ] = None,
    first_year: Annotated[
        int | None,
        Option(
            metavar="YEAR",
            help="When options begin. By default, after the last or intermediate year.",
        ),
    ] = None,
    catch_limit: Annotated[
        float | None, Option(metavar="VALUE", min=0, help="The last catch limit.")
    ] = None,
    as_limits: Annotated[
        bool | None, Option(help="Let every draw take an option's catch, and not its F.")
    ] = None,
    years: Years = 3,
    limit: Limit = None,
    recruitment: Recruitment = None,
    recruitment_years: RecruitmentYears = None,
    average: Average = None,
    base_year: BaseYear = None,
    selectivity_years: SelectivityYears = None,
    like_sam: LikeSam = None,
    draws: Draws = 1000,
    model: options.Model = None,
    config: options.Config = None,
    method: fitted.Method = None,
    changes: options.Set = None,
    seed: options.Seed = 0,
    out: fitted.Out = None,
    plots: options.Plots = True,
) -> None:
    """Tabulate catch options: a row for each one given, or those of the settings or a usual set."""
    chosen: dict[str, object] = {
        "f": [_read("--f", text, _number_or_name) for text in f or ()],
        "catch": catch or (),
        "f_scale": f_scale or (),
        "ssb": [_read("--ssb", text, _number_or_name) for text in ssb or ()],
        "catch_change": catch_change or (),
        "risk": risk or (),
        "intermediate": assignments(intermediate) if intermediate else None,
    }
    chosen |= _spans(
        recruitment_years=recruitment_years, average=average, selectivity_years=selectivity_years
    )
    chosen |= {"first_year": first_year, "catch_limit": catch_limit, "as_limits": as_limits}
    chosen |= {"years": years, "base_year": base_year, "limit": limit, "recruitment": recruitment}
    request = fitted.Request(source, model, config, changes, out, method, seed)
    _run("catch_options", request, plots, like_sam=like_sam, draws=draws, **chosen)


def _run(name: str, request: fitted.Request, plots: bool, **chosen: object) -> None:
    # The terms of advice change no fit, so a saved one may be given others.
    terms = [text for text in request.changes or () if text.strip().startswith("advice.")]
    if terms := terms if fitted.saved_file(request.source) else []:
        request = replace(request, changes=[c for c in request.changes or () if c not in terms])
    with terminal.progress() as progress:
        result, folder = fitted.obtain(request, name, progress)
        from zoo import advice

        if terms:
            result = advice.with_advice(result, **assignments(terms)["advice"])
        progress("Working out the advice")
        found: Advice = getattr(advice, name)(result, seed=request.seed, **chosen)
        written = found.write(folder, plots=plots)
    fitted.show(result, found.title, found.notes)
    for at, (caption, digest) in enumerate(found.digests().items()):
        if at:
            terminal.say(f"\n{caption}")
        for part in _parts(digest):
            terminal.show_table(list(part), part.to_numpy().tolist(), words=1 + ("Fleet" in part))
    if isinstance(found, advice.CatchOptions):
        terminal.say(f"\n{found.headline}", "bold")
    fitted.finish(result, folder, written)


def _parts(table: "pd.DataFrame") -> Iterator["pd.DataFrame"]:
    """A table in one piece if it fits, and else in as few as do, each with the first column."""
    first, *others = table.columns
    widths = {name: 2 + max(map(len, [name, *table[name]])) for name in table}
    # What concerns SSB stays together, so that a percentage is beside its numbers.
    on_ssb, columns = [*dropwhile(lambda name: not name.startswith("SSB"), others)], [first]
    for name in others:
        wanted = on_ssb if [name] == on_ssb[:1] else [name]
        if len(columns) > 1 and sum(widths[column] for column in columns + wanted) > WIDTH + 2:
            yield table[columns]
            columns = [first]
        columns.append(name)
    yield table[columns]


def _spans(**given: str | None) -> dict[str, object]:
    return {name: _years(f"--{name.replace('_', '-')}", text) for name, text in given.items()}


def _years(flag: str, text: str | None) -> int | list[int] | None:
    """How many of the last years, or the years of ranges such as 2005-2009,2012."""
    if text is None or (text.strip().isdecimal() and int(text) > 0):
        return None if text is None else int(text)
    parts = [re.fullmatch(r"\s*(\d{1,4})(?:[-:](\d{1,4}))?\s*", part) for part in text.split(",")]
    ranges = [range(int(ends[1]), int(ends[2] or ends[1]) + 1) for ends in parts if ends]
    if len(ranges) < len(parts) or not all(ranges) or ranges == [range(1)]:
        remedy = "Give how many of the last years, or years such as 2005-2014 or 2005,2008."
        raise InputError(f"{flag} cannot take {text!r}.", remedy)
    return [year for years in ranges for year in years]


def _by_age(flag: str, text: str | None) -> list[float] | None:
    return None if text is None else [_read(flag, part, _number) for part in text.split(",")]


def _number(text: str) -> float:
    if not 0 <= float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def _number_or_name(text: str) -> float | str:
    return text if text.startswith(("F", "B", "rule")) else _number(text)


def _read(flag: str, text: str, read: Callable[[str], T]) -> T:
    try:
        return read(text.strip())
    except ValueError:
        wanted = "a year before the = sign" if read is int else "a number that is not negative"
        raise InputError(f"{flag} cannot take {text!r}.", f"Give {wanted}.") from None


def _by_year(
    flag: str, given: list[str] | None, read: Callable[[str], T]
) -> T | dict[int | None, T]:
    """One value for all years, or values by year."""
    values: dict[int | None, T] = {}
    for text in given or ():
        year, equals, value = text.rpartition("=")
        values[_read(flag, year, int) if equals else None] = _read(flag, value, read)
    if len(values) < len(given or ()) or (None in values and len(values) > 1):
        remedy = "Give it once for all years, or once for each year as YEAR=VALUE."
        raise InputError(f"{flag} is given more than once for a year.", remedy)
    return values.get(None, values)
