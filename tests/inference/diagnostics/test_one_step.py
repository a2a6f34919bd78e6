"""Residuals of plain NumPyro models, against closed forms and quadrature, on simulated data."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
from numpyro import sample
from scipy import linalg, special, stats
from toy import toy_data, walk

import inference
from inference import Problem
from inference.diagnostics import one_step_residuals, process_residuals, residual_tests
from inference.diagnostics.observed import Observed
from inference.diagnostics.randomness import holm, runs_test
from zoo.distributions.censored import CensoredNormal
from zoo.distributions.compositions import DirichletMultinomial, Multinomial
from zoo.distributions.normal import CorrelatedNormal, ar1_correlation
from zoo.distributions.proportions import BinomialProportion


def innovations(errors, covariance):
    return linalg.solve_triangular(np.linalg.cholesky(covariance), errors, lower=True)


def test_a_random_walk_gives_the_kalman_innovations():
    logs = np.log(toy_data()["index"].values)
    seen, flat = ~np.isnan(logs), ["first", "log_step", "noise"]
    problem = Problem(walk, (np.nan_to_num(logs), seen), random=["first", "moves"], flat=flat)
    fit = inference.Laplace().fit(problem)
    time = np.flatnonzero(seen)
    covariance = 10**2 + fit.estimate["step"] ** 2 * np.minimum.outer(time, time)
    covariance += fit.estimate["noise"] ** 2 * np.eye(len(time))

    found = one_step_residuals(fit)["log_index"]
    np.testing.assert_allclose(found[seen], innovations(logs[seen], covariance), atol=1e-5)
    assert np.isnan(found[~seen]).all()

    # Over many draws, the process residuals have the moments of the steps given the data.
    draws = np.array([process_residuals(fit, seed=seed)["moves"] for seed in range(12)])
    mean = fit.estimate["moves"] / fit.estimate["step"]
    sd = np.sqrt(np.diag(np.linalg.inv(fit.uncertainty.inner_hessian.toarray())))[1:]
    scores = (draws - mean) / (sd / fit.estimate["step"])
    assert abs(scores.mean()) < 0.2 and scores.std() == pytest.approx(1, abs=0.15)


def test_correlated_data_with_gaps_and_a_model_that_has_no_masks():
    years, ages, rng = 6, 3, np.random.default_rng(1)
    within = 0.5**2 * np.asarray(ar1_correlation(0.6, ages))
    gappy, whole = rng.normal(size=(2, years, ages))
    seen = rng.random((years, ages)) > 0.2

    def model():  # closes over its data
        level = jnp.cumsum(sample("moves", dist.Normal(np.zeros(years), 0.7)))[:, None]
        errors = CorrelatedNormal(level + np.zeros(ages), np.full(ages, 0.5), within / 0.25, seen)
        sample("gappy", errors, obs=gappy)
        sample("whole", dist.MultivariateNormal(level + np.zeros(ages), within), obs=whole)

    found = one_step_residuals(inference.laplace(model, random=["moves"]))
    time = np.repeat(np.arange(1, years + 1), 2 * ages)
    covariance = 0.7**2 * np.minimum.outer(time, time) + np.kron(np.eye(2 * years), within)
    used = np.hstack([seen, np.ones_like(seen)]).ravel()
    expected = innovations(np.hstack([gappy, whole]).ravel()[used], covariance[used][:, used])
    ours = np.hstack([found["gappy"], found["whole"]]).ravel()
    np.testing.assert_allclose(ours[used], expected, atol=1e-4)


def test_counts_and_censored_values_fall_in_their_forecast_quantiles():
    size, rng, limit = 60, np.random.default_rng(2), -0.3
    effects = rng.normal(0, 0.4, (2, size))
    counts, level = rng.poisson(6 * np.exp(effects[0])), rng.normal(effects[1], 0.5)

    def model(counts, level):
        u = sample("u", dist.Normal(np.zeros((2, size)), 0.4))
        sample("counts", dist.Poisson(6 * jnp.exp(u[0])), obs=counts)
        sample("level", CensoredNormal(u[1], 0.5, lower=limit), obs=level)

    fit = inference.laplace(model, (counts, np.maximum(level, limit)), random=["u"])
    found = one_step_residuals(fit)
    nodes, weights = special.roots_hermitenorm(60)
    low, high = (
        stats.norm.ppf(
            stats.poisson.cdf(k[:, None], 6 * np.exp(0.4 * nodes)) @ weights / weights.sum()
        )
        for k in (counts - 1, counts)
    )
    assert np.all((low - 0.1 < found["counts"]) & (found["counts"] < high + 0.1))

    exact, spread = level > limit, np.hypot(0.4, 0.5)
    np.testing.assert_allclose(found["level"][exact], level[exact] / spread, atol=1e-4)
    quantiles = stats.norm.cdf(found["level"][~exact]) / stats.norm.cdf(limit / spread)
    assert quantiles.max() < 1.15 and stats.kstest(quantiles, "uniform").pvalue > 0.01


def test_each_distribution_gives_independent_standard_normal_scores():
    n, p, rng = 1500, np.array([0.5, 0.3, 0.15, 0.05]), np.random.default_rng(3)
    mixed = rng.multinomial(20, rng.dirichlet(10 * p, n))
    cases = {
        "multinomial": (Multinomial(p, 20.0), rng.multinomial(20, p, n) / 20),
        "overdispersed": (DirichletMultinomial(p, 20.0, 0.5), mixed / 20),
        "too_narrow": (Multinomial(p, 20.0), mixed / 20),
        "dirichlet": (dist.Dirichlet(10 * p), rng.dirichlet(10 * p, n)),
        "binomial": (dist.Binomial(7, 0.2), rng.binomial(7, 0.2, n)),
        "proportion": (BinomialProportion(0.2, 7.0), rng.binomial(7, 0.2, n) / 7),
        "bernoulli": (dist.Bernoulli(logits=1.0), rng.binomial(1, special.expit(1), n)),
        "negative": (dist.NegativeBinomial2(3.0, 2.0), rng.negative_binomial(2, 0.4, n)),
        "gamma": (dist.Gamma(2.0, 3.0), rng.gamma(2, 1 / 3, n)),
        "lognormal": (dist.LogNormal(1.0, 0.3), rng.lognormal(1, 0.3, n)),
        "by_cdf": (dist.Laplace(1.0, 2.0), rng.laplace(1, 2, n)),
        "no_cdf": (dist.VonMises(0.0, 1.0), rng.vonmises(0, 1, n)),
    }

    def model():
        sample("unused", dist.Normal())
        for name, (distribution, values) in cases.items():
            sample(name, distribution, obs=values)

    found = one_step_residuals(inference.laplace(model))
    assert set(cases) - set(found) == {"no_cdf"}
    assert np.nanstd(found.pop("too_narrow")) > 1.4
    for name, z in found.items():
        assert stats.kstest(z[np.isfinite(z)], "norm").pvalue > 0.005, name
        if z.ndim == 2:
            assert np.isnan(z[:, -1]).all()
            correlation = pd.DataFrame(z[:, :-1]).corr()
            np.testing.assert_allclose(correlation, np.eye(3), atol=0.09, err_msg=name)


def test_masks_and_values_are_found_through_indexing_but_not_through_arithmetic():
    def model(data):
        seen, y = data["seen"], data["y"]
        sample("first", dist.Normal(np.zeros(4)).mask(seen[0, ::-1]), obs=y[:, 0])
        sample("second", dist.Normal(np.zeros(4)).mask(~seen[1]), obs=2 * y[:, 1])

    data = {"seen": np.array([[True] * 4, [False] * 4]), "y": np.arange(8.0).reshape(4, 2) / 3}
    observed = Observed(Problem(model, (data,)))
    assert set(observed.masks) == set(observed.slots) == {"first"}
    assert observed.reaching(["first"], ["first"]) is observed

    both = observed.reaching(observed.values, observed.values)
    keep, new = np.array([True, False, True, True]), np.full(4, 9.0)
    arrays = both.changed(dict.fromkeys(both.values, keep), dict.fromkeys(both.values, new))
    after = Observed(both.problem_with(arrays))
    for name in ("first", "second"):
        np.testing.assert_array_equal(after.present[name], keep)
        np.testing.assert_array_equal(after.values[name], new)
    assert data["seen"][0].all()


def test_the_runs_test_by_hand():
    # Five of each sign in two runs: the mean is 6 and the variance 20/9.
    z, p = runs_test([np.repeat([1.0, -1.0], 5)])
    assert z == pytest.approx(-4 / np.sqrt(20 / 9)) and p == pytest.approx(stats.norm.cdf(z))
    np.testing.assert_allclose(
        holm(np.array([0.04, np.nan, 0.01, 0.03])), [0.06, np.nan, 0.03, 0.06]
    )


def test_the_tests_keep_their_level_and_each_finds_its_own_fault():
    rng, time = np.random.default_rng(4), np.arange(0.0, 80, 2)

    def p_values(table):
        return {k: p for k, (_, p) in residual_tests([(time, row) for row in table]).items()}

    alarms = np.mean(
        [np.less([*p_values(z).values()], 0.05) for z in rng.normal(size=(300, 4, 40))], 0
    )
    assert np.all((alarms > 0.015) & (alarms < 0.09))
    z = rng.normal(size=(4, 41))
    smooth, z = (z[:, 1:] + z[:, :-1]) / np.sqrt(2), z[:, 1:]
    faults = {"mean": z + 0.5, "sd": 1.4 * z, "normality": z**3, "trend": z + (time - 40) / 40}
    for name, table in (faults | {"runs": smooth, "autocorrelation": smooth}).items():
        assert p_values(table)[name] < 0.002, name
