"""POP's parameters, with the priors and starting values of the report's Table 2.

With the report's priors turned off its bounds go too. Weak priors without bounds then stand in,
which only Bayesian methods use.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpyro import deterministic, sample

from zoo.distributions.priors import PositiveNormal

STARTS = {"R0": 5000.0, "M1": 0.07, "M2": 0.07, "h": 0.674}
SELECTIVITY_STARTS = {True: (10.5, 0.0, np.log(5.0)), False: (13.3, 0.22, np.log(10.0))}


def life_history(informative: bool) -> tuple[Any, Any, Any, Any]:
    """Unfished recruitment, natural mortality by sex, steepness and sigma_R."""
    if informative:
        priors = dist.Uniform(1.0, 1e5), PositiveNormal(0.07, 0.007), dist.Beta(4.573, 2.212)
    else:
        priors = _around("R0", 3.0), _around("M1", 1.0), _around("h", 0.5)
    r0 = sample("R0", priors[0])
    m = jnp.stack([sample("M1", priors[1]), sample("M2", priors[1])])
    steepness = sample("h", priors[2])
    sigma_r = deterministic("sigmaR", sample("sigma_R", dist.LogNormal(np.log(0.5), 0.75)))
    return r0, m, steepness, sigma_r


def _around(name: str, spread: float) -> Any:
    return dist.LogNormal(np.log(STARTS[name]), spread)


def selectivity_parameters(fleet: str, commercial: bool, informative: bool) -> tuple[Any, Any, Any]:
    """The females' age of full selection, the males' shift from it, and the width of the curve."""
    if not informative:
        priors = dist.LogNormal(np.log(12.0), 1.0), dist.Normal(0.0, 2.0), dist.Normal(2.0, 1.0)
    elif commercial:
        priors = PositiveNormal(10.5, 3.15), dist.Normal(0.0, 0.3), dist.Normal(1.52, 0.456)
    else:
        priors = PositiveNormal(13.3, 4.0), dist.Normal(0.22, 0.066), dist.Normal(2.3, 1.0)
    mu, delta = sample(f"mu{fleet}", priors[0]), sample(f"delta{fleet}", priors[1])
    return mu, delta, _logged(f"upsilon{fleet}", priors[2])


def catchability(fleet: str, informative: bool) -> Any:
    return _logged(f"q{fleet}", dist.Uniform(-12.0, 5.0) if informative else dist.Normal(0.0, 5.0))


def _logged(name: str, prior: Any) -> Any:
    """A parameter whose prior is on its log."""
    return deterministic(name, jnp.exp(sample(f"log_{name}", prior)))
