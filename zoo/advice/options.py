"""A table of catch options: several forecasts that meet the same luck."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from zoo.advice.outlook import Outlook, Recruitment, outlook
from zoo.advice.points import f_points
from zoo.advice.projection import Kind, Target, project
from zoo.advice.result import Advice, amount, spread, whole
from zoo.advice.short_term import describe
from zoo.assessment.core import AssessmentFit
from zoo.wording import interval, probability, rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

Values = Sequence[float | str]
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
    title: ClassVar[str] = "Catch options"
    captions: ClassVar[Mapping[str, str]] = {
        "catch_options": "Each symbol is an option, placed at its first year's catch. Left: the "
        "next year's SSB, with its 95% interval. Right: the risk of its being below the limit.",
    }
    table: pd.DataFrame
    forecasts: pd.DataFrame
    first_year: int
    limit: float

    def digest(self) -> pd.DataFrame:
        first, last, table = self.first_year, self.forecasts["year"].max(), self.table
        columns = {
            "Option": table.index,
            f"Catch {first}": table["catch"].map(rounded),
            f"F {first}": [rounded(f, 3) for f in table["f"]],
            f"SSB {first + 1}": table["ssb"].map(rounded),
            "95% interval": [interval(row, "ssb_") for _, row in table.iterrows()],
            "SSB change": table["ssb_change"].map("{:+.1%}".format, na_action="ignore").fillna("-"),
            f"Risk {first + 1}": table["probability_below_limit"].map(probability),
            f"Risk {last}": table["probability_below_limit_at_end"].map(probability),
        }
        return pd.DataFrame({name: list(values) for name, values in columns.items()})

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "catch_options": self.table.reset_index(),
            "catch_options_by_year": self.forecasts,
        }
        return {name: table.assign(limit=self.limit) for name, table in tables.items()}

    def _plots(self, heading: "Heading") -> dict[str, "Figure"]:
        from zoo.plots import forecasts

        years = self.first_year, self.forecasts["year"].max()
        figure = forecasts.options(self.table, *years, self.limit, self.label, heading)
        return {"catch_options": figure}


def catch_options(
    fit: AssessmentFit,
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


def _listed(values: float | str | Sequence[float | str]) -> list[float | str]:
    return np.ravel(np.array(values, object)).tolist()


def _options(fit: AssessmentFit, f: Values, catch: Values, f_scale: Values) -> dict[str, Target]:
    usual = not (f or catch or f_scale)
    points = f_points(fit, f) if usual or any(isinstance(value, str) for value in f) else {}
    if usual:
        f = [0, *(name for name in points if name != "Fmax" or "Fmsy" not in points)]
        f_scale = list(USUAL_SCALES)
    options: dict[str, Target] = {}
    given: dict[Kind, Values] = {"f": f, "catch": catch, "f_scale": f_scale}
    for kind, values in given.items():
        for value in values:
            if kind == "f" and isinstance(value, str):
                options[value] = kind, points[value]
            else:
                target = kind, amount(kind, value)
                options[describe(target)] = target
    return options


def _row(ahead: Outlook, paths: dict[str, np.ndarray], at: int) -> dict[str, float]:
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
