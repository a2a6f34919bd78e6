"""Model grids: fit every combination of some settings, and rank the fits."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Literal, get_args, get_origin

import numpy as np
import pandas as pd

from inference.batch import Outcome
from inference.progress import Progress, silent
from zoo.assessment import origin
from zoo.assessment.batches import placed
from zoo.assessment.core import Assessment
from zoo.errors import InputError
from zoo.findings import Findings
from zoo.studies import released
from zoo.studies.model_fits import FIGURES, Changes, first_fit, restarted, second_tasks, validated
from zoo.studies.predictive_ranks import with_scores
from zoo.studies.running import Work, computed
from zoo.wording import suggestion

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_MODELS = 10_000
CRITERIA = ("aic", "loo", "leave-future-out")


def grid(
    assessment: Assessment,
    vary: Mapping[str, Sequence[object] | None] | Sequence[str],
    *,
    restarts: int = 0,
    rank_by: str = "aic",
    executor: Executor | None = None,
    workers: int | None = None,
    store: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> Findings:
    """Fit every combination of some settings by Laplace's method, and rank them by AIC and BIC.

    Only fits that converged are ranked. The others are listed after them, each with its verdict.

    Parameters
    ----------
    vary
        The values to try, by setting. None, or a name alone, tries every choice that it offers.
    restarts
        Further searches for each model, where there may be several minima. Up to half start at the
        estimates of similar models, and the others at random hops. The lowest optimum is kept.
    rank_by
        ``loo`` or ``leave-future-out`` also cross-validates each model, and orders them by that.
        The first leaves out each fleet's year, and the second forecasts each of the last five.
    executor, workers
        As in `inference.batch.run_batch`. By default a long grid uses a process for each core.
    store
        A folder that keeps each fit as it ends. The same grid, or a wider one, resumes from it.
    """
    if not isinstance(restarts, int) or restarts < 0:
        raise InputError(f"restarts cannot be {restarts!r}.", "Give a whole number from 0 up.")
    if (by := str(rank_by).replace("_", "-")) not in CRITERIA:
        raise InputError(f"A grid cannot be ranked by {rank_by!r}.", suggestion(by, CRITERIA))
    if not isinstance(vary, Mapping):
        vary = dict.fromkeys([vary] if isinstance(vary, str) else vary)
    choices = {name: _choices(assessment, name, values) for name, values in vary.items()}
    count = int(np.prod([len(values) for values in choices.values()], dtype=float))
    if not choices or not 0 < count <= MOST_MODELS:
        cause = f"This grid has {count * bool(choices)} models."
        raise InputError(cause, f"Give settings and values that make from 1 to {MOST_MODELS}.")
    models = [dict(zip(choices, row, strict=True)) for row in product(*choices.values())]
    refused = _refused(assessment, models)
    tasks = {at: changes for at, changes in enumerate(models) if at not in refused}
    work = Work(assessment, "grid", store, placed(assessment, executor, workers, progress))

    def model(changes: Changes) -> str:
        return computed(assessment.with_settings(**changes))

    outcomes = work.run(partial(first_fit, assessment), tasks, model)
    if restarts:
        again = second_tasks(tasks, outcomes, restarts)
        seconds = work.run(partial(restarted, assessment), again, lambda t: model(t["changes"]))
        for at, second in seconds.items():
            kept = second if second.value else outcomes[at]
            outcomes[at] = Outcome(kept.value, kept.error, outcomes[at].seconds + second.seconds)
    outcomes |= {at: Outcome(error=str(error)) for at, error in refused.items()}
    table = _ranked(models, outcomes)
    remarks = _remarks(table, choices)
    if by != "aic":
        fits = {
            at: {"changes": models[at], "estimates": outcomes[at].value["estimates"], "by": by}
            for at in table.index[table["converged"]]
        }
        scores = work.run(partial(validated, assessment), fits, lambda t: model(t["changes"]))
        table, said = with_scores(table, scores, by, partial(_named, choices))
        remarks[1:1] = said
    table = table.reset_index(drop=True).assign(simulated=assessment.simulated)
    title, sound = f"Model grid of {assessment.title}", bool(table["converged"].any())

    def draw() -> dict[str, "Figure"]:
        from zoo.plots.ranking import ranking
        from zoo.plots.style import Heading

        return {"ranking": ranking(table, list(choices), Heading(title, sound))} if sound else {}

    # Each of an earlier release's records is of another model, so none can vouch for the rest.
    notes = (*remarks, *work.notes, *released.unused([*released.folders(store)]))
    origins = [origin.of_assessment(assessment)]
    return Findings("grid", title, notes, sound, {"ranking": table}, draw, _origins=origins)


def _choices(assessment: Assessment, name: str, values: Sequence[object] | None) -> list[object]:
    if isinstance(values, str) or not isinstance(values, Iterable | None):
        raise InputError(f"The values of {name} cannot be {values!r}.", "Give a list of them.")
    if values is not None:
        return list({_text(value): value for value in values}.values())
    fields = assessment.family.settings.model_fields
    if name.partition(".")[0] not in fields:
        cause = f"{name!r} is not a setting of the {assessment.family.name} model."
        raise InputError(cause, suggestion(name, fields))
    kind = fields[name].annotation if name in fields else None
    options = [option for option in get_args(kind) if option is not type(None)]
    offered: list[object] = []
    for option in [kind] if get_origin(kind) is Literal or not options else options:
        offered += (
            get_args(option) if get_origin(option) is Literal else [True, False] * (option is bool)
        )
    if len(offered) < 2:
        raise InputError(f"{name} has no fixed list of choices.", "Give the values to try.")
    return offered


def _refused(assessment: Assessment, models: list[dict[str, object]]) -> dict[int, InputError]:
    """Why some combinations cannot be. A value that suits no combination is the user's slip."""
    refused, usable = {}, set()
    for at, changes in enumerate(models):
        try:
            changed = assessment.with_settings(**changes)
            if any(name.startswith(("hold", "start")) for name in changes):
                _ = changed.problem
            usable |= {(name, _text(value)) for name, value in changes.items()}
        except InputError as error:
            refused[at] = error
    for at in refused:
        if any((name, _text(value)) not in usable for name, value in models[at].items()):
            raise refused[at]
    return refused


def _text(value: object) -> str:
    plain = value.tolist() if hasattr(value, "tolist") else value
    return plain if isinstance(plain, str) else json.dumps(plain, default=str)


def _ranked(models: list[dict[str, object]], outcomes: Mapping[int, Outcome]) -> pd.DataFrame:
    rows = []
    for at, changes in enumerate(models):
        outcome = outcomes[at]
        failed = {"converged": False, "boundary": "", "verdict": f"FAILED. {outcome.error}"}
        shown = {name: v if np.isscalar(v) else _text(v) for name, v in changes.items()}
        found = outcome.value["row"] if outcome.value else dict.fromkeys(FIGURES, np.nan) | failed
        rows.append(shown | found | {"seconds": outcome.seconds})
    table = pd.DataFrame(rows).astype({"n_fixed": "Int64", "n_observations": "Int64"})
    for criterion in ("aic", "bic"):
        values = table[criterion].where(table["converged"])
        after = table.columns.get_loc(criterion) + 1
        table.insert(after, f"{criterion}_rank", values.round(6).rank(method="min").astype("Int64"))
        table.insert(after + 1, f"{criterion}_delta", values - values.min())
    weight = np.exp(-table["aic_delta"] / 2)
    table.insert(table.columns.get_loc("bic"), "aic_weight", weight / weight.sum())
    return table.sort_values(["aic_rank", "aic"], kind="stable")


def _named(names: Iterable[str], row: pd.Series) -> str:
    return ", ".join(f"{name} = {_text(row[name])}" for name in names)


def _remarks(table: pd.DataFrame, names: Iterable[str]) -> list[str]:
    ranked = table[table["converged"]]
    edges = int((ranked["boundary"] != "").sum())
    notes = [
        f"{len(ranked)} of {len(table)} models converged"
        + f", {edges} on a boundary" * bool(edges)
        + "."
    ]
    for criterion in ("aic", "bic") if len(ranked) else ():
        best = ranked.loc[ranked[criterion].idxmin()]
        model = _named(names, best)
        notes.append(f"The lowest {criterion.upper()}, {best[criterion]:.2f}, has {model}.")
    if ranked["n_observations"].nunique() > 1:
        notes.append("These models use different observations, so their ranks mean nothing.")
    if len(ranked) and table["aic"].min() < ranked["aic"].min():
        notes.append("A model that did NOT CONVERGE has a lower AIC than any that is ranked.")
    return notes
