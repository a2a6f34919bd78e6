"""Cross-validation: how well an assessment predicts data that it has not seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

import pandas as pd

from inference.diagnostics import future, leave_one_out
from inference.diagnostics.scored import SCORES, CrossValidation
from inference.progress import Progress, silent
from inference.results.terms import Labels
from zoo.assessment.core import AssessmentFit
from zoo.assessment.specification import as_input_error
from zoo.diagnostics.result import Diagnosis
from zoo.diagnostics.subject import AXES, Subject, listed
from zoo.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

PARETO_CAPTION = (
    "Pareto k says whether reweighting the draws could stand in for a refit. Above the line at 0.7 "
    "it could not, and the term was refitted or is marked as unreliable."
)
LOO_CAPTIONS = {
    "elpd": "The log density of what was left out, for each observation in it. A point far below "
    "the others is data that the rest of the assessment does not lead one to expect.",
    "pareto_k": PARETO_CAPTION,
}
FUTURE_CAPTIONS = {
    "elpd": "The log density of the years after each origin, for each observation in them. Higher "
    "is better, and it falls as the forecast reaches further.",
    "pareto_k": PARETO_CAPTION,
}


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Diagnosis):
    """A `Diagnosis` whose `scores` can be compared between models of the same data.

    Attributes
    ----------
    scores
        By how many years ahead they look. Those of `loo` are under 1.
    """

    scores: Mapping[int, CrossValidation] = field(default_factory=dict)

    @property
    def elpd(self) -> float:
        """The expected log predictive density. Of forecasts, it is that for one year ahead."""
        return self.scores[1].elpd

    @property
    def se(self) -> float:
        return self.scores[1].se

    def to_arviz(self, ahead: int = 1) -> object:
        """ArviZ's ``ELPDData``, which ``arviz.compare`` takes."""
        if ahead not in self.scores:
            raise InputError(f"ahead cannot be {ahead!r}.", f"Give 1 to {max(self.scores)}.")
        return self.scores[ahead].to_arviz()


def loo(
    fit: AssessmentFit,
    *,
    group_by: str | Sequence[str] | None = None,
    draws: int = 1000,
    refits: int = 20,
    seed: int = 0,
    progress: Progress = silent,
) -> Validation:
    """Score each observation, or each group of them, by its density given all the others.

    It is flagged if any term is unreliable. The tables are ``summary``, ``fleets`` if the terms
    have fleets, and ``loo``, which has a row for each term.

    Parameters
    ----------
    group_by
        Labels such as ``"year"`` or ``["fleet", "year"]``. Terms that agree in all of them are left
        out together.
    draws, refits, seed
        As in `inference.diagnostics.loo`.
    """
    subject = Subject(fit, as_fitted=True)
    fleets = {source.site: {"fleet": source.fleet} for source in subject.assessment.observations}
    with as_input_error():
        found = leave_one_out.loo(
            subject.fit,
            group_by=group_by,
            draws=draws,
            refits=refits,
            seed=seed,
            labels=Labels(fleets, AXES),
            progress=progress,
        )
    terms = found.table
    labels = [name for name in terms if name not in SCORES and name != "site"] or ["site"]
    tables = {"summary": pd.DataFrame([_summary(found) | {"p": found.p}])}
    if "fleet" in terms:
        totals = terms.groupby("fleet", sort=False)[["n", "elpd", "refitted"]].agg(_total)
        tables["fleets"] = totals.reset_index()
    notes = [str(found)]
    if terms["elpd"].notna().any():
        worst = terms.loc[[(terms["elpd"] / terms["n"]).idxmin()]]
        notes.append(f"The lowest density for each observation is that of {_named(worst, labels)}.")
    if not found.reliable:
        notes.append(
            f"The unreliable terms are {_named(terms[~terms['reliable']], labels)}. Allow more "
            "refits, take more draws, or leave out smaller groups."
        )

    def draw(heading: "Heading") -> dict[str, "Figure"]:
        from zoo.plots.validation import of_terms

        return of_terms(terms, "year", "fleet", heading, "Leave-one-out")

    keys = [group_by] if isinstance(group_by, str) else list(group_by or ["term"])
    title = f"Leave-one-out cross-validation by {listed(keys)}"
    parts = "loo", title, [*notes, *found.notes], tables | {"loo": terms}, draw, LOO_CAPTIONS
    return _with_scores(subject.conclude(*parts, flagged=not found.reliable), {1: found})


def leave_future_out(
    fit: AssessmentFit,
    *,
    peels: int = 5,
    ahead: int = 3,
    draws: int = 500,
    seed: int = 0,
    progress: Progress = silent,
) -> Validation:
    """Score the data of the next 1, 2, ... `ahead` years by their density given earlier years.

    It is flagged if any forecast is unreliable. The tables are ``summary`` and
    ``leave_future_out``, which has a row for each forecast.

    Parameters
    ----------
    peels
        How many of the last years with data to take off, one after another.
    draws, seed
        As in `inference.diagnostics.leave_future_out`.
    """
    subject = Subject(fit, as_fitted=True)
    sites = list(dict.fromkeys(source.site for source in subject.assessment.observations))
    with as_input_error():
        found = future.leave_future_out(
            subject.fit,
            peels=peels,
            ahead=ahead,
            draws=draws,
            seed=seed,
            sites=sites,
            progress=progress,
        )
    summary = pd.DataFrame([{"ahead": steps} | _summary(one) for steps, one in found.items()])
    tables = {steps: one.table for steps, one in found.items()}
    terms = pd.concat(tables, names=["ahead", None]).reset_index("ahead").reset_index(drop=True)
    each = terms.groupby("ahead")[["elpd", "n"]].agg(_total)
    skill = listed(f"{row.elpd / row.n:.2f} over {row.Index}" for row in each.itertuples())
    notes = [
        f"One year ahead: {found[1]}",
        f"For each observation, the elpd is {skill} year{'s' * (len(found) > 1)}.",
    ]
    if flagged := not terms["reliable"].all():
        doubtful = terms[~terms["reliable"]].drop_duplicates("origin")
        notes.append(f"Forecasts are unreliable from {_named(doubtful, ['origin'])}.")

    def draw(heading: "Heading") -> dict[str, "Figure"]:
        from zoo.plots.validation import of_terms

        named = terms.assign(ahead=[f"the next {n} year{'s' * (n > 1)}" for n in terms["ahead"]])
        return of_terms(named, "origin", "ahead", heading, "Leave-future-out")

    name, title = "leave_future_out", "Leave-future-out cross-validation"
    parts = name, title, [*notes, *found[1].notes], {"summary": summary, name: terms}, draw
    return _with_scores(subject.conclude(*parts, FUTURE_CAPTIONS, flagged=flagged), found)


def _summary(found: CrossValidation) -> dict[str, float]:
    table = found.table
    return {
        "terms": len(table),
        "elpd": found.elpd,
        "se": found.se,
        "mc_error": found.mc_error,
        "refitted": int(table["refitted"].sum()),
        "unreliable": int((~table["reliable"]).sum()),
    }


def _named(terms: pd.DataFrame, labels: Sequence[str]) -> str:
    """Terms in words, such as ``Survey 1984 age 3``."""
    plain = ("site", "fleet", "year", "origin")
    return listed(
        " ".join(
            str(label) if name in plain else f"{name} {label}"
            for name, label in row.items()
            if not pd.isna(label)
        )
        or "the data with no such label"
        for row in terms[list(labels)].to_dict("records")
    )


def _with_scores(found: Diagnosis, scores: Mapping[int, CrossValidation]) -> Validation:
    return Validation(**{f.name: getattr(found, f.name) for f in fields(found)}, scores=scores)


def _total(column: pd.Series) -> float:
    return column.sum(skipna=False)
