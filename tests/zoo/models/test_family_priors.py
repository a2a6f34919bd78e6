"""Every family's bundled example has proper priors, with the right Jacobians."""

import jax.numpy as jnp
import numpy as np
import pytest
from numpyro.distributions.transforms import biject_to
from scipy import integrate, stats

import zoo
from inference.model.joint import Joint
from inference.model.replay import replay
from zoo.assessment import stocks

EXAMPLES = [stock.name for stock in stocks.stocks().values() if stock.simulated]
GRID = np.sinh(np.linspace(-4.0, 4.0, 2001))


@pytest.fixture(scope="module", params=EXAMPLES)
def joint(request):
    problem = zoo.load(request.param).adapted(["nuts"]).problem
    return Joint(problem, bayesian=True)


def test_each_prior_has_finite_mass_and_is_what_its_draws_come_from(joint):
    problem, started = joint.problem, joint.describe(*joint.start)
    names = [n for n in joint.sites.latent if n in problem.flat or n not in problem.random]
    names = [name for name in names if np.isnan(joint.held[name]).any()]

    def along_one_element(trace, key):
        out = {}
        for name in names:
            prior = trace[name]["fn"]
            to_site = biject_to(prior.support)
            free = to_site.inv(prior.sample(key, (300,)))
            at = np.argmax(np.isnan(joint.held[name])) % free[0].size
            draws = free.reshape(300, -1)[:, at]
            grid = draws.mean() + draws.std() * GRID
            moved = jnp.where(np.arange(free[0].size) == at, grid[:, None], free[0].ravel())
            moved = moved.reshape(-1, *free.shape[1:])
            terms = (
                prior.log_prob(to_site(moved)),
                to_site.log_abs_det_jacobian(moved, to_site(moved)),
            )
            density = sum(term.reshape(len(grid), -1).sum(axis=1) for term in terms)
            out |= {(name, "draws"): draws, (name, "grid"): grid, (name, "density"): density}
        return out

    latent = {name: started["value", name][None] for name in joint.sites.latent}
    found = replay(problem, latent, along_one_element)
    for name in names:
        draws, grid, logs = (found[name, what][0] for what in ("draws", "grid", "density"))
        density = np.nan_to_num(np.exp(logs - np.nanmax(logs)))
        assert max(density[0], density[-1]) < 1e-6, name
        if joint.sites.latent[name] == joint.sites.unconstrained[name]:  # independent elements
            below = integrate.cumulative_trapezoid(density, grid, initial=0)
            assert stats.kstest(np.interp(draws, grid, below / below[-1]), "uniform").pvalue > 1e-4
