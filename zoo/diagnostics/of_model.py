"""The Bayesian checks of a plain NumPyro model's fit, in the form that an assessment's have."""

from typing import TYPE_CHECKING

import pandas as pd

from inference import Fit, diagnostics
from inference.diagnostics import leave_one_out
from inference.progress import Progress, silent
from zoo.diagnostics import predictive, sensitivity, validation
from zoo.diagnostics.result import Diagnosis
from zoo.diagnostics.shown import Shown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading


def predictive_check(fit: Fit, *, seed: int = 0, progress: Progress = silent) -> Diagnosis:
    found = diagnostics.predictive_check(fit, seed=seed, progress=progress)

    def draw(heading: "Heading") -> "dict[str, Figure]":
        from zoo.plots.predictive import of_tests

        return {"tests": of_tests(found.tests, heading)}

    parts = found.notes, {"tests": found.tests, "values": found.values}, draw, predictive.CAPTIONS
    title = "Predictive check"
    return Shown.of(fit).conclude("predictive_check", title, *parts, flagged=found.flagged)


def prior_sensitivity(fit: Fit, *, seed: int = 0, progress: Progress = silent) -> Diagnosis:
    found = diagnostics.prior_sensitivity(fit, seed=seed, progress=progress)

    def draw(heading: "Heading") -> "dict[str, Figure]":
        from zoo.plots.sensitivity import of_sensitivity

        return of_sensitivity(found, fit.problem, heading)

    tables = {"priors": found.priors, "effects": found.effects, "parameters": found.parameters}
    parts, title = (found.notes, tables, draw, sensitivity.CAPTIONS), "Prior sensitivity"
    return Shown.of(fit).conclude("prior_sensitivity", title, *parts, flagged=found.flagged)


def loo(fit: Fit, *, seed: int = 0, progress: Progress = silent) -> Diagnosis:
    found = leave_one_out.loo(fit, seed=seed, progress=progress)

    def draw(heading: "Heading") -> "dict[str, Figure]":
        from zoo.plots.validation import of_terms

        return of_terms(found.table, "year", "site", heading, "Leave-one-out")

    summary = {"elpd": found.elpd, "se": found.se, "mc_error": found.mc_error, "p": found.p}
    tables = {"summary": pd.DataFrame([summary]), "loo": found.table}
    parts = [str(found), *found.notes], tables, draw, validation.LOO_CAPTIONS
    return Shown.of(fit).conclude("loo", "Leave-one-out", *parts, flagged=not found.reliable)
