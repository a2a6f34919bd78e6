"""The problem that follows from the records of a model's sites."""

import numpy as np
import numpyro.distributions as dist
from numpyro import sample

from inference import Laplace
from zoo import declarations
from zoo.declarations import Parameter


def test_elements_are_held_away_from_their_start_and_shared():
    def model(priors, seen):
        sample("seen", dist.Normal(sample("mean", priors["mean"])), obs=seen)

    roles = {"held": [True, False, False], "held_at": 7.0, "share": [-1, 0, 0]}
    sites = [Parameter("mean", "A mean", size=3, start=0.0, prior=dist.Normal(), **roles)]
    problem = declarations.problem(model, (declarations.priors(sites), np.arange(3.0)), sites)
    np.testing.assert_allclose(Laplace().fit(problem).estimate["mean"], [7, 1.5, 1.5], rtol=1e-6)
