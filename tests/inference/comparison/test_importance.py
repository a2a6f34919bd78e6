"""Against quadrature, on simulated data."""

import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from scipy import optimize, special, stats
from toy import Toy, ToySettings, toy_data

import inference
import zoo

RNG = np.random.default_rng(4)
HITS = RNG.binomial(3, special.expit(RNG.normal(0.3, 1.2, 25))) * 1.0


def nests(hits):
    mean = numpyro.sample("mean", dist.Normal())
    sigma = numpyro.sample("sigma", dist.HalfNormal())
    u = numpyro.sample("u", dist.Normal(mean, sigma).expand([len(hits)]))
    numpyro.sample("hits", dist.Binomial(3, logits=u), obs=hits)


def exact(theta):
    nodes, weights = special.roots_hermitenorm(80)
    chance = special.expit(theta[0] + theta[1] * nodes)
    return -np.log(stats.binom.pmf(HITS[:, None], 3, chance) @ weights / weights.sum()).sum()


def test_the_corrections_reach_the_exact_likelihood_and_its_maximum():
    fit = inference.laplace(nests, (HITS,), random=["u"], priors=False)
    check = inference.importance_check(fit, draws=20000)
    theta = [fit.estimate["mean"], fit.estimate["sigma"]]
    assert check.reliable and check.laplace == pytest.approx(fit.objective, abs=1e-8)
    assert abs(check.objective - exact(theta)) < 3 * check.mc_error < fit.objective - exact(theta)
    wanted = optimize.minimize(exact, theta).x[1] - theta[1]
    assert abs(check.shift["sigma"] - wanted) < 3 * check.shift_error["sigma"] < wanted
    assert f"to {check.objective:.3f}" in str(check)


def test_a_linear_gaussian_model_is_exact():
    fit = zoo.Assessment(Toy(), "bay", toy_data(), ToySettings()).fit().fit
    check = inference.importance_check(fit, draws=200)
    assert check.objective == pytest.approx(fit.objective, abs=1e-8)
    assert "exact" in str(check) and abs(check.shift["noise"]) < 1e-8


def test_heavy_tails_get_no_correction():
    def outliers(y):
        u = numpyro.sample("u", dist.Cauchy().expand([len(y)]))
        numpyro.sample("y", dist.Cauchy(u, 5.0), obs=y)

    check = inference.importance_check(inference.laplace(outliers, (np.zeros(40),), random=["u"]))
    assert check.pareto_k > 0.7 and np.isnan(check.objective) and not check.shift
    assert "cannot correct" in str(check)
