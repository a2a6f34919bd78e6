"""A fit by each method against a closed form. CI runs this with the newest JAX as well."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from numpyro import sample
from scipy import stats

import inference
from inference.diagnostics import one_step_residuals

Y = np.array([0.3, 4.9, -2.2, 3.4, 7.0, 1.8])
SQUARES = ((Y - Y.mean()) ** 2).sum()


def groups(y):
    """Marginally, each y is normal about the mean, with variance 1 + sd²."""
    mean, sd = sample("mean", dist.Normal(0.0, 1e3)), sample("sd", dist.HalfNormal(5.0))
    effect = sample("effect", dist.Normal(jnp.zeros(len(y)), sd))
    sample("y", dist.Normal(mean + effect), obs=y)


PROBLEM = inference.Problem(groups, (Y,), random="effect", flat=["mean", "sd"], hyper="sd")


def test_laplace_gives_maximum_likelihood_and_its_residuals(tmp_path):
    fit = inference.open_fit(inference.Laplace().fit(PROBLEM).save(tmp_path / "fit.nc"), groups)
    assert fit.converged
    assert fit.objective == pytest.approx(-stats.norm.logpdf(Y, Y.mean(), Y.std()).sum())
    assert fit.estimate["sd"] == pytest.approx(np.sqrt(Y.var() - 1), rel=1e-5)
    assert fit.se["mean"] == pytest.approx(Y.std() / np.sqrt(len(Y)), rel=1e-4)
    assert one_step_residuals(fit)["y"] == pytest.approx(stats.zscore(Y), abs=1e-3)


def test_the_profile_gives_restricted_maximum_likelihood():
    fit = inference.Profile("sd").fit(PROBLEM)
    assert fit.converged
    assert fit.estimate["sd"] == pytest.approx(np.sqrt(SQUARES / (len(Y) - 1) - 1), rel=1e-2)


@pytest.mark.parametrize("integrate", [False, True])
def test_nuts_gives_the_posterior_of_the_mean(integrate):
    method = inference.NUTS(chains=2, warmup=150, draws=400, integrate=integrate)
    fit, se = method.fit(PROBLEM.replace(hold={"sd": 2.0})), np.sqrt(5 / len(Y))
    assert fit.estimate["mean"] == pytest.approx(Y.mean(), abs=0.25 * se)
    assert fit.se["mean"] == pytest.approx(se, rel=0.15)
