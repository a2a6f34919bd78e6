"""Sound problems in very large and very small units, against closed forms."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from numpyro import sample

from inference import Laplace, Problem, likelihood_profile

RNG = np.random.default_rng(0)
Y = 5 + RNG.normal(size=(8, 1)) + 0.5 * RNG.normal(size=(8, 4))
X = RNG.normal(size=Y.size)
UNITS = [1e-12, 1e-6, 1e4, 1e9, 1e13]


def line(x, y):
    beta = sample("beta", dist.Normal().expand([2]).to_event(1))
    sample("y", dist.Normal(beta[0] + beta[1] * x, sample("sd", dist.HalfNormal())), obs=y)


def regression(y_unit, x_unit):
    return Problem(line, (X * x_unit, Y.ravel() * y_unit), flat=["beta", "sd"])


@pytest.mark.parametrize("x_unit", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize("unit", UNITS)
def test_a_regression(unit, x_unit):
    fit, design = Laplace(retries=0).fit(regression(unit, x_unit)), np.vander(X, 2, True)
    beta, squares = np.linalg.lstsq(design, Y.ravel())[:2]
    se = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * squares / Y.size)
    assert fit.converged and not fit.verdict.boundary
    assert np.abs((fit.estimate["beta"] / [unit, unit / x_unit] - beta) / se).max() < 1e-5
    np.testing.assert_allclose(fit.se["beta"], se * [unit, unit / x_unit], rtol=1e-4)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_likelihood_interval(unit):
    plain, scaled = (likelihood_profile(regression(u, 1.0), "beta[1]", points=2) for u in (1, unit))
    for figure in ("lower", "estimate", "upper"):
        assert scaled[figure].item() / unit == pytest.approx(plain[figure].item(), rel=5e-3)


def test_a_ridge_across_units_names_both_parameters():
    problem = Problem(line, (np.full(Y.size, 1e-9), Y.ravel()), flat=["beta", "sd"])
    assert "flat along beta[0], beta[1]," in str(Laplace().fit(problem).verdict)


def groups(y):
    mean = sample("mean", dist.Normal())
    between, within = (sample(name, dist.HalfNormal()) for name in ("between", "within"))
    u = sample("u", dist.Normal(mean, between).expand([len(y), 1]))
    sample("y", dist.Normal(u, within), obs=y)


@pytest.mark.parametrize("unit", UNITS)
def test_a_mixed_model(unit):
    flat = ["mean", "between", "within"]
    fit = Laplace().fit(Problem(groups, (Y * unit,), random="u", flat=flat))
    within, of_means = Y.var(axis=1, ddof=1).mean(), Y.mean(axis=1).var()
    assert fit.converged and not fit.verdict.boundary
    assert fit.estimate["mean"] / unit == pytest.approx(Y.mean(), rel=1e-5)
    assert fit.estimate["between"] / unit == pytest.approx(np.sqrt(of_means - within / 4), rel=1e-4)
    assert fit.se["mean"] / unit == pytest.approx(np.sqrt(of_means / len(Y)), rel=1e-3)
    assert fit.se["within"] / unit == pytest.approx(np.sqrt(within / 48), rel=1e-3)


def catchability(y):
    q = sample("q", dist.Normal(1.0, 1.0))
    sample("y", dist.Normal(jnp.log(q), 0.5), obs=y)


@pytest.mark.parametrize("unit", UNITS)
def test_a_parameter_that_enters_by_its_log(unit):
    fit = Laplace(retries=0).fit(Problem(catchability, (Y + np.log(unit),), flat="q"))
    assert fit.converged
    assert fit.estimate["q"] / unit == pytest.approx(np.exp(Y.mean()), rel=1e-5)
    assert fit.se["q"] / fit.estimate["q"] == pytest.approx(0.5 / np.sqrt(Y.size), rel=1e-3)
