"""Random effects with no mode are named, by every method, and vague ones are left alone."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from numpyro import deterministic, sample

from inference import NUTS, Laplace, Problem, Profile

SIZES = np.array([1.0, 2.5, 3.0])


def pools(counts, mixing, unit, precision):
    sample("sizes", dist.Normal(2.0, sample("sd", dist.HalfNormal())), obs=SIZES)
    level = sample("level", dist.ImproperUniform(dist.constraints.real, (), (3,)))
    sample("prior", dist.Normal(0.0, precision**-0.5).mask(precision > 1e-99), obs=level)
    rate = jnp.exp(mixing @ level / unit)
    deterministic("rate", rate[None])
    sample("counts", dist.Poisson(rate), obs=counts)


def problem(counts, mixing=None, unit=1.0, precision=1e-100):
    mixing = np.eye(3) if mixing is None else np.array(mixing, float)
    return Problem(
        pools,
        (np.array(counts), mixing, np.array(unit), np.array(precision)),
        random="level",
        dims={"level": ["pool"], "rate": ["month", "pool"]},
        coords={"pool": ["a", "b", "c"], "month": ["May"]},
    )


@pytest.mark.parametrize("unit", [1e-8, 1.0, 1e8])
def test_a_mode_at_infinity_is_named_with_what_it_sets(unit):
    fit = Laplace().fit(problem([4, 0, 7], unit=unit))
    assert not fit.converged and fit.uncertainty is None
    assert "no mode along level[1] (pool b):" in str(fit.verdict)
    assert "rate[0,1] (month May, pool b)" in str(fit.verdict)
    sound = Laplace().fit(problem([4, 1, 7], unit=unit))
    assert sound.converged
    np.testing.assert_allclose(sound.se["level"], unit / np.sqrt([4, 1, 7]), rtol=1e-6)


@pytest.mark.parametrize(
    ("counts", "mixing", "named"),
    [
        ([0, 3, 0], np.eye(3), "ac"),
        ([4, 0, 7], [[1, 1, 0], [1, -1, 0], [0, 0, 1]], "ab"),  # only their difference runs off
        ([4, 5, 7], [[0.3, 0.7, 0], [0.3, 0.7, 0], [0, 0, 1]], "ab"),  # a ridge
        ([4, 5, 7], [[1, 0, 0], [1, 0, 0], [0, 0, 1]], "b"),  # no data at all
    ],
)
def test_each_effect_with_no_mode_is_named_and_no_other(counts, mixing, named):
    fit = Laplace().fit(problem(counts, mixing))
    assert not fit.converged
    assert "".join(pool for pool in "abc" if f"] (pool {pool})" in str(fit.verdict)) == named


@pytest.mark.parametrize("precision", [1e-2, 1e-8])
def test_any_prior_gives_a_mode(precision):
    fit = Laplace().fit(problem([4, 0, 7], precision=precision))
    level = fit.estimate["level"][1]
    assert fit.converged and np.exp(level) == pytest.approx(-precision * level, rel=1e-3)


def test_a_fixed_effect_at_infinity_is_a_named_boundary():
    fit = Laplace().fit(problem([4, 0, 7]).replace(random=()))
    assert fit.verdict.boundary == ("level[1]",) and "level[1] (pool b)" in str(fit.verdict)
    assert np.isnan(fit.se["level"][1])


@pytest.mark.parametrize("method", [Profile("sd", points=0), NUTS(chains=2, draws=20, warmup=20)])
def test_the_other_methods_name_it_too(method):
    fit = method.fit(problem([4, 0, 7]))
    assert not fit.converged and "level[1] (pool b)" in str(fit.verdict)
    assert ("improper" in str(fit.verdict)) == method.traits.samples


def test_an_effect_that_chances_to_be_zero_in_a_narrow_curved_valley_has_a_mode():
    def valley():
        level = sample("level", dist.Normal(np.array([0.0, 3.0, 3.0]), 1.0))
        sample("tie", dist.Normal(level[1] - level[0] ** 2, 1e-4), obs=3.0)

    fit = Laplace().fit(Problem(valley, random="level"))
    assert fit.converged and fit.se["level"][0] == pytest.approx(1.0, rel=1e-3)
