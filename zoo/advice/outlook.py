"""The assumptions that a forecast and a table of catch options share."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from zoo.advice import result
from zoo.advice.draws import drawn, estimated
from zoo.advice.projection import SERIES, Future, future
from zoo.advice.result import amount, spread, whole
from zoo.advice.stock import Stock
from zoo.assessment.core import AssessmentFit
from zoo.errors import InputError
from zoo.wording import rounded

Recruitment = Literal["curve", "recent"]
MOST_YEARS = 200


@dataclass(frozen=True, eq=False)
class Outlook:
    """The stock so far, its coming years, the limit for its SSB, and sentences on those."""

    estimates: Stock
    future: Future
    limit: float
    notes: list[str]

    def table(self, paths: dict[str, np.ndarray]) -> pd.DataFrame:
        """Each series by year: the median of the draws, their spread, and SSB's risk."""
        frames = []
        for name in SERIES:
            columns = {"series": name, "year": self.future.years, **spread(paths[name])}
            risk = self.risk(paths["ssb"]) if name == "ssb" else np.nan
            frames.append(pd.DataFrame(columns).assign(probability_below_limit=risk))
        return pd.concat(frames, ignore_index=True)

    def risk(self, ssb: np.ndarray) -> np.ndarray:
        """The share of draws below the limit, in which a draw that failed counts as below."""
        return 1 - (ssb >= self.limit).mean(axis=1) if ssb.shape[1] > 1 else ssb[:, 0] * np.nan

    def warnings(self, paths: dict[str, np.ndarray], subject: str) -> list[str]:
        """Sentences on draws in which `subject`, a target, could not be met or followed."""
        notes, count = [], paths["ssb"].shape[1]
        if short := int(paths["short"].any(axis=0).sum()):
            where = f" in {short} of {count} draws" * (count > 1)
            notes.append(f"{subject} is more than can be taken{where}. F stops at its ceiling.")
        if failed := int(np.isnan(paths["ssb"]).any(axis=0).sum()):
            notes.append(f"{subject} gives no number in {failed} draws. They count as below limit.")
        return notes


def outlook(
    fit: AssessmentFit,
    *,
    years: int,
    limit: float | None,
    recruitment: Recruitment | None,
    recruitment_years: int,
    average: int,
    draws: int,
    seed: int,
) -> Outlook:
    """Check the options of `zoo.advice.forecast`, and draw the future."""
    years, average = whole("years", years, 1, MOST_YEARS), whole("average", average, 1)
    draws, seed = whole("draws", draws, 0, result.MOST_DRAWS), whole("seed", seed, 0)
    recruitment_years = whole("recruitment_years", recruitment_years, 1)
    best = estimated(fit)
    has_curve = best.population.recruitment_curve is not None
    if recruitment not in (None, "curve", "recent"):
        raise InputError(f"recruitment is {recruitment!r}.", "Choose curve or recent.")
    if recruitment == "curve" and not has_curve:
        raise InputError("This fit has no stock-recruit curve.", "Use recent recruitment.")
    lowest = int(np.argmin(np.nan_to_num(best.ssb, nan=np.inf)))
    chosen = float(best.ssb[lowest, 0]) if limit is None else amount("limit", limit)
    pool = None if has_curve and recruitment != "recent" else best.recruits[-recruitment_years:, 0]
    many = drawn(fit, draws, seed)
    with np.errstate(all="ignore"):
        ahead = future(many or best, years, average, pool, None if many is None else seed)

    notes = result.first_notes(fit)
    recent = f"the estimates of {result.recent_years(best.years, recruitment_years)}"
    if many is None:
        notes.append("This is one projection from the estimates, with no noise and no risk.")
        source = "follow the stock-recruit curve" if pool is None else f"are the mean of {recent}"
    else:
        notes.append(f"Values are medians of {draws} joint draws, each with its own process noise.")
        source = (
            "vary about the stock-recruit curve" if pool is None else f"are drawn from {recent}"
        )
    notes.append(
        f"F is the model's {best.population.pressure}. Recruits {source}. Life history is the mean "
        f"of {result.recent_years(best.years, average)}, and selectivity is the last year's."
    )
    if many is not None and fit.assessment.difference:
        notes.append("Future process noise is lognormal, whatever form the changed model gives it.")
    origin = f", the lowest estimate ({best.years[lowest]}), as no limit was given" * (
        limit is None
    )
    notes.append(f"Risk is the probability that SSB is below {rounded(chosen, 5)}{origin}.")
    return Outlook(best, ahead, chosen, notes)
