"""Predictive checks of a normal state-space model, whose replicates are known. Simulated data."""

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from scipy import stats

import inference
from inference.diagnostics.discrepancies import upper_tail
from inference.diagnostics.predictive import beside, predictive_check

YEARS, STEP, NOISE = 30, 0.3, 0.2
SEEN = np.arange(YEARS * 2).reshape(YEARS, 2) % 7 > 0


def walk(first, second):
    start = numpyro.sample("start", dist.Normal(0.0, 2.0))
    moves = numpyro.sample("moves", dist.Normal(0.0, STEP).expand([YEARS]))
    level = numpyro.deterministic("level", start + jnp.cumsum(moves))
    numpyro.sample("first", dist.Normal(level[:, None], NOISE).mask(SEEN), obs=first)
    numpyro.sample("second", dist.Normal(level, NOISE), obs=second)


def problem(seed, slope=0.0):
    rng = np.random.default_rng(seed)
    level = 1 + np.cumsum(rng.normal(0, STEP, YEARS))
    second = rng.normal(level + slope * (np.arange(YEARS) - YEARS / 2), NOISE)
    args = np.where(SEEN, rng.normal(level[:, None], NOISE, SEEN.shape), 99.0), second
    dims, coords = {"first": ["year", "age"], "second": ["year"]}, {"year": 1990 + np.arange(YEARS)}
    return inference.Problem(walk, args, random="moves", dims=dims, coords=coords)


@pytest.fixture(scope="module")
def fit():
    return inference.Laplace().fit(problem(0))


@pytest.fixture(scope="module")
def check(fit):
    return predictive_check(fit, quantities="level")


def test_each_check_has_the_replicates_that_it_should(fit, check):
    walked = STEP**2 * np.arange(1, YEARS + 1)
    exact = {
        "prior": (0.0, 4 + walked),
        "process": (fit.estimate["start"], fit.se["start"] ** 2 + walked),
        "states": (fit.estimate["level"], fit.se["level"] ** 2),
    }
    for name, (mean, variance) in exact.items():
        law = stats.norm(mean, np.sqrt(variance + NOISE**2))
        rows = check.values.query("check == @name and site == 'second'")
        assert rows["year"].tolist() == list(range(1990, 2020))
        np.testing.assert_allclose(rows["pit"], law.cdf(rows["observed"]), atol=0.06)
        np.testing.assert_allclose(law.cdf(rows["upper"]), 0.975, atol=0.02)
        np.testing.assert_allclose(check.quantities[name]["level"].var(0), variance, rtol=0.2)


def test_gaps_count_nowhere_and_the_true_model_passes(check):
    assert len(check.values) == 3 * (SEEN.sum() + YEARS) and check.values["observed"].max() < 99
    assert (np.isnan(check.replicates["process"]["first"]) == ~SEEN).all()
    assert not check.flagged and "are like" in check.notes[0]
    tests = check.tests.set_index(["check", "site", "statistic"])
    data = check.observed["first"]
    assert tests.loc[("prior", "first", "mean"), "observed"] == pytest.approx(np.nanmean(data))
    assert tests.loc[("prior", "first", "spread"), "observed"] == pytest.approx(np.nanstd(data))
    slope = np.polyfit(np.arange(YEARS), check.observed["second"], 1)[0]
    assert tests.loc[("process", "second", "trend"), "observed"] == pytest.approx(slope)
    assert ("states", "second", "neighbours") not in tests.index


def test_a_trend_in_one_source_is_found_with_the_states_and_without():
    found = predictive_check(inference.Laplace().fit(problem(1, slope=0.04)), draws=400)
    failed = found.tests.query("fails and site == 'second'").set_index(["check", "statistic"])
    assert {("states", "trend"), ("process", "drift")} <= set(failed.index)
    assert ("process", "trend") not in failed.index  # a random walk has such trends of its own
    assert (failed["observed"] > failed["predicted"])["process", "drift"]
    assert found.flagged and "second (drift" in found.notes[0]


def test_a_sample_with_no_roles_is_told_its_process(fit):
    chains = {name: values[None] for name, values in fit.draws(200).items()}
    sample = inference.Posterior(chains).summarise(
        "mine", fit.problem.replace(random=()), fit.verdict
    )
    assert list(predictive_check(sample, draws=100).replicates) == ["prior", "states"]
    drawn = predictive_check(sample, draws=400, process="moves").replicates["process"]["second"]
    assert np.diff(drawn).std() == pytest.approx(np.sqrt(STEP**2 + 2 * NOISE**2), rel=0.03)
    with pytest.raises(inference.ModelError, match="Did you mean 'moves'"):
        predictive_check(sample, process="move")


def test_priors_are_checked_before_any_fit():
    stated = problem(0)
    far = predictive_check(stated.replace(args=(stated.args[0], stated.args[1] + 12)), draws=400)
    assert far.tests.query("fails")[["check", "site", "statistic"]].values.tolist() == [
        ["prior", "second", "mean"]
    ]


def test_counts_stay_counts_and_an_improper_prior_only_loses_its_check():
    def counts(seen):
        rate = numpyro.sample("rate", dist.ImproperUniform(dist.constraints.positive, (), ()))
        numpyro.sample("seen", dist.Poisson(rate), obs=seen)

    clumped = np.random.default_rng(0).negative_binomial(0.5, 0.2, 80)
    found = predictive_check(inference.laplace(counts, (clumped,)), draws=200)
    assert list(found.replicates) == ["states"] and "no check under the priors" in found.notes[1]
    assert not (found.replicates["states"]["seen"] % 1).any()
    assert "spread" in found.tests.query("fails")["statistic"].tolist()


def test_a_rare_count_that_no_replicate_has_is_no_alarm():
    def rare(seen):
        rate = numpyro.sample("rate", dist.Gamma(400.0, 1e5))
        numpyro.sample("seen", dist.Poisson(rate), obs=seen)

    seen = np.random.default_rng(0).poisson(0.004, 2000)
    assert not predictive_check(inference.laplace(rare, (seen,)), draws=100).flagged


def test_ties_have_uniform_pit_values():
    counts = np.random.default_rng(0).poisson(0.5, (400, 1000)) * 1.0
    assert stats.kstest(beside(counts[0], counts[1:], 0)["pit"], "uniform").pvalue > 0.05


@pytest.mark.parametrize("chance", [0.3, 0.02, 1e-3, 1e-4])
def test_the_tail_goes_on_beyond_the_draws(chance):
    draws = np.random.default_rng(0).exponential(size=(100, 1000)) + np.log(chance)
    assert np.median([upper_tail(row) for row in draws]) == pytest.approx(chance, rel=0.5)
