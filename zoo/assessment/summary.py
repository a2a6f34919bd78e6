"""A fit as plain values, for ``summary.json``."""

import re
from typing import Any

import numpy as np
import pandas as pd

from inference import Fit
from inference.comparison.kinds import profile_of
from inference.marginal.minima import minima_table
from inference.model.labels import label_named, labels_of, scale_of
from inference.results.estimates import COLUMNS
from inference.results.natural import natural
from zoo.assessment import overrides, profile_summary
from zoo.assessment.specification import Specification
from zoo.files.writing import strict
from zoo.wording import rounded

FORMAT = 1


def summarise(assessment: Specification, fit: Fit) -> dict[str, Any]:
    """The summary of a fit, in which every value is one that strict JSON allows."""
    family, verdict = assessment.family, fit.verdict
    minima = minima_table(fit, family.series)
    summary = {
        "format": FORMAT,
        "model": family.name,
        "method": fit.method,
        "converged": fit.converged,
        "objective": fit.objective,
        "name": assessment.name,
        "simulated": assessment.simulated,
        "seed": fit.seed,
        "verdict": {
            "messages": verdict.messages,
            "checks": verdict.checks,
            "boundary": verdict.boundary,
        },
        "notes": [
            *_on_bare_names(fit),
            *_on_minima(fit, minima),
            *assessment.notes,
            *family.notes(assessment.data, assessment.settings),
            *overrides.notes(assessment.problem, assessment.settings.prior),
        ],
        "statistics": fit.statistics,
        "parameters": {name: _columns(fit, name) for name in assessment.parameters},
        "natural": {name: _natural(fit, name) for name in assessment.parameters},
        "series": {name: _series(fit, name) for name in family.series},
        "settings": assessment.settings.model_dump(),
    }
    if fit.traits.samples and verdict.checks:
        summary["diagnostics"] = verdict.checks
    if minima is not None:
        summary["minima"] = {name: minima[name].to_numpy() for name in minima.columns}
    if (curves := profile_of(fit)) is not None:
        summary["profile"] = profile_summary.summarise(curves, fit.problem)
    return strict(summary)


def _on_bare_names(fit: Fit) -> list[str]:
    """The labels of what a verdict names without them, as one that was saved in format 1 may."""
    said = " ".join(fit.verdict.messages)
    names = dict.fromkeys([*fit.verdict.boundary, *re.findall(r"[\w.]+\[[\d,]+\]", said)])
    labels = {name: label_named(fit.problem, name) for name in names}
    bare = [f"{name} is {label}" for name, label in labels.items() if label not in said]
    return [f"In the verdict, {'; '.join(bare)}."] * bool(bare)


def _on_minima(fit: Fit, minima: pd.DataFrame | None) -> list[str]:
    """How much the choice between minima matters to the stock, or that none was looked for."""
    if minima is None:
        wanted = fit.problem.several_minima and fit.traits.maximises
        alone = wanted and "starts" not in fit.statistics
        return ["This model can have several minima, and this fit is from one start."] * alone
    if len(minima) == 1 or "last_ssb" not in minima:
        return []
    ssb = minima["last_ssb"]
    return [
        f"Across the {len(ssb)} minima found, the last SSB runs from {rounded(ssb.min())} "
        f"to {rounded(ssb.max())}. That is up to {(ssb / ssb[0] - 1).abs().max():.1%} from the "
        "lowest minimum's, and the standard errors do not allow for it."
    ]


def _columns(fit: Fit, site: str) -> dict[str, np.ndarray]:
    return {column: np.ravel(getattr(fit, column)[site]) for column in COLUMNS}


def _natural(fit: Fit, site: str) -> dict[str, object]:
    return {
        "label": labels_of(fit.problem, site, fit.estimate[site].shape),
        "scale": scale_of(fit.problem, site),
        **{column: np.ravel(values) for column, values in natural(fit, site).items()},
    }


def _series(fit: Fit, site: str) -> dict[str, np.ndarray]:
    """A yearly site, without years for which the model gives none, as after the last catch."""
    columns = {"year": np.asarray(fit.problem.coords[fit.dims(site)[0]]), **_columns(fit, site)}
    given = ~np.isnan(columns["estimate"]) | (not fit.converged)
    return {name: values[given] for name, values in columns.items()}
