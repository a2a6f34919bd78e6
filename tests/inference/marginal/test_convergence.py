"""A fit that fails says so, and names the sites involved."""

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest

import inference

Y = np.random.default_rng(0).normal(2, 1, (10, 4))


def two_level(y, combine=lambda a, b: a):
    a, b = numpyro.sample("a", dist.Normal(1, 5)), numpyro.sample("b", dist.Normal(1, 5))
    tau, sigma = (numpyro.sample(name, dist.HalfNormal(1)) for name in ("tau", "sigma"))
    u = numpyro.sample("u", dist.Normal(0, tau).expand([10, 1]))
    numpyro.sample("y", dist.Normal(combine(a, b) + u, sigma), obs=y)


def fit(*args, **options):
    return inference.laplace(two_level, args, random=["u"], priors=False, **options)


def test_a_variance_at_zero_is_a_named_boundary():
    alike = Y - Y.mean(axis=1, keepdims=True)
    result = fit(alike, hold={"b": 0})
    assert result.converged
    assert result.verdict.boundary == ("tau",)
    assert np.isnan(result.se["tau"])
    assert result.se["a"] == pytest.approx(alike.std() / np.sqrt(40), rel=1e-3)


@pytest.mark.parametrize(
    ("combine", "names"),
    [(lambda a, b: a, "along b,"), (jnp.add, "along a, b,"), (jnp.multiply, "along a, b,")],
)
def test_a_flat_direction_is_named(combine, names):
    result = fit(Y + np.arange(10)[:, None], combine)
    assert not result.converged
    assert f"flat {names}" in str(result.verdict)
    assert "NOT CONVERGED" in repr(result)
    assert not result.table()["converged"].any()
    with pytest.raises(ValueError, match="NOT CONVERGED"):
        result.draws()


def test_a_saddle_at_the_start_is_left():
    result = fit(Y + np.arange(10)[:, None], lambda a, b: a**2, start={"a": 0}, hold={"b": 0})
    assert result.converged
    assert result.estimate["a"] ** 2 == pytest.approx(Y.mean() + 4.5)


def test_a_density_that_is_not_finite_is_named():
    result = fit(np.where(Y > 3, np.nan, Y))
    assert not result.converged
    assert "density of y is not finite" in str(result.verdict)


def test_random_effects_without_a_mode_are_named():
    def loose():
        u = numpyro.sample("u", dist.ImproperUniform(dist.constraints.real, (3,), ()))
        numpyro.sample("y", dist.Normal(u[:2], 1), obs=np.ones(2))

    assert "along u[2]" in str(inference.laplace(loose, random=["u"]).verdict)


def test_running_out_of_steps_is_not_convergence():
    problem = inference.Problem(two_level, (50 * Y + 300,), random="u")
    result = inference.Laplace(max_iterations=2).fit(problem)
    assert not result.converged
    assert result.verdict.checks["max_gradient"] > 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": {"sigm": 1}}, "Did you mean 'sigma'"),
        ({"start": {"sigma": -1}}, "'sigma' at -1, outside its support"),
        ({"hold": {"u": [1, 2, 3]}}, r"shape \(10, 1\)"),
        ({"share": {"u": 0, "a": 0}}, "fixed effect to a random one"),
    ],
)
def test_a_wrong_option_is_explained(options, message):
    with pytest.raises(inference.ModelError, match=message):
        fit(Y, **options)


def test_a_discrete_latent_site_is_refused():
    with pytest.raises(inference.ModelError, match="'coin' is discrete"):
        inference.laplace(lambda: numpyro.sample("coin", dist.Bernoulli(0.5)))
