"""Run any diagnostic by its name, on the fit of an assessment or of a plain NumPyro model."""

import inspect
from collections.abc import Callable, Mapping

from inference import Fit
from inference.comparison.kinds import is_chain, sample_of
from zoo import diagnostics
from zoo.assessment.core import AssessmentFit
from zoo.diagnostics import misfit, of_model
from zoo.diagnostics.chains import chains
from zoo.diagnostics.result import Diagnosis
from zoo.errors import InputError

BAYESIAN = {
    "chains": "Ranks, energy and divergences",
    "predictive_check": "Predictive checks",
    "prior_sensitivity": "Prior sensitivity",
}
"""The checks that a posterior gets, each with its title."""
OF_PLAIN_MODELS: dict[str, Callable[..., Diagnosis]] = {
    "chains": chains,
    "residuals": misfit.of_model,
    "predictive_check": of_model.predictive_check,
    "prior_sensitivity": of_model.prior_sensitivity,
}


def check(name: str, result: AssessmentFit | Fit, options: Mapping[str, object]) -> Diagnosis:
    """One diagnostic, which is given those of `options` that it takes."""
    if name == "chains" or not isinstance(result, AssessmentFit):
        if name not in OF_PLAIN_MODELS:
            remedy = "A plain NumPyro model has those of inference.diagnostics."
            raise InputError("This diagnostic needs an assessment.", remedy)
        function = OF_PLAIN_MODELS[name]
    else:
        function = getattr(diagnostics, name)
    taken = inspect.signature(function).parameters
    return function(result, **{key: value for key, value in options.items() if key in taken})


def posterior_among(fits: Mapping[str, Fit]) -> str | None:
    """The name of the first sample, with Markov chains before any other kind."""
    samples = [name for name, fit in fits.items() if sample_of(fit) is not None]
    return min(samples, key=lambda name: not is_chain(fits[name]), default=None)
