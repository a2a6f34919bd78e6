"""Rank the models of a grid by their cross-validated scores."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from inference.batch import Outcome
from inference.diagnostics.scored import standard_error

CLEAR = 2.0
"""The standard errors by which a model must trail the best, to be clearly worse."""


def with_scores(
    table: pd.DataFrame, scores: Mapping[int, Outcome], by: str, name: Callable[[pd.Series], str]
) -> tuple[pd.DataFrame, list[str]]:
    """The ranking, which has the keys of `scores` as its index, in order of elpd, and notes."""
    terms, unreliable, notes = {}, {}, []
    for at, outcome in scores.items():
        if outcome.value and np.isfinite(outcome.value["elpd"]).all():
            terms[at] = pd.Series(outcome.value["elpd"], outcome.value["terms"])
            unreliable[at] = outcome.value["unreliable"]
        else:
            cause = outcome.error or "Some of its terms have no score."
            notes.append(f"{by} FAILED for {name(table.loc[at])}. {cause}")
    elpd = pd.Series({at: own.sum() for at, own in terms.items()}, dtype=float)
    best = elpd.idxmax() if terms else -1
    alike = {at: own for at, own in terms.items() if set(own.index) == set(terms[best].index)}
    errors = {at: standard_error((terms[best] - own).to_numpy()) for at, own in alike.items()}
    columns = {
        "elpd": elpd,
        "elpd_se": pd.Series({at: standard_error(own.to_numpy()) for at, own in terms.items()}),
        "elpd_rank": elpd.rank(method="min", ascending=False).astype("Int64"),
        "elpd_delta": elpd.max() - elpd,
        "elpd_delta_se": pd.Series(errors, dtype=float),
        "unreliable": pd.Series(unreliable, dtype="Int64"),
    }
    table = table.copy()
    for column, values in columns.items():
        table.insert(table.columns.get_loc("n_fixed"), column, values.reindex(table.index))
    table = table.sort_values("elpd_rank", kind="stable")
    if terms:
        close = int((table["elpd_delta"] <= CLEAR * table["elpd_delta_se"]).iloc[1:].sum())
        notes.insert(
            0,
            f"The highest elpd by {by}, {elpd.max():.2f}, has {name(table.iloc[0])}. Of the other "
            f"models, {close} of {len(terms) - 1} come within two standard errors of it.",
        )
    if len(alike) < len(terms):
        notes.append("These models score different terms, so their elpd cannot be compared.")
    if doubtful := sum(count > 0 for count in unreliable.values()):
        notes.append(f"In {doubtful} of the models, some terms of the elpd are UNRELIABLE.")
    return table, notes
