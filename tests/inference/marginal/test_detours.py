"""A problem that asks for a search, on a bowl with ripples whose lowest minimum is known."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from numpyro import factor, sample

from inference import NUTS, Laplace, Problem, Profile, likelihood_profile, open_fit
from inference.diagnostics import jitter


def rippled(depth):
    """Its lowest minimum is at 0, and there is another near each small whole number."""
    x = sample("x", dist.ImproperUniform(dist.constraints.real, (), ()))
    sample("u", dist.Normal(x, 1.0).expand([2]))
    factor("bowl", -(x**2) + depth * jnp.cos(2 * np.pi * x))


def at_depths(problem, *depths):
    return [[problem.replace(args=(np.array(depth),))] for depth in depths]


def rough(depth=20.0, **options):
    problem = Problem(rippled, (np.array(depth),), random="u", hyper="x", start={"x": 3.1})
    return problem.replace(easier=lambda own: at_depths(own, 0.0), **options)


def test_the_problem_asks_for_the_search_and_the_method_can_decline(tmp_path):
    problem = rough(several_minima=True)
    fit = Laplace().fit(problem)
    assert fit.converged and fit.objective == pytest.approx(-20.0)
    assert fit.details["sites_at_minima"]["x"].values == pytest.approx([0, 3], abs=0.01)
    assert fit.details["minima"]["reached"].values.tolist() == [16, 1]
    assert open_fit(fit.save(tmp_path / "fit.nc"), rippled).problem.several_minima
    for quick in (Laplace(starts=1).fit(problem), Laplace().fit(rough())):
        assert quick.estimate["x"] == pytest.approx(3, abs=0.01) and not quick.details
    refit = jitter(fit, runs=1, sd=0.01, workers=1)[1].value
    assert refit.estimate["x"] == pytest.approx(3, abs=0.01)


def test_a_search_ends_sooner_if_every_start_agrees():
    assert Laplace().fit(rough(0.0, several_minima=True)).statistics["starts"] == 8


def test_a_route_that_fails_gives_way_to_the_next_while_there_is_no_minimum():
    routes = at_depths(rough(), np.nan, 0.0)
    fit = Laplace().fit(rough().replace(start={"x": 1e200}, easier=lambda own: routes))
    assert fit.objective == pytest.approx(-20.0) and fit.statistics["starts"] == 3


def test_the_other_methods_begin_from_the_lowest_minimum():
    problem = rough(several_minima=True)
    assert Profile("x", points=0).fit(problem).estimate["x"] == pytest.approx(0, abs=1e-4)
    assert likelihood_profile(problem, "x", points=2)["minimum"].item() == pytest.approx(-20.0)
    chains = NUTS(chains=2, draws=20, warmup=20, retries=0).fit(problem)
    assert np.abs(chains.uncertainty.samples["x"] - [[0], [3]]).max() < 0.5  # the lowest first
    assert "2 modes of the posterior" in str(chains.verdict)


def test_mirror_images_are_one_minimum():
    def mirrored():
        x = sample("x", dist.Normal(0.0, 10.0))
        u = sample("u", dist.Normal(x**2, 0.5))
        sample("y", dist.Normal(u, 0.5), obs=2.0)

    problem = Problem(mirrored, random="u", start={"x": 1.0})
    fit = Laplace(starts=2).fit(problem, candidates=[{"x": -1.0}])
    assert fit.details["minima"]["reached"].values.tolist() == [2]
