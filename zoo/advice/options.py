"""A table of catch options: several forecasts that meet the same luck."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from zoo.advice import choices
from zoo.advice.assumptions import Assumptions, Recruitment, assume
from zoo.advice.choices import Chooser, Risk
from zoo.advice.draws import estimated
from zoo.advice.outlook import outlook
from zoo.advice.projection import SERIES, project
from zoo.advice.result import Advice, amount, whole
from zoo.advice.short_term import discarding, fleet_digest
from zoo.advice.stock import Span
from zoo.advice.targets import Target, Targets
from zoo.assessment.core import AssessmentFit
from zoo.errors import InputError
from zoo.wording import interval, probability, rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

MOST_INTERMEDIATE_YEARS = 5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CatchOptions(Advice):
    """The result of `catch_options`.

    Attributes
    ----------
    table
        A row for each option: its ``catch``, ``landings``, ``discards``, ``f`` and ``ssb_before``
        in `first_year`; the ``ssb`` of the year after, with its interval; the change in SSB, and in
        the catch from the `catch_limit`; and the probability that SSB is below the `limit` in the
        year after and in the last.
    forecasts
        Each option's whole forecast, in the form of `Forecast.table`.
    fleets
        Each option in `first_year`, in the form of `Forecast.fleets`.
    advised
        The row that follows from the Fmsy in the settings, if there is one.
    """

    name: ClassVar[str] = "catch_options"
    title: ClassVar[str] = "Catch options"
    captions: ClassVar[Mapping[str, str]] = {
        "catch_options": "Each symbol is an option, placed at its first year's catch. Left: the "
        "next year's SSB, with its 95% interval. Right: the risk of its being below the limit.",
    }
    table: pd.DataFrame
    forecasts: pd.DataFrame
    fleets: pd.DataFrame
    first_year: int
    limit: float
    catch_limit: float | None
    advised: str | None

    @property
    def headline(self) -> str:
        """The advice in a sentence, or else the catch at the last F or under the first option."""
        name = self.advised or ("last F" if "last F" in self.table.index else self.table.index[0])
        row, year = self.table.loc[name], self.first_year
        opening = {
            "MSY rule": "By the MSY rule",
            "Fmsy": "At Fmsy",
            "last F": "At the last year's F",
        }
        words = "NOT CONVERGED: " * (not self.fit.converged) + opening.get(name, f"With {name}")
        words += f", the catch in {year} is {rounded(row['catch'])}"
        if self.catch_limit:
            change = _change(row["catch"], self.catch_limit)
            words += f" ({change} from the last limit of {rounded(self.catch_limit)})"
        if not np.isnan(risk := row["probability_below_limit"]):
            below = "the limit"
            if self.limit == self.fit.assessment.settings.advice.blim:
                below = "Blim"
            elif np.isclose(self.limit, np.nanmin(self.fit.estimate.get("ssb", np.inf))):
                below = "its lowest estimate"
            below += f" ({rounded(self.limit, 5)})"
            words += (
                f", and the probability that SSB is below {below} in {year + 1} "
                f"is {probability(risk)}"
            )
        return f"{words}."

    def digest(self) -> pd.DataFrame:
        first, last, table = self.first_year, self.forecasts["year"].max(), self.table
        columns = {"Option": table.index, f"Catch {first}": table["catch"].map(rounded)}
        if limit := self.catch_limit:
            columns[f"Change from {rounded(limit)}"] = [_change(c, limit) for c in table["catch"]]
        if discarding(table):
            columns |= {name.title(): table[name].map(rounded) for name in ("landings", "discards")}
        columns |= {
            f"F {first}": [rounded(f, 3) for f in table["f"]],
            f"SSB {first}": table["ssb_before"].map(rounded),
            f"SSB {first + 1}": table["ssb"].map(rounded),
            "95% interval": [interval(row, "ssb_") for _, row in table.iterrows()],
            "SSB change": map(_change, table["ssb"], table["ssb_before"]),
            f"Risk {first + 1}": table["probability_below_limit"].map(probability),
            f"Risk {last}": table["probability_below_limit_at_end"].map(probability),
        }
        return pd.DataFrame({name: list(values) for name, values in columns.items()})

    def digests(self) -> dict[str, pd.DataFrame]:
        caption = "Catch options, from the least catch to the most."
        return {caption: self.digest()} | fleet_digest(self.fleets, "option")

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "catch_options": self.table.reset_index().assign(
                catch_limit=self.catch_limit or np.nan
            ),
            "catch_options_by_year": self.forecasts,
        }
        tables |= {"catch_options_by_fleet": self.fleets} if len(self.fleets) else {}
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
    ssb: Sequence[float | str] = (),
    catch_change: Sequence[float] = (),
    risk: Sequence[float] = (),
    intermediate: Mapping[str, Targets] | None = None,
    first_year: int | None = None,
    catch_limit: float | None = None,
    as_limits: bool | None = None,
    limit: float | None = None,
    recruitment: Recruitment | None = None,
    recruitment_years: Span | None = None,
    average: Span | None = None,
    base_year: int | None = None,
    selectivity_years: Span | None = None,
    like_sam: bool | None = None,
    draws: int = 1000,
    seed: int = 0,
) -> CatchOptions:
    """Forecast each of several options, held from `first_year` to the end.

    Whatever is not given comes from the setting ``advice``. If that has no options either, they
    are no fishing, multiples of the last year's F, and those that the reference points allow.

    Parameters
    ----------
    fit
        A fit by any method.
    f, catch, f_scale
        Options as for `forecast`. An F may be ``rule``, or a name such as ``Fmsy`` or ``F40%``.
    ssb
        Options that bring the next year's SSB to a number, or to ``Blim``, ``Bpa`` or ``Btrigger``.
    catch_change, catch_limit
        Options that change the last catch limit by a share, such as -0.2, and that limit.
    risk
        Options of the largest catch with no more than this risk in the next year, such as 0.05.
    intermediate
        Targets for the years before `first_year`, by the names that `forecast` gives them, as in
        ``{"catch": {2021: 40000}}``. A value without a year is for the year before `first_year`, or
        else for the first year without a known catch. Without a target, F carries on.
    first_year
        By default, the year after the model's last and after any intermediate year. The forecast
        runs at least to the year after it.
    as_limits
        Whether every draw takes the median catch that an option gives in `first_year`, as it would
        a catch limit, and not the same F. By default it does if the settings have reference points
        or an option is an SSB or a risk, unless the forecast is `like_sam`.
    years, limit, recruitment, recruitment_years, average, base_year, selectivity_years, like_sam
        As for `forecast`.
    draws, seed
        As for `forecast`.
    """
    usual = fit.assessment.settings.advice
    assumed = assume(
        estimated(fit),
        usual,
        years=whole("years", years, 2),
        base_year=base_year,
        recruitment=recruitment,
        recruitment_years=recruitment_years,
        average=average,
        selectivity_years=selectivity_years,
        like_sam=like_sam,
        draws=draws,
        seed=seed,
    )
    last = usual.catch_limit if catch_limit is None else amount("catch_limit", catch_limit)
    asked = {"f": f, "catch": catch, "f_scale": f_scale, "ssb": ssb, "catch_change": catch_change}
    given = {k: np.ravel(np.array(v, object)).tolist() for k, v in (asked | {"risk": risk}).items()}
    noisy = assumed.draws > 1 and fit.fit.uncertainty is not None
    if given["risk"] and not noisy:
        raise InputError("An option by risk needs draws from the fit.", "Give draws, or drop it.")
    chosen = given if any(given.values()) else choices.usual_options(fit, noisy)
    options = dict(choices.named(fit, chosen, last))
    if as_limits is None and any(
        isinstance(o, Risk) or o.kind == "next_ssb" for o in options.values()
    ):
        as_limits = assumed.meet == "each"
    with np.errstate(all="ignore"):
        chooser, notes = begin(fit, assumed, limit, intermediate, first_year, as_limits)
        ahead, first, frames, fleets = chooser.ahead, chooser.year, {}, {}
        for name, option in options.items():
            path, said = chooser.follow(option)
            frames[name] = ahead.table(path, (*SERIES, "landings", "discards"))
            fleets[name] = ahead.fleets(path).query("year == @first")
            notes += [f"The option of {name} {said}"] * bool(said)
            notes += ahead.warnings(path[len(chooser.done) :], f"The option of {name}")
    rows = [_row(frame, first, last) for frame in frames.values()]
    table = pd.DataFrame(rows, pd.Index(options, name="option")).sort_values("catch", kind="stable")
    if (table["discards"] < -1e-9 * table["catch"]).any():
        notes.append("Discards are below zero where the landing weights exceed the catch weights.")
    basis = {"rule": "MSY rule", "Fmsy": "Fmsy", None: None}[choices.advised(fit)]
    basis = basis if basis in options else None
    forecasts = _stacked(frames)
    return CatchOptions(
        fit=fit,
        pressure=ahead.future.stock.population.pressure,
        notes=(*notes, *_on_rule(options, table, first, usual.blim)),
        table=table,
        forecasts=forecasts[forecasts["series"].isin(SERIES)].reset_index(drop=True),
        fleets=_stacked({name: fleets[name] for name in table.index}),
        first_year=first,
        limit=ahead.limit,
        catch_limit=last,
        advised=basis,
    )


def begin(
    fit: AssessmentFit,
    assumed: Assumptions,
    limit: float | None,
    intermediate: Mapping[str, Targets] | None = None,
    first_year: int | None = None,
    as_limits: bool | None = None,
    batches: np.ndarray | None = None,
) -> tuple[Chooser, list[str]]:
    """The stock at the start of the advice year, and sentences on how it got there."""
    usual, years = fit.assessment.settings.advice, assumed.all_years
    if intermediate is None:
        intermediate = (
            usual.intermediate.model_dump(exclude_none=True) if usual.intermediate else {}
        )
    if first_year is not None:
        first_year = whole("first_year", first_year, years[0], years[-2])
    possible = [*range(years[0], max(years[-1], years[0] + MOST_INTERMEDIATE_YEARS) + 1)]
    before = choices.intermediate_targets(fit, possible, intermediate, first_year)
    first = max([int(estimated(fit).years[-1]), *before]) + 1 if first_year is None else first_year
    assumed = replace(assumed, years=max(assumed.years, first + 1 - assumed.base_year))
    if as_limits is None:
        as_limits = bool(usual.points) and assumed.meet == "each"
    ahead = outlook(fit, assumed, limit)
    ahead = replace(ahead, future=replace(ahead.future, batches=batches))
    chooser = Chooser(ahead, project(ahead.future, before, until=first - 1), as_limits)
    notes = [
        *ahead.notes,
        *_on_intermediate(chooser, before),
        f"Each option holds from {first} on.",
    ]
    if as_limits and ahead.future.stock.draws > 1:
        notes.append(f"In {first} each option is a catch limit, which every draw takes in full.")
    return chooser, notes


def _on_intermediate(chooser: Chooser, before: Mapping[int, Target]) -> list[str]:
    ahead, notes = chooser.ahead, []
    for year, one in zip(ahead.future.years, chooser.done, strict=False):
        if year in before:
            f, catch, ssb = (
                rounded(ahead.future.centre(ahead.draws([one], name)[0])[0], digits)
                for name, digits in (("f", 3), ("catch", 4), ("ssb", 4))
            )
            notes.append(
                f"In {year} the assumption is {before[year]}, with an F of {f}, a catch of {catch} "
                f"and an SSB of {ssb}."
            )
    return notes + (ahead.warnings(chooser.done, "The intermediate target") if before else [])


def _on_rule(
    options: Mapping[str, choices.Option], table: pd.DataFrame, first: int, blim: float | None
) -> list[str]:
    if not isinstance(rule := options.get("MSY rule"), Target):
        return []
    row, fmsy, trigger = table.loc["MSY rule"], f"{rule.value:.4g}", rounded(rule.trigger)
    ssb = rounded(row["ssb_before"])
    if row["ssb_before"] < rule.trigger:
        how = f"below MSY Btrigger, so the rule gives F = {fmsy} \u00d7 {ssb} / {trigger}"
    else:
        how = f"not below MSY Btrigger ({trigger}), so the rule gives Fmsy = {fmsy}"
    low = f"The rule leaves SSB below Blim in {first + 1}, so a smaller catch may be called for."
    return [f"SSB in {first} is {ssb}. That is {how}.", *[low] * bool(row["ssb"] < (blim or 0))]


def _row(frame: pd.DataFrame, first: int, last_limit: float | None) -> dict[str, float]:
    """An option's row, from its whole forecast."""
    table = frame.set_index(["series", "year"])
    now, after = table.xs(first, level="year")["estimate"], table.loc[("ssb", first + 1)]
    return {
        "year": first,
        "catch": now["catch"],
        "f": now["f"],
        "ssb": after["estimate"],
        "ssb_lower": after["lower"],
        "ssb_upper": after["upper"],
        "ssb_change": after["estimate"] / now["ssb"] - 1 if now["ssb"] else np.nan,
        "probability_below_limit": after["probability_below_limit"],
        "probability_below_limit_at_end": table.loc["ssb"]["probability_below_limit"].iloc[-1],
        "ssb_before": now["ssb"],
        "landings": now["landings"],
        "discards": now["discards"],
        "catch_change": now["catch"] / last_limit - 1 if last_limit else np.nan,
    }


def _stacked(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, names=["option"]).reset_index("option").reset_index(drop=True)


def _change(new: float, old: float) -> str:
    """The percentage that a reader gets from the two numbers as they are printed."""
    if not (old > 0 and np.isfinite([new, old]).all()):
        return "-"
    return f"{float(rounded(new)) / float(rounded(old)) - 1:+z.1%}"
