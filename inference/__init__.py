"""Statistics for any NumPyro model. Importing this package turns on double precision in JAX."""

from inference.comparison import Comparison, compare
from inference.errors import ModelError, SavedFitError
from inference.importance import ImportanceCheck, importance_check
from inference.likelihood import likelihood_profile
from inference.maximum_likelihood import Laplace, LaplaceObjective, laplace
from inference.method import Method
from inference.normal import JointNormal
from inference.nuts import NUTS
from inference.posterior import Posterior
from inference.problem import Problem
from inference.profile import Profile
from inference.replay import prior_draws
from inference.result import Fit, Verdict
from inference.saved import open_fit
from inference.simulation import simulate
from inference.tracing import sites

__all__ = [
    "NUTS",
    "Comparison",
    "Fit",
    "ImportanceCheck",
    "JointNormal",
    "Laplace",
    "LaplaceObjective",
    "Method",
    "ModelError",
    "Posterior",
    "Problem",
    "Profile",
    "SavedFitError",
    "Verdict",
    "compare",
    "importance_check",
    "laplace",
    "likelihood_profile",
    "open_fit",
    "prior_draws",
    "simulate",
    "sites",
]
