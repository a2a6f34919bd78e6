"""The sampler against posteriors that are known exactly, or by quadrature."""

import re

import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from numpyro import deterministic, factor, param, sample
from scipy import stats

from inference import NUTS, ModelError, Problem
from inference.compiler.jax_internals import single_kernel
from inference.model.joint import Joint
from inference.sampling import basis, journal, starts
from inference.sampling.convergence import mixing
from inference.sampling.kernel import Kernel
from inference.sampling.target import Target

# Rubin, "Estimation in parallel randomized experiments": the best known funnel.
EFFECTS = np.array([28.0, 8, -3, 7, -1, 1, 18, 12])
ERRORS = np.array([15.0, 10, 16, 11, 9, 11, 10, 18])


def schools(effects, errors):
    mean = sample("mean", dist.Normal(0.0, 5.0))
    spread = sample("spread", dist.HalfCauchy(5.0))
    true = sample("true", dist.Normal(mean, spread).expand([len(effects)]).to_event(1))
    deterministic("gap", true[0] - mean)
    sample("effects", dist.Normal(true, errors), obs=effects)


SCHOOLS = Problem(schools, (EFFECTS, ERRORS), random=["true"], flat=["mean", "spread"])


def assert_mean(draws, expected):
    error = draws.std() / np.sqrt(mixing(draws[None])[1, 0])
    assert abs(draws.mean() - expected) < 4 * error


def assert_schools(fit):
    """Given the spread the model is linear and normal, so one quadrature gives every moment."""
    spread = np.exp(np.linspace(-12, 7, 4000))
    variance = ERRORS**2 + spread[:, None] ** 2
    precision = (1 / variance).sum(1) + 1 / 25
    mean = (EFFECTS / variance).sum(1) / precision
    misfit = (EFFECTS**2 / variance + np.log(variance)).sum(1) - precision * mean**2
    weights = np.exp(-misfit / 2) / np.sqrt(precision) * stats.halfcauchy(0, 5).pdf(spread) * spread
    weights /= weights.sum()
    shrink = spread**2 / variance[:, 0]
    gap = shrink * (EFFECTS[0] - mean)
    draws = fit.uncertainty.samples
    assert_mean(np.log(draws["spread"]), weights @ np.log(spread))
    assert_mean(1.0 * (draws["spread"] < 0.3), weights @ (spread < 0.3))
    assert_mean(draws["mean"], weights @ mean)
    assert_mean(draws["gap"], weights @ gap)
    second = gap**2 + shrink * ERRORS[0] ** 2 + shrink**2 / precision
    assert_mean(draws["gap"] ** 2, weights @ second)


def test_a_centred_funnel_is_sampled_to_its_neck_without_rewriting_it():
    fit = NUTS().fit(SCHOOLS, seed=1)
    assert fit.method == "nuts" and fit.converged and fit.verdict.checks["divergences"] == 0
    assert fit.uncertainty.samples["true"].shape == (4, 1000, 8)
    assert_schools(fit)


def test_the_banded_map_and_the_ordinary_program_give_the_same_posterior(monkeypatch):
    def stopped(*_):
        raise single_kernel.Stopped

    monkeypatch.setattr(single_kernel, "compile_apart", stopped)
    monkeypatch.setattr(basis, "MOST_DENSE", 0)
    assert_schools(NUTS(draws=500).fit(SCHOOLS, seed=2))


def test_integrating_the_random_effects_is_exact_for_a_linear_normal_model():
    fit = NUTS(integrate=True, chains=2, draws=400, warmup=100).fit(SCHOOLS, seed=3)
    assert fit.method == "nuts-laplace"
    assert_schools(fit)


def test_the_seed_alone_sets_the_draws():
    def draws(seed, cores):
        fit = NUTS(chains=3, draws=20, warmup=60, cores=cores).fit(SCHOOLS, seed=seed)
        return fit.uncertainty.samples["true"]

    first = draws(5, 1)
    assert np.array_equal(first, draws(5, 3))
    assert not np.isin(first, draws(6, 1)).any() and not np.isin(first[0], first[1]).any()


UNDECLARED = SCHOOLS.replace(random=[])


def test_every_divergence_is_reported_with_its_place_and_no_draw_is_thrown_away_for_one():
    said = []
    method = NUTS(draws=400, warmup=200, target_accept=0.9, halvings=0)
    fit = method.fit(UNDECLARED, progress=said.append)
    checks, records = fit.verdict.checks, fit.uncertainty.statistics
    assert not fit.converged and checks["divergences"] == records["diverging"].sum()
    assert checks["divergences"] + checks["divergences_discarded"] > 0
    assert np.ptp(records["step_size"]) == 0 and not records["n_halved"].any()
    for words in ("found no mode", "diverged", "gather where spread is low"):
        assert words in str(fit.verdict)
    assert any("found no mode" in line for line in said)
    assert any(re.match(r"Compiling \(perhaps \d+ s left\)", line) for line in said)
    assert any(line.startswith("Sampling: 400 of 400 in each of 4 chains (about") for line in said)


def test_halved_steps_reach_the_neck_of_a_funnel_that_is_not_declared():
    fit = NUTS(draws=4000).fit(UNDECLARED, seed=4)
    assert fit.uncertainty.statistics["n_halved"].any()
    assert_schools(fit)


def test_a_run_that_has_not_mixed_goes_on_from_its_draws():
    short, long = (
        NUTS(draws=400, warmup=200, retries=retries).fit(UNDECLARED, seed=1) for retries in (0, 2)
    )
    assert short.statistics["transitions"] == 400 < long.statistics["transitions"] <= 1600
    first, second = (fit.uncertainty.samples["mean"] for fit in (short, long))
    assert second.shape == (4, 400) and np.isin(second[:, :100], first).all()
    assert "ran on" in str(long.verdict)


def test_a_spent_budget_ends_the_run_and_the_verdict_says_so():
    fit = NUTS(max_minutes=1e-9).fit(SCHOOLS)
    assert not fit.converged and "max_minutes" in str(fit.verdict)
    assert fit.uncertainty.samples["mean"].shape == (4, fit.statistics["draws"])
    assert fit.statistics["draws"] < 1000


@pytest.mark.parametrize("stage", ["Warming up: 100 ", "Sampling: 200 "])
def test_a_run_that_was_stopped_goes_on_to_the_same_draws(stage, tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "runs_folder", lambda: tmp_path)
    method, said = NUTS(draws=200, warmup=100), []
    whole = method.fit(SCHOOLS, seed=7)

    def interrupt(message):
        if message.startswith(stage):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        method.fit(SCHOOLS, seed=7, progress=interrupt)
    other = method.fit(SCHOOLS.replace(args=(EFFECTS + 1, ERRORS)), seed=7, progress=said.append)
    assert not any("Resuming" in line for line in said)
    assert other.estimate["mean"] != whole.estimate["mean"]
    max(tmp_path.glob("*/W*"), key=lambda path: path.stat().st_mtime).write_bytes(b"cut short")
    resumed = method.fit(SCHOOLS, seed=7, progress=said.append)
    assert any("Resuming" in line for line in said) and not list(tmp_path.iterdir())
    assert np.array_equal(resumed.uncertainty.samples["true"], whole.uncertainty.samples["true"])
    assert resumed.statistics == whole.statistics


def test_chains_start_at_each_mode_and_the_verdict_names_them():
    def model():
        level = sample("level", dist.Normal(0.5, 3.0))
        hidden = sample("hidden", dist.Normal(2 * level, 0.1))
        sample("seen", dist.Normal(hidden**2, 0.2), obs=16.0)

    fit = NUTS(draws=100).fit(Problem(model, random=["hidden"]))
    assert sorted(np.rint(fit.uncertainty.samples["level"].mean(axis=1))) == [-2, -2, 2, 2]
    assert not fit.converged
    for words in ("2 modes of the posterior, which differ most in level", "separate places"):
        assert words in str(fit.verdict)


def test_chains_cross_a_valley_and_give_each_mode_its_mass():
    def model():
        level = sample("level", dist.Normal(0.8, 2.0))
        hidden = sample("hidden", dist.Normal(level, 1.0))
        sample("seen", dist.Normal(level**2, 0.8), obs=4.0)
        deterministic("noise", hidden - level)

    fit = NUTS().fit(Problem(model, random=["hidden"]))
    grid = np.linspace(-6, 6, 4001)
    weights = stats.norm(0.8, 2).pdf(grid) * stats.norm(grid**2, 0.8).pdf(4.0)
    level = fit.uncertainty.samples["level"]
    assert fit.converged and "2 modes" in str(fit.verdict)  # the valley is 12 deep
    for inside in (lambda x: x < 0, lambda x: abs(x) < 1.6):
        assert_mean(1.0 * inside(level), weights @ inside(grid) / weights.sum())
    assert_mean(fit.uncertainty.samples["noise"] ** 2, 1.0)


def test_a_direction_that_only_the_priors_fix_is_named():
    def model():
        a, b, c = (sample(name, dist.Normal(0.0, 10.0)) for name in "abc")
        sample("seen", dist.Normal(jax.numpy.stack([a + b, c]), 1.0), obs=np.ones(2))

    fit = NUTS().fit(Problem(model))
    assert fit.converged and re.search("no information on (a, b|b, a), or", str(fit.verdict))
    assert_mean((fit.uncertainty.samples["a"] - fit.uncertainty.samples["b"]) ** 2, 200.0)


def test_guided_chains_start_more_widely_than_the_posterior():
    def model():
        sample("x", dist.Normal(5.0, 0.1).expand([30]).to_event(1))

    joint = Joint(Problem(model), bayesian=True)
    target = Target(joint, True, False, 0, print)
    kernel = Kernel(target.transitions(10), target.transport, 10, 0)
    first = np.array([state.effects for state in starts.choose(kernel, target.modes, 20, 0)])
    assert first.mean() == pytest.approx(5, abs=0.03) and 0.17 < first.std() < 0.23


def conjugate(counts, successes):
    rate = sample("rate", dist.Gamma(2.0, 1.0).expand([3]).to_event(1))
    chance = sample("chance", dist.Beta(1.0, 1.0))
    shares = sample("shares", dist.Dirichlet(np.ones(3)))
    sample("far", dist.Normal(3e4, 1e3))
    sample("counts", dist.Poisson(rate), obs=counts)
    sample("successes", dist.Binomial(10, chance), obs=successes)
    sample("classes", dist.Multinomial(6, shares), obs=counts)


@pytest.mark.parametrize("precondition", [True, False])
def test_jacobians_holds_and_shares_give_the_conjugate_posterior(precondition):
    problem = Problem(
        conjugate,
        (np.array([0, 5, 1]), np.array(9)),
        flat=["rate"],
        hold={"rate": [np.nan, 2.5, np.nan]},
        share={"rate": [0, -1, 0]},
    )
    fit = NUTS(precondition=precondition).fit(problem)
    draws = fit.uncertainty.samples
    assert fit.converged and np.all(draws["rate"][..., 1] == 2.5)
    assert np.array_equal(draws["rate"][..., 0], draws["rate"][..., 2])
    for values, exact in [
        (draws["rate"][..., 0], stats.gamma(4, scale=1 / 4)),  # both priors, and one Jacobian
        (draws["chance"], stats.beta(10, 2)),
        (draws["shares"][..., 0], stats.beta(1, 8)),
        (draws["far"], stats.norm(3e4, 1e3)),
    ]:
        assert_mean(values, exact.mean())
        assert_mean((values - exact.mean()) ** 2, exact.var())


def test_a_param_site_is_sampled_under_a_flat_prior_with_a_warning():
    def model():
        sample("seen", dist.Normal(param("level", 0.0), 2.0), obs=3.0)

    fit = NUTS(chains=2, draws=300).fit(Problem(model, random=["level"]))
    assert "level have flat priors" in str(fit.verdict)
    assert_mean((fit.uncertainty.samples["level"] - 3) ** 2, 4.0)


def test_a_density_that_is_nowhere_finite_gives_a_verdict_and_no_error():
    def model():
        factor("wall", jax.numpy.log(-1 - sample("x", dist.Normal()) ** 2))

    fit = NUTS().fit(Problem(model))
    assert not fit.converged and "density of wall is not finite" in str(fit.verdict)


@pytest.mark.parametrize(
    "options",
    [
        {"chains": 0},
        {"draws": 10.5},
        {"target_accept": 1},
        {"max_tree_depth": 40},
        {"max_minutes": 0},
        {"halvings": -1},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ModelError, match=next(iter(options))):
        NUTS(**options)


def test_unguided_chains_start_apart_however_narrow_the_posterior():
    def model():
        sample("x", dist.Normal(0.0, 1e-9))

    fit = NUTS(warmup=0, draws=8, retries=0, precondition=False).fit(Problem(model))
    assert np.ptp(fit.uncertainty.samples["x"][:, 0]) > 0.01 and not fit.converged
