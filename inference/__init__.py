"""Statistics for any NumPyro model. Importing this package turns on double precision in JAX."""

from inference.comparison.compare import Comparison, compare
from inference.comparison.importance import ImportanceCheck, importance_check
from inference.errors import ModelError, SavedFitError
from inference.marginal.laplace import Laplace, LaplaceObjective, laplace
from inference.method import Method
from inference.model.replay import prior_draws
from inference.model.simulation import simulate
from inference.model.standalone import numpyro_model
from inference.model.tracing import sites
from inference.problem import Label, Problem
from inference.profiles.likelihood import likelihood_profile
from inference.profiles.variance import Profile
from inference.results.estimates import Traits, Verdict
from inference.results.fit import Fit
from inference.results.labeller import arviz_labeller
from inference.results.normal import JointNormal
from inference.results.posterior import Posterior
from inference.results.reader import open_fit
from inference.sampling.nuts import NUTS
from inference.variational.svi import SVI

__all__ = [
    "NUTS",
    "SVI",
    "Comparison",
    "Fit",
    "ImportanceCheck",
    "JointNormal",
    "Label",
    "Laplace",
    "LaplaceObjective",
    "Method",
    "ModelError",
    "Posterior",
    "Problem",
    "Profile",
    "SavedFitError",
    "Traits",
    "Verdict",
    "arviz_labeller",
    "compare",
    "importance_check",
    "laplace",
    "likelihood_profile",
    "numpyro_model",
    "open_fit",
    "prior_draws",
    "simulate",
    "sites",
]
