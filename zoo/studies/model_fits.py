"""The fits of a model grid: from the default start, from other models, and to cross-validate."""

from collections.abc import Mapping
from typing import TypedDict, cast

import numpy as np

from inference import Fit, sites
from inference.batch import Outcome
from inference.diagnostics.scored import SCORES
from inference.digest import digest
from inference.marginal.continuation import explore
from zoo.assessment.core import Assessment
from zoo.diagnostics.validation import leave_future_out, loo
from zoo.errors import InputError

FIGURES = ("objective", "aic", "bic", "n_fixed", "n_observations", "last_ssb")
MOST_FITS = 3  # of the minima that restarts find, how many to try to verify
DRAWS, PEELS = 500, 5  # of a cross-validation

Changes = Mapping[str, object]
Estimates = Mapping[str, np.ndarray]


class Row(TypedDict):
    """What a restart reads of a model's row in the ranking."""

    objective: float
    aic: float
    converged: bool


class Found(TypedDict):
    row: Row
    estimates: Estimates


class Restart(TypedDict):
    changes: Changes
    first: Found | None
    others: list[Estimates]
    hops: int


class Validation(TypedDict):
    changes: Changes
    estimates: Estimates
    by: str


class Scores(TypedDict):
    terms: list[str]
    elpd: np.ndarray
    unreliable: int


def first_fit(assessment: Assessment, changes: Changes) -> Found:
    """A model's row of the ranking, and its estimates under the meaning of each site."""
    model = assessment.with_settings(**changes)
    fit = model.fit().fit
    return {"row": _row(fit), "estimates": _estimates(model, fit)}


def _row(fit: Fit) -> Row:
    ssb = fit.estimate["ssb"][np.isfinite(fit.estimate["ssb"])]
    figures = {"objective": fit.objective, "last_ssb": ssb[-1] if len(ssb) else np.nan}
    row = {name: {**fit.statistics, **figures}.get(name, np.nan) for name in FIGURES} | {
        "converged": fit.converged,
        "boundary": ", ".join(fit.verdict.boundary),
        "verdict": str(fit.verdict),
    }
    return cast(Row, row)


def _estimates(model: Assessment, fit: Fit) -> Estimates:
    meanings = _meanings(model) if fit.converged else {}
    return {key: fit.estimate[name] for name, key in meanings.items()}


def _meanings(model: Assessment) -> dict[str, str]:
    """A site means the same in two models if it has the same name, shape and default start."""
    start, shapes = model.problem.start, sites(model.problem).latent
    return {name: digest((name, shape, start.get(name))) for name, shape in shapes.items()}


def second_tasks(
    models: Mapping[int, Changes], outcomes: Mapping[int, Outcome], restarts: int
) -> dict[int, Restart]:
    """For each model, its own first fit, the estimates of its nearest neighbours, and its hops.

    Neighbours differ in one setting. The nearest differ in the one that moves the objective least.
    """
    sound = {at: one.value for at, one in outcomes.items() if one.value and one.value["estimates"]}
    lines: dict[tuple[str, str], list[int]] = {}
    keys = {
        at: [(name, digest({**changes, name: None})) for name in changes]
        for at, changes in models.items()
    }
    for at in sorted(sound, key=lambda at: sound[at]["row"]["aic"]):
        for key in keys[at]:
            lines.setdefault(key, []).append(at)
    spreads: dict[str, list[float]] = {}
    for (name, _), line in lines.items():
        spreads.setdefault(name, []).append(np.ptp([sound[at]["row"]["objective"] for at in line]))
    effect = {name: np.median(values) for name, values in spreads.items()}

    tasks: dict[int, Restart] = {}
    for at, changes in models.items():
        ordered = sorted(keys[at], key=lambda key: effect.get(key[0], 0.0))
        near = [other for key in ordered for other in lines.get(key, []) if other != at]
        others = [sound[other]["estimates"] for other in near[: (restarts + 1) // 2]]
        hops = restarts - len(others)
        tasks[at] = {"changes": changes, "first": sound.get(at), "others": others, "hops": hops}
    return tasks


def restarted(assessment: Assessment, task: Restart) -> Found | None:
    """A fit that converges below the model's first, or None if the restarts find none."""
    model, first = assessment.with_settings(**task["changes"]), task["first"]
    meanings = _meanings(model)

    def start(estimates: Estimates) -> dict[str, np.ndarray]:
        return {name: estimates[key] for name, key in meanings.items() if key in estimates}

    known = start(first["estimates"]) if first else None
    lower = explore(model.problem, known, map(start, task["others"]), task["hops"])
    for found in lower[:MOST_FITS]:
        values = {name: np.asarray(value).tolist() for name, value in found.items()}
        fit = model.with_settings(**{"start": values, "laplace.retries": 0}).fit().fit
        row = _row(fit)
        if row["converged"] and (not first or row["objective"] < first["row"]["objective"]):
            return {"row": row, "estimates": _estimates(model, fit)}
    return None


def validated(assessment: Assessment, task: Validation) -> Scores:
    """A model's score for each year and fleet, or each forecast, at the optimum that it found."""
    model = assessment.with_settings(**task["changes"])
    start = {
        name: np.asarray(task["estimates"][key]).tolist() for name, key in _meanings(model).items()
    }
    try:
        fit = model.with_settings(start=start, **{"laplace.retries": 0}).fit()
    except InputError:  # an estimate on its bound is no start
        fit = model.fit()
    if task["by"] == "loo":
        found = loo(fit, group_by=["fleet", "year"], draws=DRAWS)
    else:
        found = leave_future_out(fit, peels=PEELS, ahead=1, draws=DRAWS)
    table = found.scores[1].table
    labels = table.drop(columns=[name for name in SCORES if name != "n"])
    return {
        "terms": [" ".join(map(str, row)) for row in labels.itertuples(index=False)],
        "elpd": table["elpd"].to_numpy(),
        "unreliable": int((~table["reliable"]).sum()),
    }
