"""Reference points with their uncertainty, and the stock's status against them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from inference.comparison.kinds import sample_of
from inference.results.estimates import COLUMNS
from zoo.advice import result
from zoo.advice.draws import drawn, estimated
from zoo.advice.equilibrium import Equilibrium, ratio_name
from zoo.advice.result import Advice, amount, spread, whole
from zoo.advice.stock import Span, Stock
from zoo.assessment.core import AssessmentFit
from zoo.errors import InputError
from zoo.wording import interval, probability, rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

WHY_NONE = {
    "Fmax": "yield per recruit has no peak",
    "F0.1": "yield per recruit never flattens enough",
    "Fmsy": "the equilibrium yield has no peak",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ReferencePoints(Advice):
    """The result of `reference_points`.

    Attributes
    ----------
    table
        A row for each point by name, with its estimate, standard error and 95% interval, and the
        share of the draws in which it ``exists``. The estimate is NaN if it does not.
    basis
        The names of the F and the SSB that status is measured against.
    status
        SSB and F as multiples of those, by year.
    status_draws
        The same for each draw of the last year, as (draw, 2).
    """

    name: ClassVar[str] = "reference_points"
    title: ClassVar[str] = "Reference points"
    captions: ClassVar[Mapping[str, str]] = {
        "equilibrium": "Yield and spawners that would hold for ever at each F. Symbols are the "
        "reference points, and bars their 95% intervals in F. Weights are in the data's units.",
        "stock_recruit": "Each year class against the SSB that spawned it, at the estimates. The "
        "line is the recruitment that the reference points assume. Each point has the last two "
        "digits of its year of spawning.",
        "kobe": "SSB and F in each year, as multiples of their reference points. Above the "
        "horizontal line F exceeds its point, and left of the vertical one SSB is below its own.",
    }
    table: pd.DataFrame
    basis: tuple[str, str]
    status: pd.DataFrame
    status_draws: np.ndarray
    _equilibrium: Equilibrium
    _draws: Mapping[str, np.ndarray]

    @property
    def estimate(self) -> dict[str, float]:
        """Each point by name."""
        return {str(name): float(value) for name, value in self.table["estimate"].items()}

    def equilibrium(self, f: ArrayLike | None = None) -> pd.DataFrame:
        """Yield and spawners at the estimates, for each `f`. By default these span the points."""
        held = self._equilibrium
        if f is None:
            points = [v for name, v in self.estimate.items() if name[0] == "F" and v > 0]
            f = np.linspace(0, min(2 * max(points, default=np.inf), held.ceiling[0]), 151)
        f = np.array([amount("f", value) for value in np.ravel(f).tolist()])
        with np.errstate(all="ignore"):
            landed, ssb, at_new_year = np.hstack([held.per_recruit(one) for one in f[:, None]])
            recruits = held.recruits(ssb[:, None])[:, 0]
        columns = {
            "f": f,
            "yield_per_recruit": landed,
            "ssb_per_recruit": ssb,
            "ssb_per_recruit_at_new_year": at_new_year,
            "spawning_ratio": ssb / held.per_recruit(np.zeros(1))[1],
            "recruitment": recruits,
            "yield": landed * recruits,
            "ssb": ssb * recruits,
        }
        return pd.DataFrame(columns)

    def digest(self) -> pd.DataFrame:
        rows = [
            [name, rounded(row["estimate"]), rounded(row["se"], 2), interval(row)]
            for name, row in self.table.iterrows()
        ]
        return pd.DataFrame(rows, columns=["Point", "Estimate", "Std. error", "95% interval"])

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "reference_points": self.table.reset_index(),
            "equilibrium": self.equilibrium(),
            "status": self.status,
        }

    def _plots(self, heading: "Heading") -> dict[str, "Figure"]:
        from zoo.plots import reference_points as plots

        held, curves = self._equilibrium, self.equilibrium()

        def expected(ssb: np.ndarray) -> np.ndarray:
            return held.curve(ssb[:, None])[:, 0] if held.curve else held.mean_recruits + 0 * ssb

        stock, line = held.stock, "stock-recruit curve" if held.curve else "recent mean"
        pairs = stock.years, stock.ssb[:, 0], stock.recruits[stock.population.recruitment_lag :, 0]
        marked = self.table[self.table.index.str.startswith("F")].dropna(subset="estimate")
        heights = self.equilibrium(marked["estimate"].to_numpy()) if len(marked) else curves
        figures = {
            "stock_recruit": plots.stock_recruit(*pairs, expected, line, self.label, heading),
            "equilibrium": plots.equilibrium(curves, marked, heights, self.label, heading),
        }
        if self.status["estimate"].notna().groupby(self.status["ratio"]).any().all():
            basis = {name: self.estimate[name] for name in self.basis}
            figures["kobe"] = plots.kobe(self.status, self.status_draws, basis, heading)
        return figures


def reference_points(
    fit: AssessmentFit,
    *,
    spawning_ratios: Sequence[float] = (0.4, 0.35),
    average: Span = 15,
    draws: int = 1000,
    seed: int = 0,
) -> ReferencePoints:
    """Solve for Fmax, F0.1, F at each spawning ratio and, given a stock-recruit curve, MSY.

    F is in the units of the family's own measure of fishing. The points are deterministic
    equilibria: they ignore the variation of recruitment, which lowers the yield that is safe.

    Parameters
    ----------
    fit
        A fit by any method.
    spawning_ratios
        Shares of the unfished SSB per recruit. The first stands in for MSY where there is none.
    average
        The years that give the mean selectivity and life history, or how many of the last.
    draws, seed
        The joint draws from the fit, for each of which every point is solved again. With 0 draws
        there are only estimates.
    """
    ratios = [amount("A spawning ratio", ratio) for ratio in np.ravel(spawning_ratios).tolist()]
    if not ratios or not all(0 < ratio < 1 for ratio in ratios):
        remedy = "Give one or more between 0 and 1, such as 0.4 for 40%."
        raise InputError(f"The spawning ratios are {ratios}.", remedy)
    best, draws = estimated(fit), whole("draws", draws, 0, result.MOST_DRAWS)
    average, many = result.span("average", average, best), drawn(fit, draws, whole("seed", seed, 0))
    sampled = many is not None and sample_of(fit.fit) is not None
    with np.errstate(all="ignore"):
        held = Equilibrium(best, average)
        at_best = held.points(ratios)
        at_many = at_best if many is None else Equilibrium(many, average).points(ratios)

    def summary(one: np.ndarray, several: np.ndarray) -> dict[str, np.ndarray]:
        return spread(several) | ({} if sampled else {"estimate": one[..., 0]})

    values = np.array(list(at_many.values()))
    table = pd.DataFrame(summary(np.array(list(at_best.values())), values))
    table = table.set_axis(pd.Index(at_best, name="point")).assign(
        exists=np.isfinite(values).mean(axis=1)
    )
    table.loc[table["exists"] < 0.5 if sampled else table["estimate"].isna(), list(COLUMNS)] = (
        np.nan
    )
    ending = "msy" if table["estimate"].get("Fmsy", 0) > 0 else ratio_name(ratios[0])
    relative = _relative(many or best, at_many, ending)
    columns = summary(_relative(best, at_best, ending), relative)
    names = f"SSB/SSB{ending}", f"F/F{ending}"
    rows = pd.MultiIndex.from_product([names, best.years], names=["ratio", "year"])
    status = pd.DataFrame({name: v.ravel() for name, v in columns.items()}, rows).reset_index()
    last = np.flatnonzero(np.isfinite(best.pressure[:, 0]))[-1]
    cloud = relative[:, last].T[np.isfinite(relative[:, last]).all(axis=0)]

    notes = result.first_notes(fit) + _notes(best, table, average, ending)
    if many is None:
        notes.append("There are no draws from the fit, so there are no intervals.")
    else:
        centre = "posterior medians" if sampled else "solved at the fit's estimates"
        notes.append(f"Estimates are {centre}. Intervals come from {draws} joint draws.")
    if len(cloud) > 1:
        notes.append(
            f"In {best.years[last]}, SSB is below SSB{ending} with probability "
            f"{probability(np.mean(cloud[:, 0] < 1))}, and F is above F{ending} with probability "
            f"{probability(np.mean(cloud[:, 1] > 1))}."
        )
    return ReferencePoints(
        fit=fit,
        pressure=best.population.pressure,
        notes=tuple(notes),
        table=table,
        basis=(f"F{ending}", f"SSB{ending}"),
        status=status,
        status_draws=cloud,
        _equilibrium=held,
        _draws=at_many,
    )


def f_points(fit: AssessmentFit, wanted: Sequence[object] = ()) -> dict[str, float]:
    """The F points that exist, which must include any names among `wanted`.

    An Fmsy in the settings takes the place of the fit's own.
    """
    names = [value for value in wanted if isinstance(value, str)]
    fmsy = fit.assessment.settings.advice.fmsy
    given = {"Fmsy": fmsy} if fmsy else {}
    if names and set(names) <= set(given):
        return given
    shares = [re.fullmatch(r"F(\d\d?(?:\.\d+)?)%", name) for name in names]
    ratios = [0.4, *(float(share[1]) / 100 for share in shares if share)]
    found = reference_points(fit, spawning_ratios=ratios, draws=0).estimate
    points = {name: value for name, value in found.items() if name[0] == "F" and value > 0} | given
    if unknown := [name for name in names if name not in points]:
        remedy = f"Give a number, or one of {', '.join(points)}."
        raise InputError(f"This fit has no reference point called {unknown[0]!r}.", remedy)
    return points


def _relative(stock: Stock, points: dict[str, np.ndarray], ending: str) -> np.ndarray:
    """SSB and F as multiples of their reference points, as (2, year, draw)."""
    ssb, f = (np.where(points[n] > 0, points[n], np.nan) for n in (f"SSB{ending}", f"F{ending}"))
    return np.stack([stock.ssb / ssb, stock.pressure / f])


def _notes(stock: Stock, table: pd.DataFrame, average: Span, ending: str) -> list[str]:
    years = result.recent_years(stock, average)
    notes = [
        f"F is the model's {stock.population.pressure}. "
        f"Selectivity and life history are the means of {years}."
    ]
    if stock.population.recruitment_curve is None:
        notes.append(
            "The model has no stock-recruit curve, so there are no MSY points. "
            f"Biomass points take the mean recruitment of {years}."
        )
    elif not stock.population.curve_is_exact:
        notes.append("One stock-recruit curve for the whole stock approximates the model's own.")
    if ending != "msy":
        notes.append(f"Status is measured against F{ending} and SSB{ending}.")
    for name, row in table[table.index.str.startswith("F")].iterrows():
        why = WHY_NONE.get(str(name), "no F lowers SSB per recruit so far")
        if np.isnan(row["estimate"]):
            notes.append(f"There is no {name}: {why}.")
        elif row["exists"] < 0.995:
            share = f"{1 - row['exists']:.0%}"
            notes.append(f"The interval of {name} leaves out {share} of draws, in which {why}.")
    return notes
