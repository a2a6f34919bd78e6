"""A fit as plain values, for ``summary.json``."""

from typing import Any

import numpy as np

from inference import Fit
from inference.comparison.kinds import profile_of
from inference.results.estimates import COLUMNS
from zoo.assessment import overrides, profile_summary
from zoo.assessment.specification import Specification
from zoo.files.writing import strict

FORMAT = 1


def summarise(assessment: Specification, fit: Fit) -> dict[str, Any]:
    """The summary of a fit, in which every value is one that strict JSON allows."""
    family, verdict = assessment.family, fit.verdict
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
            *assessment.notes,
            *family.notes(assessment.data, assessment.settings),
            *overrides.notes(assessment.problem, assessment.settings.prior),
        ],
        "statistics": fit.statistics,
        "parameters": {name: _columns(fit, name) for name in assessment.parameters},
        "series": {name: _series(fit, name) for name in family.series},
        "settings": assessment.settings.model_dump(),
    }
    if fit.traits.samples and verdict.checks:
        summary["diagnostics"] = verdict.checks
    if (curves := profile_of(fit)) is not None:
        summary["profile"] = profile_summary.summarise(curves)
    return strict(summary)


def _columns(fit: Fit, site: str) -> dict[str, np.ndarray]:
    return {column: np.ravel(getattr(fit, column)[site]) for column in COLUMNS}


def _series(fit: Fit, site: str) -> dict[str, np.ndarray]:
    """A yearly site, without years for which the model gives none, as after the last catch."""
    columns = {"year": np.asarray(fit.problem.coords[fit.dims(site)[0]]), **_columns(fit, site)}
    given = ~np.isnan(columns["estimate"]) | (not fit.converged)
    return {name: values[given] for name, values in columns.items()}
