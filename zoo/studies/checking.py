"""Run any diagnostic by its name, on the fit of an assessment or of a plain NumPyro model."""

import inspect
from collections.abc import Callable, Mapping

from inference import Fit
from inference.comparison.kinds import is_chain, sample_of
from zoo import diagnostics
from zoo.assessment.core import AssessmentFit
from zoo.diagnostics import misfit, of_model, validation
from zoo.diagnostics.chains import chains
from zoo.diagnostics.result import Diagnosis
from zoo.errors import InputError

BAYESIAN = {
    "chains": "Ranks, energy and divergences",
    "predictive_check": "Predictive checks",
    "prior_sensitivity": "Prior sensitivity",
    "loo": "Cross-validation",
}
"""The checks that a posterior gets, each with its title."""
OF_ASSESSMENTS: dict[str, Callable[..., Diagnosis]] = {
    "chains": chains,
    "loo": validation.loo,
    "leave_future_out": validation.leave_future_out,
}
OF_PLAIN_MODELS: dict[str, Callable[..., Diagnosis]] = {
    "chains": chains,
    "residuals": misfit.of_model,
    "predictive_check": of_model.predictive_check,
    "prior_sensitivity": of_model.prior_sensitivity,
    "loo": of_model.loo,
}


def check(name: str, result: AssessmentFit | Fit, options: Mapping[str, object]) -> Diagnosis:
    """One diagnostic, which is given those of `options` that it takes."""
    if isinstance(result, AssessmentFit):
        function = OF_ASSESSMENTS.get(name) or getattr(diagnostics, name)
    elif name in OF_PLAIN_MODELS:
        function = OF_PLAIN_MODELS[name]
    else:
        remedy = "A plain NumPyro model has those of inference.diagnostics."
        raise InputError("This diagnostic needs an assessment.", remedy)
    taken = inspect.signature(function).parameters
    return function(result, **{key: value for key, value in options.items() if key in taken})


def posterior_among(fits: Mapping[str, Fit]) -> str | None:
    """The name of the first sample, with Markov chains before any other kind."""
    samples = [name for name, fit in fits.items() if sample_of(fit) is not None]
    return min(samples, key=lambda name: not is_chain(fits[name]), default=None)
