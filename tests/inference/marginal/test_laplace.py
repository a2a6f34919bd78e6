"""The Laplace engine against closed forms, a dense calculation and finite differences."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro.contrib.control_flow import scan
from scipy import optimize, stats

import inference
from inference import LaplaceObjective, Problem

GROUPS = 30
RNG = np.random.default_rng(0)
GROUP, X = np.repeat(np.arange(GROUPS), 4), RNG.normal(size=4 * GROUPS)
EFFECT = RNG.normal(0, 0.7, GROUPS)[GROUP]
Y, COUNTS = RNG.normal(1 + 0.5 * X + EFFECT, 0.4), RNG.poisson(np.exp(1 + 0.5 * X + EFFECT))
DESIGN, Z = np.column_stack([np.ones(len(X)), X]), np.eye(GROUPS)[GROUP]


def linear_predictor(x, group):
    beta = numpyro.sample("beta", dist.Normal(0, 3).expand([2]).to_event(1))
    tau = numpyro.sample("tau", dist.HalfNormal(2.0))
    with numpyro.plate("groups", GROUPS):
        u = numpyro.sample("u", dist.Normal(0, tau))
    numpyro.deterministic("level", beta[0] + u)
    numpyro.deterministic("total", u.sum())
    numpyro.deterministic("rate", jnp.exp(beta[0]))
    return beta[0] + beta[1] * x + u[group]


def gaussian(x, group, y, present):
    mean, sigma = linear_predictor(x, group), numpyro.sample("sigma", dist.Exponential(1.0))
    numpyro.sample("y", dist.Normal(mean, sigma).mask(present), obs=y)


def poisson(x, group, y):
    numpyro.sample("y", dist.Poisson(jnp.exp(linear_predictor(x, group))), obs=y)


ALL = np.ones(len(Y), dtype=bool)


def gaussian_fit(y=Y, present=ALL, **options):
    options = {"priors": False} | options
    return inference.laplace(gaussian, (X, GROUP, y, present), random=["u"], **options)


def exact(theta, keep=ALL):
    covariance = np.exp(2 * theta[2]) * Z @ Z.T + np.exp(2 * theta[3]) * np.eye(len(Y))
    normal = stats.multivariate_normal(DESIGN[keep] @ theta[:2], covariance[np.ix_(keep, keep)])
    return -normal.logpdf(Y[keep])


def theta_of(fit):
    return np.array([*fit.estimate["beta"], *np.log([fit.estimate["tau"], fit.estimate["sigma"]])])


def differences(function, point, step=1e-5):
    steps = step * np.eye(len(point))
    return np.array([(function(point + h) - function(point - h)) / (2 * step) for h in steps])


@pytest.fixture(scope="module")
def fit():
    return gaussian_fit()


def test_a_linear_gaussian_model_is_exact(fit):
    best = optimize.minimize(exact, np.zeros(4), tol=1e-10)
    assert fit.converged
    assert fit.objective == pytest.approx(exact(theta_of(fit)), abs=1e-8)
    assert fit.objective == pytest.approx(best.fun, abs=1e-8)
    assert fit.aic == pytest.approx(2 * best.fun + 8)
    assert fit.bic == pytest.approx(2 * best.fun + 4 * np.log(len(Y)))


def test_standard_errors_include_parameter_uncertainty(fit):
    def inner(theta):
        precision = Z.T @ Z * np.exp(-2 * theta[3]) + np.eye(GROUPS) * np.exp(-2 * theta[2])
        pull = Z.T @ (Y - DESIGN @ theta[:2]) * np.exp(-2 * theta[3])
        return np.linalg.solve(precision, pull), np.linalg.inv(precision)

    theta = theta_of(fit)
    outer = np.linalg.inv(differences(lambda t: differences(exact, t, 1e-4), theta, 1e-4))
    slope = np.vstack([np.eye(4), differences(lambda t: inner(t)[0], theta).T])
    joint = slope @ outer @ slope.T
    joint[4:, 4:] += inner(theta)[1]
    level = np.column_stack([np.ones(GROUPS), np.zeros((GROUPS, 3)), np.eye(GROUPS)])
    np.testing.assert_allclose(fit.estimate["u"], inner(theta)[0], atol=1e-8)
    np.testing.assert_allclose(fit.se["u"], np.sqrt(np.diag(joint))[4:], rtol=1e-4)
    np.testing.assert_allclose(
        fit.se["level"], np.sqrt(np.diag(level @ joint @ level.T)), rtol=1e-4
    )
    assert fit.se["total"] == pytest.approx(np.sqrt(joint[4:, 4:].sum()), rel=1e-4)
    assert fit.se["tau"] == pytest.approx(np.exp(theta[2]) * np.sqrt(outer[2, 2]), rel=1e-4)
    precision = fit.uncertainty.precision.toarray()
    np.testing.assert_allclose(np.linalg.inv(precision), joint, atol=1e-6)
    np.testing.assert_allclose(fit.draws(4000, seed=1)["level"].std(0), fit.se["level"], rtol=0.06)


@pytest.mark.parametrize("site", ["tau", "rate"])
def test_intervals_of_positive_sites_are_on_the_log_scale(fit, site):
    spread = np.exp(stats.norm.ppf(0.975) * fit.se[site] / fit.estimate[site])
    assert fit.lower[site] == pytest.approx(fit.estimate[site] / spread)
    assert fit.upper[site] == pytest.approx(fit.estimate[site] * spread)


def test_masked_observations_do_not_count():
    keep = np.arange(len(Y)) % 7 > 0
    masked = gaussian_fit(np.where(keep, Y, np.nan), keep)
    assert masked.objective == pytest.approx(exact(theta_of(masked), keep), abs=1e-8)
    assert masked.statistics["n_observations"] == keep.sum()


def test_priors_count_without_a_jacobian():
    def penalised(theta):
        priors = stats.norm(0, 3).logpdf(theta[:2]).sum() + stats.expon.logpdf(np.exp(theta[3]))
        return exact(theta) - priors - stats.halfnorm(0, 2).logpdf(np.exp(theta[2]))

    best = optimize.minimize(penalised, np.zeros(4), tol=1e-10)
    assert gaussian_fit(priors=True).objective == pytest.approx(best.fun, abs=1e-8)


def test_a_prior_can_be_replaced():
    tight = {"beta": dist.Normal(5.0, 1e-4)}
    problem = Problem(gaussian, (X, GROUP, Y, ALL), random="u", priors=tight)
    np.testing.assert_allclose(inference.Laplace().fit(problem).estimate["beta"], 5, atol=1e-4)


def test_parameters_can_be_held_and_shared():
    held = gaussian_fit(hold={"beta": [np.nan, 0.3]}, share={"tau": 0, "sigma": 0})
    best = optimize.minimize(lambda t: exact([t[0], 0.3, t[1], t[1]]), np.zeros(2), tol=1e-10)
    assert held.objective == pytest.approx(best.fun, abs=1e-8)
    assert (held.estimate["beta"][1], held.se["beta"][1]) == (0.3, 0.0)
    assert held.statistics["n_fixed"] == 2
    everything = gaussian_fit(hold={"beta": 1.0, "tau": 2.0, "sigma": 1.0})
    assert everything.converged
    assert everything.objective == pytest.approx(exact([1, 1, np.log(2), 0]), abs=1e-8)


def dense_laplace(theta):
    fixed, precision, u = DESIGN @ theta[:2], np.exp(-2 * theta[2]), np.zeros(GROUPS)
    for _ in range(100):
        rate = np.exp(fixed + Z @ u)
        hessian = Z.T @ (rate[:, None] * Z) + precision * np.eye(GROUPS)
        u += np.clip(np.linalg.solve(hessian, Z.T @ (COUNTS - rate) - precision * u), -1, 1)
    joint = (
        stats.poisson(rate).logpmf(COUNTS).sum() + stats.norm(0, precision**-0.5).logpdf(u).sum()
    )
    return -joint + np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2


def test_a_poisson_mixed_model_agrees_with_a_dense_laplace():
    problem = Problem(poisson, (X, GROUP, COUNTS), random="u", flat=["beta", "tau"])
    objective, theta = LaplaceObjective(problem), np.array([0.6, 0.2, -0.1])
    value, gradient = objective(theta)
    assert value == pytest.approx(dense_laplace(theta), abs=1e-8)
    np.testing.assert_allclose(gradient, differences(dense_laplace, theta), rtol=1e-6)
    for elsewhere in ([9.0, -4, 3], [800.0, 0, 0], [-5.0, 2, -8]):
        objective(elsewhere)
    assert objective(theta)[0] == value
    best = optimize.minimize(dense_laplace, theta, tol=1e-8)
    assert inference.Laplace().fit(problem).objective == pytest.approx(best.fun, abs=1e-7)


def test_a_scan_over_constrained_states_is_exact():
    y = np.cumsum(np.random.default_rng(2).normal(0, 0.5, 250)) + RNG.normal(0, 0.5, 250)

    def walk(y):
        sd = numpyro.param("sd", np.ones(2), constraint=dist.constraints.positive)

        def step(before, seen):
            state = numpyro.sample("state", dist.LogNormal(jnp.log(before), sd[0]))
            numpyro.sample("y", dist.Normal(jnp.log(state), sd[1]), obs=seen)
            return state, None

        scan(step, 1.0, y)

    fit = inference.laplace(walk, (y,), random=["state"])
    steps, (process, noise) = np.arange(1, 251), fit.estimate["sd"] ** 2
    covariance = process * np.minimum.outer(steps, steps) + noise * np.eye(250)
    assert fit.converged
    assert fit.objective == pytest.approx(
        -stats.multivariate_normal(cov=covariance).logpdf(y), abs=1e-8
    )
    assert fit.uncertainty.inner_hessian.nnz == 3 * 250 - 2
    assert inference.simulate(fit.problem, {"sd": [1e-9, 2]})["y"].std() == pytest.approx(
        2, rel=0.15
    )


def test_no_random_effects_a_simplex_and_large_units():
    counts, weights = np.array([12, 30, 58]), RNG.normal(3e6, 4e5, 50)

    def plain():
        p = numpyro.sample("p", dist.Dirichlet(np.ones(3)))
        numpyro.sample("counts", dist.Multinomial(100, p), obs=counts)
        mean = numpyro.sample("mean", dist.ImproperUniform(dist.constraints.real, (), ()))
        numpyro.sample("weights", dist.Normal(mean, 4e5), obs=weights)

    fit, share = inference.laplace(plain), counts / 100
    assert fit.converged
    np.testing.assert_allclose(fit.estimate["p"], share, rtol=1e-6)
    np.testing.assert_allclose(fit.se["p"], np.sqrt(share * (1 - share) / 100), rtol=1e-6)
    assert fit.estimate["mean"] == pytest.approx(weights.mean())
    assert fit.se["mean"] == pytest.approx(4e5 / np.sqrt(50))


@pytest.mark.parametrize("rows", [90, 5000])
def test_a_wide_regression_gives_least_squares(rows):
    rng = np.random.default_rng(rows)
    design, y = rng.normal(size=(rows, 70)), rng.normal(size=rows)

    def regression():
        beta = numpyro.sample("beta", dist.Normal(0, 1).expand([70]))
        numpyro.sample("y", dist.Normal(design @ beta, 1.0), obs=y)

    fit, covariance = inference.laplace(regression, priors=False), np.linalg.inv(design.T @ design)
    assert fit.converged
    np.testing.assert_allclose(fit.estimate["beta"], covariance @ design.T @ y, atol=1e-8)
    np.testing.assert_allclose(fit.se["beta"], np.sqrt(np.diag(covariance)), rtol=1e-8)


def test_a_support_that_depends_on_another_site():
    def nested():
        top = numpyro.sample("top", dist.LogNormal(1, 1))
        inside = numpyro.sample("inside", dist.Uniform(0, top))
        numpyro.sample("y", dist.Normal(jnp.stack([top, inside]), 0.5), obs=np.array([6.0, 2.0]))

    fit = inference.laplace(nested, priors=False, start={"top": 9}, hold={"inside": 3.0})
    assert (fit.estimate["top"], fit.estimate["inside"]) == pytest.approx((6.0, 3.0))


def test_entries_hidden_at_the_start_are_found():
    def hidden():
        u = numpyro.sample("u", dist.Normal(0, 3).expand([5]).to_event(1))
        numpyro.sample("y", dist.Normal(u, 0.3), obs=np.full(5, 4.0))
        numpyro.factor("late", -(jnp.maximum(u.sum() - 10, 0) ** 2) / 2)

    precision = (1 / 9 + 1 / 0.09) * np.eye(5) + 1
    u = np.linalg.solve(precision, np.full(5, 4 / 0.09 + 10))
    joint = stats.norm.logpdf([u, u - 4], 0, [[3], [0.3]]).sum() - (u.sum() - 10) ** 2 / 2
    expected = -joint + np.linalg.slogdet(precision / (2 * np.pi))[1] / 2
    assert inference.laplace(hidden, random=["u"]).objective == pytest.approx(expected, abs=1e-8)


def test_a_model_may_read_its_data_while_traced_and_give_them_in_single_precision():
    def counted(group, y):
        means = numpyro.sample("means", dist.Normal(0, 1).expand([len(np.unique(group))]))
        numpyro.sample("y", dist.Normal(means[group], 1), obs=y)

    y = jnp.array([1.0, 2.0, 5.0], dtype=jnp.float32)
    jax.config.update("jax_enable_x64", False)
    fit = inference.laplace(counted, (np.array([0, 0, 1]), y), priors=False)
    np.testing.assert_allclose(fit.estimate["means"], [1.5, 5], rtol=1e-12)


def test_simulated_data_have_the_moments_of_the_model():
    problem = Problem(gaussian, (X, GROUP, Y, ALL), random="u", hold={"sigma": 0.1})
    draws = [inference.simulate(problem, {"beta": [2, 1], "tau": 0.5}, seed) for seed in range(15)]
    assert np.std([draw["u"] for draw in draws]) == pytest.approx(0.5, rel=0.1)
    noise = [draw["y"] - 2 - X - draw["u"][GROUP] for draw in draws]
    assert np.std(noise) == pytest.approx(0.1, rel=0.05)


def test_the_result_is_immutable_and_labelled():
    labels = {"dims": {"u": ["lake"]}, "coords": {"lake": np.arange(GROUPS) + 100}}
    fit = inference.Laplace().fit(Problem(gaussian, (X, GROUP, Y, ALL), random="u", **labels))
    assert isinstance(inference.Laplace(), inference.Method)
    assert fit.labelled("u")["estimate"].sel(lake=103) == fit.estimate["u"][3]
    assert fit.table("u").set_index("lake").loc[103, "se"] == fit.se["u"][3]
    with pytest.raises(ValueError, match="read-only"):
        fit.estimate["u"][0] = 1
    with pytest.raises(TypeError):
        fit.estimate["u"] = 1
    with pytest.raises(AttributeError):
        fit.objective = 0


def test_logits_that_start_at_zero_fit_as_their_probabilities_do():
    def model(seen, form):
        sigma = numpyro.sample("sigma", dist.HalfNormal(5))
        logits = sigma * numpyro.sample("z", dist.Normal().expand([len(seen)]))
        given = {"logits": logits} if form == "logits" else {"probs": jax.nn.sigmoid(logits)}
        numpyro.sample("seen", dist.Binomial(2, **given), obs=seen)

    seen = np.repeat([0, 1, 2], [11, 8, 11])
    one, other = (inference.laplace(model, (seen, f), random=["z"]) for f in ("logits", "probs"))
    assert other.estimate["sigma"] > 0.5
    assert one.estimate["sigma"] == pytest.approx(other.estimate["sigma"], rel=1e-5)


def test_errors_from_a_widened_inverse_are_those_from_solves(fit, monkeypatch):
    monkeypatch.setattr("inference.marginal.standard_errors.MOST_SOLVED", 0)
    widened = gaussian_fit()
    for name in ("total", "level"):
        np.testing.assert_allclose(widened.se[name], fit.se[name], rtol=1e-9)
