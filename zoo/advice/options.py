"""A table of catch options: several forecasts that meet the same luck."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from zoo.advice.outlook import Outlook, Recruitment, outlook
from zoo.advice.points import reference_points
from zoo.advice.projection import Target, project
from zoo.advice.result import Advice, amount, spread, whole
from zoo.advice.short_term import describe
from zoo.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.assessment import AssessmentFit
    from zoo.plots.style import Heading

USUAL_SCALES = (0.5, 0.75, 1.0, 1.25, 1.5)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CatchOptions(Advice):
    """The result of `catch_options`.

    Attributes
    ----------
    table
        A row for each option: its ``catch`` and ``f`` in `first_year`; the ``ssb`` of the year
        after, with its interval and its change from the year before; and the probability that SSB
        is below the `limit` in that year and in the last.
    forecasts
        Each option's whole forecast, in the form of `Forecast.table`.
    """

    name: ClassVar[str] = "catch_options"
    table: pd.DataFrame
    forecasts: pd.DataFrame
    first_year: int
    limit: float

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "catch_options": self.table.reset_index(),
            "catch_options_by_year": self.forecasts,
        }
        return {name: table.assign(limit=self.limit) for name, table in tables.items()}

    def _plots(self, heading: "Heading") -> dict[str, "Figure"]:
        from zoo.plots import forecasts

        return {"catch_options": forecasts.options(self, heading)}


def catch_options(
    fit: "AssessmentFit",
    *,
    years: int = 3,
    f: Sequence[float | str] = (),
    catch: Sequence[float] = (),
    f_scale: Sequence[float] = (),
    first_year: int | None = None,
    limit: float | None = None,
    recruitment: Recruitment | None = None,
    recruitment_years: int = 10,
    average: int = 5,
    draws: int = 1000,
    seed: int = 0,
) -> CatchOptions:
    """Forecast each of several targets, held from `first_year` to the end.

    Parameters
    ----------
    f, catch, f_scale
        The options. An F may be the name of a reference point, such as ``Fmsy`` or ``F40%``. By
        default they are no fishing, the reference points, and multiples of the last year's F.
    first_year
        By default, the year after the model's last. Until then, F carries on.
    years, limit, recruitment, recruitment_years, average, draws, seed
        As for `forecast`.
    """
    ahead = outlook(
        fit,
        years=whole("years", years, 2),
        limit=limit,
        recruitment=recruitment,
        recruitment_years=recruitment_years,
        average=average,
        draws=draws,
        seed=seed,
    )
    all_years = ahead.future.years.tolist()
    first = all_years[1] if first_year is None else first_year
    at = whole("first_year", first, all_years[0], all_years[-2]) - all_years[0]
    rows, frames, notes = {}, [], [*ahead.notes, f"Each option holds from {first} on."]
    for name, target in _options(fit, *map(_listed, (f, catch, f_scale))).items():
        with np.errstate(all="ignore"):
            paths = project(ahead.future, dict.fromkeys(all_years[at:], target))
            rows[name] = _row(ahead, paths, at)
        frames.append(ahead.table(paths))
        notes += ahead.warnings(paths, f"The option of {name}")
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="option"))
    forecasts = pd.concat(frames, keys=list(rows), names=["option"]).reset_index("option")
    return CatchOptions(
        fit=fit,
        pressure=ahead.future.stock.population.pressure,
        notes=tuple(notes),
        table=table.sort_values("catch", kind="stable"),
        forecasts=forecasts.reset_index(drop=True),
        first_year=int(first),
        limit=ahead.limit,
    )


def _listed(values: Any) -> list[Any]:
    return [values] if np.ndim(values) == 0 else list(values)


def _options(fit: "AssessmentFit", f: list, catch: list, f_scale: list) -> dict[str, Target]:
    usual, points = not (f or catch or f_scale), {}
    if usual or any(isinstance(value, str) for value in f):
        found = reference_points(fit, spawning_ratios=_ratios(f), draws=0).estimate
        points = {name: value for name, value in found.items() if name[0] == "F" and value > 0}
    if usual:
        f, f_scale = [0, *points], list(USUAL_SCALES)
    options: dict[str, Any] = {}
    for kind, values in (("f", f), ("catch", catch), ("f_scale", f_scale)):
        for value in values:
            if kind == "f" and isinstance(value, str):
                if value not in points:
                    remedy = f"Give a number, or one of {', '.join(points)}."
                    raise InputError(f"This fit has no reference point called {value!r}.", remedy)
                options[value] = kind, points[value]
            else:
                target: Any = kind, amount(kind, value)
                options[describe(target)] = target
    return options


def _ratios(f: list) -> list[float]:
    """The spawning ratios that names such as ``F35%`` ask for, and 40% in any case."""
    named = [v[1:-1] for v in f if isinstance(v, str) and v.startswith("F") and v.endswith("%")]
    return [0.4, *(float(n) / 100 for n in named if n.replace(".", "", 1).isdecimal())]


def _row(ahead: Outlook, paths: dict[str, np.ndarray], at: int) -> dict[str, Any]:
    ssb, risk = spread(paths["ssb"][at + 1]), ahead.risk(paths["ssb"])
    row = {
        "catch": spread(paths["catch"][at])["estimate"],
        "f": spread(paths["f"][at])["estimate"],
        "ssb": ssb["estimate"],
        "ssb_lower": ssb["lower"],
        "ssb_upper": ssb["upper"],
        "ssb_change": spread(paths["ssb"][at + 1] / paths["ssb"][at] - 1)["estimate"],
        "probability_below_limit": risk[at + 1],
        "probability_below_limit_at_end": risk[-1],
    }
    return {"year": ahead.future.years[at]} | {name: float(value) for name, value in row.items()}
