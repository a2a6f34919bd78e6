"""The advice of several fits side by side, and whether the choice between them matters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from inference.comparison.kinds import sample_of
from inference.results import display
from zoo.advice import choices, stochastic_points
from zoo.advice.agreement import doubts
from zoo.advice.assumptions import assume, limit_for
from zoo.advice.draws import batches, estimated
from zoo.advice.options import begin
from zoo.advice.points import ReferencePoints, reference_points
from zoo.advice.projection import series
from zoo.advice.result import MOST_DRAWS, amount, batch_error, spread, whole
from zoo.advice.targets import Target
from zoo.assessment.core import AssessmentFit
from zoo.errors import InputError
from zoo.wording import listed, rounded

BATCHES = 20
ERRORS = 2.0
"""How many Monte Carlo errors a figure must be from a threshold to be on one side of it."""
WORDS = {"catch": "Advised catch", "f": "Its F", "ssb": "SSB a year later", "risk": "Its risk"}
Row = tuple[str, float, float, float]
"""A quantity, its year, its estimate and its Monte Carlo error."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AdviceByMethod:
    """The result of `by_method`.

    Attributes
    ----------
    table
        The ``estimate`` and ``mc_error`` of each ``quantity`` by each ``method``: the advised
        ``catch`` and its ``f``, the next year's ``ssb`` and its ``risk``, and the reference points.
    matters
        Whether the choice changes the advice, or None if that cannot be told.
    notes
        The `sentence` that says so, and others on what was assumed.
    limit
        The SSB that every risk is measured against.
    """

    table: pd.DataFrame
    matters: bool | None
    notes: tuple[str, ...]
    limit: float

    def __repr__(self) -> str:
        return f"<Advice by method. {self.sentence}>"

    def _repr_html_(self) -> str:
        mark = display.convergence(bool(self.table["converged"].all()))
        return display.card("Advice by method", mark, self.digest(), self.notes)

    @property
    def sentence(self) -> str:
        """Whether the choice matters, and why."""
        return self.notes[0]

    def digest(self) -> pd.DataFrame:
        """A row for each quantity, and a column for each fit, with any Monte Carlo errors."""
        rows = []
        for quantity, part in self.table.groupby("quantity", sort=False):
            years, name = part["year"].dropna().unique(), WORDS.get(str(quantity), str(quantity))
            row = {"Quantity": f"{name} ({years[0]})" if len(years) == 1 else name}
            for one in part.itertuples():
                shown = f"{one.estimate:.3f}" if quantity == "risk" else rounded(one.estimate)
                error = f"{one.mc_error:.3f}" if quantity == "risk" else rounded(one.mc_error, 2)
                shown = (
                    "-" if np.isnan(one.estimate) else shown + f" ± {error}" * (one.mc_error > 0)
                )
                row[one.method] = shown + (f" ({one.year})" if len(years) > 1 else "")
            rows.append(row)
        return pd.DataFrame(rows).fillna("-")

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tidy table, by the name of its file."""
        return {"advice_by_method": self.table.assign(limit=self.limit)}


def by_method(
    fits: Mapping[str, AssessmentFit] | Sequence[AssessmentFit],
    *,
    limit: float | None = None,
    tolerance: float = 0.05,
    long_term: bool = False,
    draws: int = 2000,
    seed: int = 0,
    what: str = "method",
) -> AdviceByMethod:
    """Give the advised catch, its risk and the reference points by each of several fits.

    The advice follows each fit's setting ``advice``, as the table of catch options does. Where that
    has no Fmsy, it is the catch at the fit's own Fmsy, or else its F40%. Monte Carlo errors come
    from 20 batches of the draws, which keep the neighbours in a Markov chain together.

    Parameters
    ----------
    fits
        Two or more, by name. Those in a list are named after their methods.
    limit
        The SSB that risk is measured against. By default, the first fit's Blim or lowest estimate.
    tolerance
        The choice matters if the catches differ by more than this share, or if the risk is above 5%
        by one fit and not by another.
    long_term
        Whether to add the reference points of `long_term`, which take a few seconds a fit.
    draws, seed
        The joint draws from each fit.
    what
        The word for what the fits differ in.
    """
    named = _named(fits)
    tolerance, draws = (
        amount("tolerance", tolerance),
        whole("draws", draws, 2 * BATCHES, MOST_DRAWS),
    )
    first = next(iter(named.values()))
    limit, on_limit = limit_for(estimated(first), first.assessment.settings.advice, limit)
    frames, bases = [], {}
    for name, fit in named.items():
        with np.errstate(all="ignore"):
            points = reference_points(fit, draws=draws if sample_of(fit.fit) else 0, seed=seed)
            own = _by_batch(points, draws, seed)
            bases[name], rows = _advised(points, own, limit, draws, seed)
        rows += [(point, np.nan, x, _error(own[point])) for point, x in points.estimate.items()]
        if long_term:
            noisy = stochastic_points.long_term(fit, limit=limit, seed=seed).table
            rows += [(f"{point}, long term", np.nan, *row) for point, *row in noisy.itertuples()]  # type: ignore[misc]
        frame = pd.DataFrame(rows, columns=["quantity", "year", "estimate", "mc_error"])
        frame.insert(0, "method", name)
        frames.append(frame.assign(converged=fit.converged, simulated=fit.assessment.simulated))
    table = pd.concat(frames, ignore_index=True).astype({"year": "Int64"})
    matters, sentence = _verdict(table, tolerance, what)
    basis = listed(f"{words} for {name}" for name, words in bases.items())
    notes = (
        sentence,
        *dict.fromkeys(doubt for fit in named.values() for doubt in doubts(fit)),
        f"The advice follows {basis if len(set(bases.values())) > 1 else bases[name]}.",
        on_limit,
        f"A figure after ± is the Monte Carlo error with {draws} draws, not the uncertainty of the "
        "stock. Reference points without one are solved at the estimates.",
    )
    return AdviceByMethod(table=table, matters=matters, notes=notes, limit=limit)


def _named(
    fits: Mapping[str, AssessmentFit] | Sequence[AssessmentFit],
) -> dict[str, AssessmentFit]:
    given = list(fits.values() if isinstance(fits, Mapping) else np.ravel(np.array(fits, object)))
    if len(given) < 2 or not all(isinstance(fit, AssessmentFit) for fit in given):
        raise InputError("Advice by method needs two fits or more.", "Give what fit returns.")
    if isinstance(fits, Mapping):
        return dict(fits)
    methods = [fit.fit.method for fit in given]
    earlier = [methods[:at].count(method) for at, method in enumerate(methods)]
    names = [f"{m}-{n + 1}" if n else m for m, n in zip(methods, earlier, strict=True)]
    return dict(zip(names, given, strict=True))


def _by_batch(points: ReferencePoints, draws: int, seed: int) -> dict[str, np.ndarray]:
    """Each point in each batch of a posterior's draws. Any other fit has only its estimate."""
    if sample_of(points.fit.fit) is None:
        return {name: np.full(BATCHES, value) for name, value in points.estimate.items()}
    batch = batches(points.fit, draws, seed, BATCHES)
    values = np.array(list(points._draws.values()))
    medians = [spread(values[:, batch == one])["estimate"] for one in range(BATCHES)]
    return dict(zip(points._draws, np.transpose(medians), strict=True))


def _error(by_batch: np.ndarray) -> float:
    return 0.0 if np.ptp(by_batch) <= 1e-12 * abs(by_batch[0]) else float(batch_error(by_batch))


def _advised(
    points: ReferencePoints, own: Mapping[str, np.ndarray], limit: float, draws: int, seed: int
) -> tuple[str, list[Row]]:
    """The basis of a fit's advice in words, and its figures."""
    fit, point = points.fit, points.basis[0]
    usual = fit.assessment.settings.advice
    f = usual.fmsy or points.estimate[point]
    if not f > 0:
        raise InputError(
            f"The fit has no {point} to base advice on.", "Give the setting advice.fmsy."
        )
    basis = f"the agreed Fmsy of {f:.4g}" if usual.fmsy else f"each fit's own {point}"
    basis += f", lowered below an SSB of {rounded(usual.btrigger)}" * bool(usual.btrigger)
    assumed = assume(estimated(fit), usual, years=3, draws=draws, seed=seed)

    def figures(batch: np.ndarray | None) -> Iterator[tuple[str, int, np.ndarray]]:
        chooser, _ = begin(fit, assumed, limit, batches=batch)
        future, year = chooser.ahead.future, chooser.year
        value = f if batch is None or usual.fmsy else np.nan_to_num(own[point], nan=f)[batch]
        path, _ = chooser.follow(Target("f", value, usual.btrigger or 0.0))
        now, after = path[len(chooser.done) :][:2]
        yield "catch", year, future.centre(series(future, now, "catch"))
        yield "f", year, future.centre(now.f)
        yield "ssb", year + 1, future.centre(after.ssb)
        parts = [after.ssb] if batch is None else [after.ssb[batch == b] for b in range(BATCHES)]
        yield "risk", year + 1, np.hstack([chooser.ahead.risk(part[None]) for part in parts])

    if fit.fit.uncertainty is None:
        return basis, [(name, year, x[0], 0.0) for name, year, x in figures(None)]
    batch = batches(fit, draws, seed, BATCHES, in_lots=assumed.like_sam)
    pairs = zip(figures(None), figures(batch), strict=True)
    return basis, [(name, year, x[0], _error(each)) for (name, year, x), (*_, each) in pairs]


def _verdict(table: pd.DataFrame, tolerance: float, what: str) -> tuple[bool | None, str]:
    catch, risk = (table[table["quantity"] == q].set_index("method") for q in ("catch", "risk"))
    if catch["year"].nunique() > 1:
        each = listed(f"{rounded(r.estimate)} in {r.year} by {r.Index}" for r in catch.itertuples())
        return None, f"The advice is for different years: a catch of {each}."
    gaps = []
    for low, high in combinations(catch.sort_values("estimate").itertuples(), 2):
        ratio = np.divide(high.estimate, low.estimate) if high.estimate else 1.0
        relative = [row.mc_error / row.estimate if row.estimate else 0.0 for row in (low, high)]
        gaps.append((ratio - 1, ERRORS * ratio * np.linalg.norm(relative)))
    gap, margin = np.array(gaps).T
    above = risk["estimate"] - ERRORS * risk["mc_error"] > choices.USUAL_RISK
    below = risk["estimate"] + ERRORS * risk["mc_error"] <= choices.USUAL_RISK
    split = risk["estimate"].dropna().gt(choices.USUAL_RISK).nunique() > 1
    shown = [float(rounded(value)) for value in catch["estimate"].fillna(0)]
    apart = f", which is {max(shown) / min(shown) - 1:.1%} apart" if min(shown) else ""
    catches = listed(f"{rounded(value)} by {name}" for name, value in catch["estimate"].items())
    risks = listed(f"{value:.3f} by {name}" for name, value in risk["estimate"].dropna().items())
    figures = f"the advised catch in {catch['year'].iloc[0]} is {catches}{apart}"
    figures += f", and its risk is {risks}" * bool(risks)
    if failed := list(catch.index[~catch["converged"]]):
        return (
            None,
            f"The fit by {listed(failed)} has NOT CONVERGED, so compare no advice: {figures}.",
        )
    if np.any(gap - margin > tolerance):
        return (
            True,
            f"The {what} matters, by more than {100 * tolerance:g}% of the catch: {figures}.",
        )
    if above.any() and below.any():
        return True, f"The {what} matters, for whether the risk is within 5%: {figures}."
    if np.all(gap + margin <= tolerance) and not split:
        return (
            False,
            f"The {what} does not matter, to within {100 * tolerance:g}% of the catch: {figures}.",
        )
    return None, f"The {what} is close to mattering, and it takes more draws to tell: {figures}."
