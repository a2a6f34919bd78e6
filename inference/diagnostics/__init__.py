"""Checks of a fit of any NumPyro model: residuals, refits, and the Laplace approximation."""

from inference.diagnostics.approximation import LaplaceCheck, bias_correct, laplace_check
from inference.diagnostics.future import leave_future_out
from inference.diagnostics.leave_one_out import loo
from inference.diagnostics.one_step import one_step_residuals
from inference.diagnostics.predictive import PredictiveCheck, predictive_check
from inference.diagnostics.process import process_residuals
from inference.diagnostics.randomness import residual_tests
from inference.diagnostics.refits import jitter, refit_without, self_test
from inference.diagnostics.scored import CrossValidation
from inference.diagnostics.sensitivity import PriorSensitivity, prior_sensitivity

__all__ = [
    "CrossValidation",
    "LaplaceCheck",
    "PredictiveCheck",
    "PriorSensitivity",
    "bias_correct",
    "jitter",
    "laplace_check",
    "leave_future_out",
    "loo",
    "one_step_residuals",
    "predictive_check",
    "prior_sensitivity",
    "process_residuals",
    "refit_without",
    "residual_tests",
    "self_test",
]
