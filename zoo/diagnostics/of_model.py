"""The Bayesian checks of a plain NumPyro model's fit, in the form that an assessment's have."""

from typing import TYPE_CHECKING

from inference import Fit, diagnostics
from inference.progress import Progress, silent
from zoo.diagnostics import predictive, sensitivity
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
