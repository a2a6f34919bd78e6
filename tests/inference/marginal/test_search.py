"""Other starts after a failure, and the search for several minima."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from numpyro import deterministic, factor, sample
from numpyro.contrib.control_flow import scan

from inference import NUTS, Laplace, ModelError, Problem, Profile, open_fit
from inference.compiler.programs import tally

# A tilted double well in x, with a random effect that is integrated out exactly.
LOWER, _, HIGHER = np.sort(np.roots([8, 0, -8, 0.5]))


def height(x):
    return 2 * x**4 - 4 * x**2 + 0.5 * x


def well(wall):
    x = sample("x", dist.Normal())
    u = sample("u", dist.Normal(x, 1.0).expand([2]))
    deterministic("twice", 2 * u)
    factor("well", -height(x) + 0 * jnp.log(wall - x))


def in_well(start, wall=1e9):
    labels = {"dims": {"twice": ["side"]}, "coords": {"side": ["left", "right"]}}
    return Problem(well, (np.array(wall),), random="u", flat="x", start={"x": start}, **labels)


def test_one_start_gives_the_nearest_minimum_and_says_nothing_of_others():
    fit = Laplace().fit(in_well(1.2))
    assert fit.estimate["x"] == pytest.approx(HIGHER) and str(fit.verdict) == "Converged."
    assert "starts" not in fit.statistics and not fit.details


def test_several_starts_give_the_lowest_minimum_and_describe_each(tmp_path):
    Laplace().fit(in_well(1.2))
    Laplace(starts=40).fit(in_well(1.2), seed=1)
    compiled, fit = tally.total(), Laplace(starts=40).fit(in_well(1.2))
    assert tally.total() == compiled
    assert fit.converged and fit.objective == pytest.approx(height(LOWER))
    assert fit.se["x"] == pytest.approx((24 * LOWER**2 - 8) ** -0.5, rel=1e-4)
    assert (fit.statistics["starts"], fit.statistics["minima"]) == (40, 2)
    listed = f"2 distinct minima, with objectives {height(LOWER):.3f}, {height(HIGHER):.3f}"
    assert f"40 starts led to {listed}" in str(fit.verdict)
    details = open_fit(fit.save(tmp_path / "fit.nc")).details
    minima, ends = details["minima"], np.array([LOWER, HIGHER])
    np.testing.assert_allclose(minima["objective"], height(ends))
    np.testing.assert_allclose(minima["theta"].sel(parameter="x"), ends, rtol=1e-5)
    np.testing.assert_allclose(details["sites_at_minima"]["twice"].sel(side="left"), 2 * ends, 1e-5)
    assert minima["reached"].sum() == 40
    assert Laplace(starts=40).fit(in_well(1.2)).details["minima"].identical(fit.details["minima"])


def test_candidates_are_tried_before_the_general_rule():
    fit = Laplace(starts=2).fit(in_well(1.2), candidates=[{"x": -1.5}])
    assert fit.estimate["x"] == pytest.approx(LOWER) and fit.statistics["minima"] == 2


def test_a_start_with_no_density_gives_way_to_another_unless_that_is_turned_off():
    walled = in_well(30.0, wall=0.3)
    fit = Laplace().fit(walled)
    assert fit.converged and fit.estimate["x"] == pytest.approx(LOWER)
    assert "given start did not converge" in str(fit.verdict) and fit.problem.start == walled.start
    assert "well is not finite" in str(Laplace(retries=0).fit(walled).verdict)
    hopeless = Laplace(retries=3).fit(in_well(0.0, wall=np.nan))
    assert not hopeless.converged and "4 starts were tried" in str(hopeless.verdict)


@pytest.mark.parametrize("options", [{"starts": 0}, {"starts": 1.5}, {"retries": -1}])
def test_bad_options_are_refused(options):
    with pytest.raises(ModelError, match=next(iter(options))):
        Laplace(**options)


def surplus(catch, index):
    """A stock that is too small to give its catch has no density."""
    capacity = sample("capacity", dist.LogNormal(np.log(60.0), 1.0))
    noise, process = (sample(n, dist.LogNormal(np.log(0.05), 0.5)) for n in ("noise", "process"))

    def step(before, caught):
        mean = before + 0.3 * before * (1 - before) - caught / capacity
        after = sample("depletion", dist.LogNormal(jnp.log(mean), process))
        return after, after

    seen = capacity * scan(step, 1.0, catch)[1]
    sample("index", dist.LogNormal(jnp.log(seen), noise), obs=index)


@pytest.fixture(scope="module")
def on_floor():
    """Simulated, with a capacity of 250."""
    catch, biomass = np.full(15, 20.0), [250.0]
    for caught in catch:
        biomass.append(biomass[-1] + 0.3 * biomass[-1] * (1 - biomass[-1] / 250) - caught)
    index = biomass[1:] * np.random.default_rng(0).lognormal(0, 0.1, len(catch))
    return Problem(surplus, (catch, index), random="depletion", start={"depletion": 1e-6})


def test_states_that_start_on_their_floor_are_started_elsewhere(on_floor):
    sound = Laplace(retries=0).fit(on_floor.replace(start={"capacity": 250.0}))
    assert sound.converged and not Laplace(retries=0).fit(on_floor).converged
    fit = Laplace().fit(on_floor)
    assert fit.converged and fit.objective == pytest.approx(sound.objective, abs=1e-6)
    profile = Profile("noise", points=0).fit(on_floor.replace(hyper="process"))
    assert profile.converged and profile.estimate["depletion"].min() > 0.1


@pytest.mark.parametrize("precondition", [True, False])
def test_chains_leave_the_floor_too(on_floor, precondition):
    method = NUTS(chains=2, draws=100, warmup=200, retries=0, precondition=precondition)
    assert method.fit(on_floor).uncertainty.samples["depletion"].min() > 0.05
