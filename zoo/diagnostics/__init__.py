"""The checks that a working group expects of a fit. Each takes an `AssessmentFit`."""

from zoo.diagnostics.approximation import bias_correct, laplace_check
from zoo.diagnostics.misfit import residuals
from zoo.diagnostics.peels import leave_out, retrospective
from zoo.diagnostics.predictive import predictive_check
from zoo.diagnostics.result import Diagnosis
from zoo.diagnostics.sensitivity import prior_sensitivity
from zoo.diagnostics.stability import jitter, self_test
from zoo.diagnostics.validation import leave_future_out, loo

__all__ = [
    "Diagnosis",
    "bias_correct",
    "jitter",
    "laplace_check",
    "leave_future_out",
    "leave_out",
    "loo",
    "predictive_check",
    "prior_sensitivity",
    "residuals",
    "retrospective",
    "self_test",
]
