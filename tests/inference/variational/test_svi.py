"""Variational fits against conjugate posteriors, whose best normal guides are known too."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from numpyro import deterministic, factor, sample
from scipy import stats

import inference
from inference.variational.svi import SVI
from inference.variational.verdict import judge

Y = np.array([0.3, 1.9, -1.2])
NOISE = 0.2


def groups(y):
    mean = sample("mean", dist.Normal(0.0, 3.0))
    effect = sample("effect", dist.Normal(jnp.zeros(len(y)), 1.0))
    sample("y", dist.Normal(deterministic("level", mean + effect), NOISE), obs=y)


GROUPS = inference.Problem(groups, (Y,), random="effect", flat="mean")
DESIGN = np.column_stack([np.ones(3), np.eye(3)])
PRECISION = np.diag([1 / 9, 1, 1, 1]) + DESIGN.T @ DESIGN / NOISE**2
MEAN = np.linalg.solve(PRECISION, DESIGN.T @ Y / NOISE**2)


def both(column):
    return np.append(column["mean"], column["effect"])


def test_a_normal_posterior_is_found_exactly_and_the_bound_is_the_evidence(tmp_path):
    fit = SVI(steps=50).fit(GROUPS)
    sd = np.sqrt(np.diag(np.linalg.inv(PRECISION)))
    assert fit.converged
    np.testing.assert_allclose(both(fit.estimate), MEAN, atol=0.05 * sd.max())
    np.testing.assert_allclose(both(fit.se), sd, rtol=0.04)
    evidence = stats.multivariate_normal.logpdf(Y, cov=9 + (1 + NOISE**2) * np.eye(3))
    assert fit.statistics["elbo"] == pytest.approx(evidence, abs=1e-5)
    again = inference.open_fit(fit.save(tmp_path / "fit.nc"), groups)
    assert again.verdict == fit.verdict and again.traits.samples
    np.testing.assert_array_equal(again.draws(5)["level"], fit.draws(5)["level"])


def test_a_mean_field_guide_has_the_conditional_variances_and_fails_its_check():
    fit = SVI(guide="mean-field", steps=300).fit(GROUPS)
    np.testing.assert_allclose(both(fit.estimate), MEAN, atol=0.02)
    np.testing.assert_allclose(both(fit.se), np.diag(PRECISION) ** -0.5, rtol=0.05)
    assert not fit.converged and fit.verdict.checks["pareto_k"] > 0.7


def rates(counts, edge):
    rate = sample("rate", dist.Gamma(1.0, 1.0).expand([2]))
    sample("counts", dist.Poisson(rate), obs=counts)
    factor("impossible", jnp.where(rate[0] > edge, jnp.nan, 0.0))


@pytest.mark.parametrize("guide", ["full-rank", "mean-field"])
def test_the_guide_leaves_laplaces_fit_for_the_nearest_normal_to_a_gamma(guide):
    """For log Gamma(a, b) that has variance 1 / a, and lies 1 / 2a below the mode."""
    problem = inference.Problem(rates, (np.array([1.0, 6.0]), np.array(np.inf)))
    fit, shape = SVI(guide=guide, steps=300).fit(problem), np.array([2.0, 7.0])
    logs = np.log(fit.draws(4000)["rate"])
    np.testing.assert_allclose(logs.mean(0), np.log(shape / 2) - 1 / (2 * shape), atol=0.04)
    np.testing.assert_allclose(logs.var(0), 1 / shape, rtol=0.08)
    np.testing.assert_allclose(fit.estimate["rate"], shape / 2, rtol=0.04)


def test_draws_with_no_density_are_left_out_and_reported():
    def fit(edge):
        return SVI(steps=30).fit(inference.Problem(rates, (np.array([1.0, 6.0]), np.array(edge))))

    cut = fit(2.0)
    assert not cut.converged and "has no density at" in str(cut.verdict)
    assert cut.draws(1000)["rate"][:, 0].max() <= 2
    assert not fit(0.0).converged


@pytest.mark.parametrize(
    ("shift", "sd", "sound"), [(0.1, 1.1, True), (0.8, 1, False), (0, 0.5, False)]
)
def test_a_low_k_is_not_enough_if_the_weights_would_change_the_answer(shift, sd, sound):
    draws = np.random.default_rng(0).standard_normal((4000, 1))
    log_weights = (stats.norm.logpdf(draws, shift, sd) - stats.norm.logpdf(draws))[:, 0]
    verdict = judge(log_weights, draws, str)
    assert verdict.checks["pareto_k"] < 0.7 and verdict.converged is sound


@pytest.mark.parametrize(
    "option", [{"guide": "flow"}, {"particles": 3}, {"steps": 0}, {"draws": 9}]
)
def test_a_bad_option_is_refused(option):
    with pytest.raises(inference.ModelError, match=next(iter(option))):
        SVI(**option)
