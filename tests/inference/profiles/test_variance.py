"""The variance profile against REML in closed form, on simulated groups."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from numpyro import deterministic, sample
from scipy import optimize, stats

from inference import ModelError, Problem, Profile
from inference.profiles.restricted import Restricted

GROUPS, EACH, NOISE = 12, 4, 0.5
Z = np.repeat(np.eye(GROUPS), EACH, axis=0)
X = np.column_stack([np.ones(len(Z)), np.random.default_rng(0).normal(size=len(Z))])


def groups(y):
    beta = sample("beta", dist.Normal(0.0, 1.0).expand([2]).to_event(1))
    log_sd = sample("log_sd", dist.Normal(-1.0, 0.1).expand([2]).to_event(1))
    sigma = deterministic("sigma_R", jnp.exp(log_sd[1]))
    noise = sample("noise", dist.HalfNormal(0.1))
    u = sample("u", dist.Normal(0.0, sigma).expand([GROUPS]).to_event(1))
    deterministic("first", beta[0] + u[0])
    sample("y", dist.Normal(X @ beta + Z @ u, noise), obs=y)


def data(sigma, seed=1):
    rng = np.random.default_rng(seed)
    return X @ [2.0, -1.0] + Z @ rng.normal(0, sigma, GROUPS) + rng.normal(0, NOISE, len(Z))


def problem(y, **roles):
    hold = {"log_sd": [0.0, np.nan], "noise": NOISE} | roles.pop("hold", {})
    return Problem(groups, (y,), random=["u"], flat=["beta", "noise"], hold=hold, **roles)


def reml(y, sigma, noise=NOISE):
    """The log restricted likelihood, with the estimate of beta and its covariance."""
    v = sigma**2 * Z @ Z.T + noise**2 * np.eye(len(y))
    covariance = np.linalg.inv(X.T @ np.linalg.solve(v, X))
    beta = covariance @ X.T @ np.linalg.solve(v, y)
    width = np.linalg.slogdet(2 * np.pi * covariance)[1] / 2
    return stats.multivariate_normal(X @ beta, v).logpdf(y) + width, beta, covariance


def penalised(y, sigma):
    """The log penalised likelihood at its mode, and the log determinant there."""
    both = np.hstack([X, Z])
    hessian = both.T @ both / NOISE**2 + np.diag([0, 0, *[sigma**-2] * GROUPS])
    mode = np.linalg.solve(hessian, both.T @ y / NOISE**2)
    height = stats.norm.logpdf(y, both @ mode, NOISE).sum()
    return height + stats.norm.logpdf(mode[2:], 0, sigma).sum(), np.linalg.slogdet(hessian)[1]


def peak(function, bounds):
    found = optimize.minimize_scalar(lambda x: -function(x), bounds=bounds, options={"xatol": 1e-9})
    return found.x, -found.fun


Y = data(0.8)


@pytest.fixture(scope="module")
def fit():
    return Profile().fit(problem(Y))


def test_the_three_curves_are_those_of_the_closed_form(fit):
    curves = fit.details["profile"]
    values = curves["sigma_R"].values
    assert len(values) == 20 and not curves["failed"].any()
    np.testing.assert_allclose(curves["log_marginal"], [reml(Y, s)[0] for s in values], atol=1e-8)
    expected = np.array([penalised(Y, s) for s in values]).T
    np.testing.assert_allclose(curves[["log_penalised", "log_det_hessian"]].to_array(), expected)


def test_the_maximum_and_interval_do_not_come_from_the_grid(fit):
    sigma, height = peak(lambda s: reml(Y, s)[0], (0.1, 3))
    assert fit.converged and fit.objective == pytest.approx(-height, abs=1e-8)
    assert fit.estimate["sigma_R"] == pytest.approx(sigma, rel=1e-5)
    for end in (fit.lower, fit.upper):
        assert height - reml(Y, end["sigma_R"])[0] == pytest.approx(1.9207, abs=2e-3)
        assert np.exp(end["log_sd"][1]) == pytest.approx(end["sigma_R"])
    lowest = fit.details["profile"]["penalised_estimate"].item()
    assert lowest == pytest.approx(peak(lambda s: penalised(Y, s)[0], (0.3, 3))[0], rel=3e-3)
    assert fit.lower["sigma_R"] < lowest < sigma < fit.upper["sigma_R"]
    bare = Profile(points=0).fit(problem(Y))
    assert (bare.objective, bare.upper["sigma_R"]) == (fit.objective, fit.upper["sigma_R"])


def test_the_other_coefficients_have_their_joint_uncertainty(fit):
    _, beta, covariance = reml(Y, fit.estimate["sigma_R"])
    np.testing.assert_allclose(fit.estimate["beta"], beta, rtol=1e-7)
    low, high = (reml(Y, fit.estimate["sigma_R"] + step)[1] for step in (-1e-4, 1e-4))
    variance = np.diag(covariance) + ((high - low) / 2e-4 * fit.se["sigma_R"]) ** 2
    np.testing.assert_allclose(fit.se["beta"], np.sqrt(variance), rtol=1e-5)
    draws = fit.draws(3000)
    for site in ("beta", "u", "first", "log_sd"):
        np.testing.assert_allclose(draws[site].std(axis=0), fit.se[site], rtol=0.06, atol=1e-12)
    normal = fit.uncertainty
    np.testing.assert_allclose(normal.hessian @ normal.covariance, np.eye(3), atol=1e-8)


@pytest.mark.parametrize("few", [0, 4], ids=["third derivatives", "differences"])
def test_other_hyperparameters_are_maximised_as_in_reml(monkeypatch, few):
    monkeypatch.setattr("inference.profiles.restricted.FEW", few)
    both = problem(Y, hold={"noise": np.nan}, hyper=["noise"])
    curves = Profile("log_sd[1]", values=[-1.0, 0.3]).fit(both).details["profile"]
    expected = [peak(lambda n, x=x: reml(Y, np.exp(x), n)[0], (0.1, 2))[1] for x in (-1.0, 0.3)]
    np.testing.assert_allclose(curves["log_marginal"], expected, atol=1e-6)


def test_two_variances_at_once_of_which_one_was_held():
    fit = Profile(["sigma_R", "noise"], points=4).fit(problem(Y))
    curves = fit.details["profile"]
    expected = [
        [reml(Y, s, n)[0] for n in curves["noise"].values] for s in curves["sigma_R"].values
    ]
    np.testing.assert_allclose(curves["log_marginal"], expected, atol=1e-8)
    best = optimize.minimize(lambda x: -reml(Y, *x)[0], [0.8, 0.5], tol=1e-9).x
    np.testing.assert_allclose(curves["estimate"], np.abs(best), rtol=1e-4)
    highest = peak(lambda s: reml(Y, s, fit.upper["noise"])[0], (0.1, 3))[1]
    assert -fit.objective - highest == pytest.approx(1.9207, abs=2e-3)


def test_a_ridge_is_named_and_drawn():
    def twice(y):
        spread = sample("sd", dist.HalfNormal().expand([2]).to_event(1))
        u = sample("u", dist.Normal(0.0, spread).expand([GROUPS, 2]).to_event(2))
        sample("y", dist.Normal(Z @ u.sum(axis=1), NOISE), obs=y)

    ridge = Problem(twice, (Y - X @ [2.0, -1.0],), random=["u"])
    fit = Profile(values={"sd[0]": [0.3, 0.4], "sd[1]": [0.3, 0.4]}).fit(ridge)
    assert "ridge" in str(fit.verdict) and not fit.converged
    heights = fit.details["profile"]["log_marginal"].values
    assert heights[0, 1] == pytest.approx(heights[1, 0])


def test_the_penalised_maximum_runs_off_to_zero_before_the_marginal_one():
    weak = Profile().fit(problem(data(0.25)))
    assert weak.details["profile"]["penalised_estimate"] == 0
    assert weak.estimate["sigma_R"] == pytest.approx(
        peak(lambda s: reml(data(0.25), s)[0], (0.01, 3))[0], rel=1e-4
    )
    level = Y - Z @ np.linalg.lstsq(np.hstack([Z, X[:, 1:]]), Y)[0][:GROUPS]
    none = Profile().fit(problem(level))
    assert none.converged and none.verdict.boundary == ("log_sd[1]",) and none.lower["sigma_R"] == 0
    fall = reml(level, 0.0)[0] - reml(level, none.upper["sigma_R"])[0]
    assert fall == pytest.approx(1.9207, abs=2e-3)


def test_a_point_that_fails_is_retried_and_then_marked(monkeypatch):
    tries, at = [], Restricted.at

    def failing(self, theta, *args, **options):
        value = round(float(np.exp(theta[0])), 9)
        tries.append(value)
        lost = value == 0.6 or (value == 1.5 and tries.count(1.5) == 1)
        return None if lost else at(self, theta, *args, **options)

    monkeypatch.setattr(Restricted, "at", failing)
    fit = Profile(values=[0.5, 0.6, 0.7, 1.5]).fit(problem(Y))
    curves = fit.details["profile"]
    assert tries.count(0.6) == 3 and "1 of the profile's 4 points" in str(fit.verdict)
    assert curves["failed"].values.tolist() == [False, True, False, False]
    expected = [reml(Y, 0.5)[0], np.nan, reml(Y, 0.7)[0], reml(Y, 1.5)[0]]
    np.testing.assert_allclose(curves["log_marginal"], expected)


def test_a_variance_that_collapses_is_maximised_instead():
    def walk(y):
        sigma, noise = (sample(name, dist.HalfNormal()) for name in ("sigma_R", "noise"))
        u = sample("u", dist.Normal(0.0, sigma).expand([len(y)]).to_event(1))
        sample("y", dist.Normal(jnp.cumsum(u), noise), obs=y)

    steps, errors = np.random.default_rng(4).normal(size=(2, 30))
    y, sums = np.cumsum(steps) + 0.7 * errors, np.tri(30) @ np.tri(30).T
    fit = Profile(points=3).fit(Problem(walk, (y,), random=["u"], flat=["noise"]))

    def exact(x):
        return -stats.multivariate_normal(cov=x[0] ** 2 * sums + x[1] ** 2 * np.eye(30)).logpdf(y)

    assert fit.converged and "no mode in noise" in str(fit.verdict)
    assert fit.objective == pytest.approx(optimize.minimize(exact, [1, 1]).fun, abs=1e-6)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (Profile("sigma"), "Did you mean 'sigma_R'"),
        (Profile("log_sd"), r"one of log_sd\[0\] to log_sd\[1\]"),
        (Profile("log_sd[2]"), "not one number"),
        (Profile("first"), "several parameters"),
        (Profile("u[0]"), "random effect"),
        (Profile(["sigma_R", "log_sd[1]"]), "one parameter"),
        (Profile(values=[0.0, 1.0]), "between 0 and inf"),
        (Profile(values=[np.nan]), "cannot be nan"),
        (Profile(["sigma_R", "noise"], values=[1.0]), "by name"),
    ],
)
def test_what_cannot_be_profiled_is_refused(method, message):
    with pytest.raises(ModelError, match=message):
        method.fit(problem(Y))
