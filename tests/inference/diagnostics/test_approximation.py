"""The check of the Laplace approximation, bias correction and refits, on plain NumPyro models."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from numpyro import deterministic, sample
from scipy import special, stats

import inference
from inference import ModelError, diagnostics

RNG = np.random.default_rng(5)
SIZES = RNG.normal(RNG.normal(1.0, 0.8, (30, 1)), 0.5, (30, 3))  # simulated


def groups(y):
    mean, sigma = sample("mean", dist.Normal(3.0, 0.5)), sample("sigma", dist.HalfNormal(2.0))
    u = sample("u", dist.Normal(mean, sigma).expand([len(y)]))
    deterministic("size", jnp.exp(u))
    sample("y", dist.Normal(u[:, None], 0.5), obs=y)


@pytest.fixture(scope="module")
def gaussian():
    return inference.laplace(groups, (SIZES,), random=["u"])


def test_an_exact_approximation_passes_even_against_a_strong_prior(gaussian):
    check = diagnostics.laplace_check(gaussian, runs=150)
    assert check.names == ("mean", "sigma") and check.failed == 0
    assert min(check.p_value, check.joint_p_value) > 0.05
    assert np.all(np.abs(check.bias) < 3 * check.bias_se)
    information = 30 / (gaussian.estimate["sigma"] ** 2 + 0.5**2 / 3)
    assert check.scores[:, 0].var() == pytest.approx(information, rel=0.3)


def test_the_mean_of_a_lognormal_to_first_order(gaussian):
    variance = 1 / (gaussian.estimate["sigma"] ** -2 + 3 / 0.5**2)
    means = diagnostics.bias_correct(gaussian)
    np.testing.assert_allclose(means["size"], gaussian.estimate["size"] * (1 + variance / 2), 1e-6)
    np.testing.assert_allclose(means["u"], gaussian.estimate["u"], atol=1e-8)


def test_binary_pairs_fail_the_check_and_their_skew_is_corrected():
    rng = np.random.default_rng(6)
    y = rng.binomial(1, special.expit(rng.normal(0, 2.0, (300, 1))), (300, 2))

    def pairs(y):
        sigma = sample("sigma", dist.HalfNormal(5.0))
        u = sample("u", dist.Normal(0.0, sigma).expand([len(y)]))
        sample("y", dist.Bernoulli(logits=u[:, None]), obs=y)

    fit = inference.laplace(pairs, (y,), random=["u"], priors=False, start={"u": 0.1})
    check = diagnostics.laplace_check(fit, runs=40)
    assert check.p_value < 1e-4 < 0.01 < check.joint_p_value
    assert check.bias[0] < -0.5 * check.se[0]  # known to shrink the variance

    grid, both = np.linspace(-12, 12, 2001), np.flatnonzero(y.sum(1) == 2)[0]
    density = stats.norm.pdf(grid, 0, fit.estimate["sigma"]) * special.expit(grid) ** 2
    mean = grid @ density / density.sum()
    corrected = diagnostics.bias_correct(fit)["u"][both]
    assert abs(corrected - mean) < 0.25 * abs(fit.estimate["u"][both] - mean)


def test_masking_equals_deleting_and_a_failure_leaves_the_rest(gaussian):
    def adjust(key, problem):
        return problem.replace(hold={"nothing": 1.0}) if key == "broken" else problem

    late = np.arange(30)[:, None] >= 20
    dropped = {"late": {"y": late}, "broken": {"y": late}}
    outcomes = diagnostics.refit_without(gaussian, dropped, adjust=adjust, workers=1)
    assert "nothing" in outcomes["broken"].error

    refit = outcomes["late"].value
    mean, sigma = refit.estimate["mean"], refit.estimate["sigma"]
    kept = stats.multivariate_normal(np.full(3, mean), sigma**2 + 0.25 * np.eye(3))
    priors = stats.norm.logpdf(mean, 3, 0.5) + stats.halfnorm.logpdf(sigma, scale=2)
    assert refit.converged
    assert refit.objective == pytest.approx(-kept.logpdf(SIZES[:20]).sum() - priors)
    with pytest.raises(ModelError, match="Did you mean 'y'"):
        diagnostics.refit_without(gaussian, {1: {"yy": True}})


def test_self_tests_recover_what_was_drawn(gaussian):
    outcomes = diagnostics.self_test(gaussian, runs=4, keep_process=False, workers=1)
    refits, truths = zip(*(outcome.value for outcome in outcomes.values()), strict=True)
    errors = [(f.estimate["u"] - t["u"]) / f.se["u"] for f, t in zip(refits, truths, strict=True)]
    assert np.std(errors) == pytest.approx(1, abs=0.2)
    assert not np.allclose(truths[0]["u"], truths[1]["u"])


def test_jitter_finds_the_better_of_two_optima():
    def model():
        x = sample("x", dist.Normal(-1.0, 2.0))
        sample("y", dist.Normal(x**2, 0.2), obs=1.0)

    fit = inference.laplace(model, start={"x": 0.2})
    runs = diagnostics.jitter(fit, runs=8, sd=0.5, workers=1).values()
    best = min((run.value for run in runs), key=lambda refit: refit.objective)
    assert fit.estimate["x"] > 0 and best.estimate["x"] == pytest.approx(-1.0)
    with pytest.raises(ModelError, match="no random effects"):
        diagnostics.bias_correct(fit)
