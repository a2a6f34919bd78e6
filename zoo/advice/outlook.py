"""What a forecast and a table of catch options share: their future, their limit and their sums."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from zoo.advice import result
from zoo.advice.assumptions import Assumptions, in_words, limit_for
from zoo.advice.draws import about_estimates, drawn, estimated
from zoo.advice.future import Future, future
from zoo.advice.projection import BY_FLEET, SERIES, Year, by_fleet, series
from zoo.advice.result import spread
from zoo.advice.stock import Stock
from zoo.assessment.core import AssessmentFit

REMAINDERS = {"discards": ("catch", "landings"), "f_discards": ("f", "f_landings")}
"""The series that are one less another, and whose estimates are too, so that they add up."""
YEARS_KEPT = 10
"""The years before the base year that are drawn too, in case the fishery was closed in that."""


@dataclass(frozen=True, eq=False)
class Outlook:
    """The stock so far, its coming years, the limit for its SSB, and sentences on those."""

    estimates: Stock
    future: Future
    limit: float
    notes: list[str]

    def draws(self, path: Sequence[Year], name: str) -> np.ndarray:
        """A series as (year, draw)."""
        return np.array([series(self.future, year, name) for year in path])

    def table(self, path: Sequence[Year], names: Sequence[str] = SERIES) -> pd.DataFrame:
        """Each series by year: the centre of the draws, their spread, and SSB's risk."""
        frames = []
        for name in names:
            parts = [self.draws(path, part) for part in REMAINDERS.get(name, (name,))]
            columns = {"series": name, "year": self.future.years, **self._summary(*parts)}
            risk = self.risk(parts[0]) if name == "ssb" else np.nan
            frames.append(pd.DataFrame(columns).assign(probability_below_limit=risk))
        return pd.concat(frames, ignore_index=True)

    def fleets(self, path: Sequence[Year]) -> pd.DataFrame:
        """Each fleet's catch, landings, discards and F by year. It is empty for a single fleet."""
        index = {"series": BY_FLEET, "year": self.future.years, "fleet": self.future.stock.fleets}
        rows = pd.MultiIndex.from_product(list(index.values()), names=list(index))
        if rows.empty:
            return pd.DataFrame(index=rows).reset_index()
        frames = []
        for name in BY_FLEET:
            parts = [
                np.concatenate([by_fleet(self.future, year, part) for year in path])
                for part in REMAINDERS.get(name, (name,))
            ]
            frames.append(pd.DataFrame(self._summary(*parts)))
        return pd.concat(frames).set_axis(rows).reset_index()

    def _summary(self, draws: np.ndarray, less: np.ndarray | None = None) -> dict[str, np.ndarray]:
        if less is None:
            return spread(draws) | {"estimate": np.hstack([*map(self.future.centre, draws)])}
        whole, part = self._summary(draws), self._summary(less)
        # SAM takes the differences of the ends of the intervals too.
        columns = ("estimate", "lower", "upper") if self.future.assumed.like_sam else ("estimate",)
        return spread(draws - less) | {name: whole[name] - part[name] for name in columns}

    def risk(self, ssb: np.ndarray) -> np.ndarray:
        """The share of draws below the limit, in which a draw that failed counts as below."""
        return (~(ssb >= self.limit)).mean(axis=1) if ssb.shape[1] > 1 else ssb[:, 0] * np.nan

    def warnings(self, path: Sequence[Year], subject: str) -> list[str]:
        """Sentences on draws in which `subject`, a target, could not be met or followed."""
        notes, count = [], self.future.stock.draws
        for flag, words in {
            "short": "is more than can be taken{}. F stops at its ceiling.",
            "missed": "is out of reach{}, even without fishing. F stops at zero.",
        }.items():
            marked = [np.broadcast_to(getattr(year, flag), count) for year in path]
            if draws := int(np.any(marked, axis=0).sum()):
                where = f" in {draws} of {count} draws" * (count > 1)
                notes.append(f"{subject} {words.format(where)}")
        if failed := int(np.isnan(self.draws(path, "ssb")).any(axis=0).sum()):
            notes.append(f"{subject} gives no number in {failed} draws. They count as below limit.")
        return notes


def outlook(fit: AssessmentFit, assumed: Assumptions, limit: float | None) -> Outlook:
    """Draw the future."""
    best = estimated(fit)
    limit, on_limit = limit_for(best, fit.assessment.settings.advice, limit)
    if assumed.like_sam:
        back = assumed.base_year - max(YEARS_KEPT, best.population.recruitment_lag)
        since = min(back, int(best.years[best.positions(assumed.average)[0]]))
        many = about_estimates(fit, assumed.draws, assumed.seed, since)
    else:
        many = drawn(fit, assumed.draws, assumed.seed)
    with np.errstate(all="ignore"):
        ahead = future(many or best, best, assumed, None if many is None else assumed.seed)
    notes = [*result.first_notes(fit), *in_words(assumed, best, many is not None)]
    if many is not None and fit.assessment.difference:
        notes.append("Future process noise is lognormal, whatever form the changed model gives it.")
    return Outlook(best, ahead, limit, [*notes, on_limit])
