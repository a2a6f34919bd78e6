"""``stockzoo reference-points``, ``forecast`` and ``catch-options``."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

from typer import Option

from zoo.cli import fitted, options, terminal
from zoo.errors import InputError

if TYPE_CHECKING:
    from zoo.advice.result import Advice

Years = Annotated[int, Option(metavar="N", min=1, help="Years to follow the model's last.")]
Limit = Annotated[
    float | None,
    Option(metavar="SSB", min=0, help="The limit for SSB. By default, its lowest estimate."),
]
Recruitment = Annotated[
    Literal["curve", "recent"] | None,
    Option(help="Where recruits come from. By default, the stock-recruit curve if there is one."),
]
RecruitmentYears = Annotated[
    int, Option(metavar="N", min=1, help="Last years that recent recruits are drawn from.")
]
Average = Annotated[
    int, Option(metavar="N", min=1, help="Last years that give the mean life history.")
]
Draws = Annotated[
    int, Option(metavar="N", min=0, help="Joint draws from the fit. With 0, only its estimates.")
]
T = TypeVar("T")


def _targets(flag: str, words: str) -> object:
    return Option(
        flag, metavar="[YEAR=]VALUE", help=f"{words}, in one year or all. May be repeated."
    )


def reference_points(
    source: fitted.Source,
    spawning_ratio: Annotated[
        list[float] | None,
        Option(metavar="SHARE", min=0, max=1, help="By default, 0.4 and 0.35. May be repeated."),
    ] = None,
    average: Average = 15,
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
    _run("reference_points", request, plots, average=average, draws=draws, **chosen)


def forecast(
    source: fitted.Source,
    f: Annotated[list[str] | None, _targets("--f", "F, or a point such as Fmsy")] = None,
    catch: Annotated[list[str] | None, _targets("--catch", "The catch in weight")] = None,
    f_scale: Annotated[list[str] | None, _targets("--f-scale", "A multiple of the last F")] = None,
    years: Years = 3,
    limit: Limit = None,
    recruitment: Recruitment = None,
    recruitment_years: RecruitmentYears = 10,
    average: Average = 5,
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
        "recruitment": recruitment,
        "recruitment_years": recruitment_years,
    }
    chosen |= {"years": years, "limit": limit, "average": average, "draws": draws}
    request = fitted.Request(source, model, config, changes, out, method, seed)
    _run("forecast", request, plots, **chosen)


def catch_options(
    source: fitted.Source,
    f: Annotated[
        list[str] | None, Option("--f", metavar="VALUE", help="An F, or a point such as Fmsy.")
    ] = None,
    catch: Annotated[
        list[float] | None, Option(metavar="VALUE", min=0, help="A catch in weight.")
    ] = None,
    f_scale: Annotated[
        list[float] | None, Option(metavar="VALUE", min=0, help="A multiple of the last F.")
    ] = None,
    first_year: Annotated[
        int | None,
        Option(metavar="YEAR", help="When options begin. By default, after the model's last year."),
    ] = None,
    years: Years = 3,
    limit: Limit = None,
    recruitment: Recruitment = None,
    recruitment_years: RecruitmentYears = 10,
    average: Average = 5,
    draws: Draws = 1000,
    model: options.Model = None,
    config: options.Config = None,
    method: fitted.Method = None,
    changes: options.Set = None,
    seed: options.Seed = 0,
    out: fitted.Out = None,
    plots: options.Plots = True,
) -> None:
    """Tabulate catch options: a row for each --f, --catch and --f-scale, or a usual set."""
    chosen: dict[str, object] = {
        "f": [_read("--f", text, _number_or_name) for text in f or ()],
        "catch": catch or (),
        "f_scale": f_scale or (),
        "first_year": first_year,
        "recruitment": recruitment,
        "recruitment_years": recruitment_years,
    }
    chosen |= {"years": years, "limit": limit, "average": average, "draws": draws}
    request = fitted.Request(source, model, config, changes, out, method, seed)
    _run("catch_options", request, plots, **chosen)


def _run(name: str, request: fitted.Request, plots: bool, **chosen: object) -> None:
    with terminal.progress() as progress:
        result, folder = fitted.obtain(request, name, progress)
        from zoo import advice

        progress("Working out the advice")
        found: Advice = getattr(advice, name)(result, seed=request.seed, **chosen)
        written = found.write(folder, plots=plots)
    fitted.show(result, found.title, found.notes)
    digest = found.digest()
    terminal.show_table(list(digest), digest.to_numpy().tolist())
    fitted.finish(result, folder, written)


def _number(text: str) -> float:
    if not 0 <= float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def _number_or_name(text: str) -> float | str:
    return text if text.startswith("F") else _number(text)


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
