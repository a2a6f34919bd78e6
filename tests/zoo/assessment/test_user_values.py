"""Held values, starts and priors that are given by a label, from a file to a saved fit."""

from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from numpyro import sample
from numpyro.distributions.transforms import biject_to
from scipy import stats
from toy import Toy, ToySettings, toy_data, walk

import zoo
from inference import Verdict
from zoo import declarations
from zoo.assessment.overrides import with_user_priors
from zoo.assessment.user_values import with_user_values
from zoo.declarations import Parameter, keyed
from zoo.distributions.spliced import Within
from zoo.settings.layers import assignments

FORMAT_1 = Path(__file__).parent / "format-1"
SEEN = np.array([-1.0, -2.0, -3.0])
LOG_Q = Parameter(
    "log_q",
    "Log catchability",
    quantity="catchability",
    scale="log",
    covers=keyed([0, 1, 2, 2], fleet="North survey", age=[1, 2, 3, 4]),
    size=3,
    start=0.0,
    prior=dist.Normal(0.0, 2.0),
)


def with_catchability(*args):
    walk(*args)
    sample("seen", dist.Normal(sample("log_q", LOG_Q.prior.expand([3]).to_event())), obs=SEEN)


class Surveyed(Toy):
    def declare(self, data, settings):
        return [LOG_Q]

    def problem(self, data, settings):
        labels = declarations.labels([LOG_Q])
        return super().problem(data, settings).replace(model=with_catchability, labels=labels)

    def parameters(self, data, settings):
        return ["log_q", "noise"]


@pytest.fixture(scope="module")
def problem():
    return Surveyed().problem(toy_data(), ToySettings())


def test_a_fit_keeps_what_was_held_and_given_a_prior_by_age(folder, tmp_path):
    (folder / "assessment.toml").write_text(
        "[settings]\n"
        'hold."catchability, North survey, ages 3-4" = 0.25\n'
        "prior.catchability.age_1 = 'LogNormal(1, 1)'\n"
        "prior.catchability.age_2 = 'Uniform(0.01, 0.9)'\n"
    )
    result = zoo.load(folder, model=Surveyed()).fit()
    # The mean of two normals; a density of log q that is q; and the held value.
    want = np.exp([0.0, -1.0, np.log(0.25)])
    opened = zoo.open_fit(result.save(tmp_path / "fit.nc"), model=Surveyed())
    table, summary = opened.tables()["parameters"], opened.summary()
    np.testing.assert_allclose(table["natural_estimate"][:3], want, rtol=1e-5)
    assert table["label"][2] == "catchability, North survey, ages 3-4"
    assert summary["natural"]["log_q"]["estimate"] == list(table["natural_estimate"][:3])
    assert "The prior of catchability.age_1 is LogNormal(1, 1)." in summary["notes"]
    assert opened.assessment.settings == result.assessment.settings
    opened.assessment.write(tmp_path / "again")
    assert zoo.load(tmp_path / "again", model=Surveyed()).settings == result.assessment.settings


def test_the_narrower_name_counts_and_other_elements_are_left(problem):
    problem = problem.replace(hold={"log_q": [5.0, 6.0, 7.0]}, start={"log_q": 1.0})
    texts = ["hold.catchability.ages_1-2=1", 'hold."catchability, age 2"=nan', "start.q[1]=1"]
    given = assignments(reversed(texts))
    changed = with_user_values(problem, given["start"], given["hold"])
    np.testing.assert_array_equal(changed.hold["log_q"], [0, np.nan, 7])
    np.testing.assert_array_equal(changed.start["log_q"], [1, 0, 1])


def test_elements_that_are_shared_must_be_named_together(problem):
    problem = problem.replace(share={"log_q": [0, 0, -1]})
    with pytest.raises(zoo.InputError, match=r"shares its parameter with catchability, .* age 2"):
        with_user_values(problem, {}, {"catchability, age 1": 1.0})
    held = with_user_values(problem, {}, {"catchability, ages 1-2": 1.0}).hold["log_q"]
    np.testing.assert_array_equal(held, [0, 0, np.nan])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("hold.catchability.age_3 = 1", "line 3: .*shares its parameter"),
        ('prior."catchability, Nort survey" = "Gamma(1, 1)"', "line 3: .*Did you mean North"),
        ("hold.catchability.age_1 = 0", "must be positive"),
        ("start.catchability = [1, 2, 3]", "Give one number"),
        ("hold.catchabilty.age_1 = 1", "Did you mean catchability"),
        ("prior = {q = 'Gamma(1, 1)', catchability = 'Gamma(2, 1)'}", "names both"),
    ],
)
def test_a_bad_name_or_value_is_refused(folder, line, message):
    (folder / "assessment.toml").write_text(f"[settings]\nhold.noise = 1\n{line}\n")
    with pytest.raises(zoo.InputError, match=message):
        zoo.load(folder, model=Surveyed()).problem  # noqa: B018


def test_a_prior_of_one_element_leaves_the_others_theirs(problem):
    given = {"catchability, age 2": "Gamma(3, 2)", "log_q[0]": "Uniform(-3, 1)"}
    prior, x = with_user_priors(problem, given).priors["log_q"], np.array([0.3, -0.2, 4.0])
    gamma = stats.gamma(3, scale=0.5)
    want = [-np.log(4), gamma.logpdf(np.exp(x[1])) + x[1], stats.norm(0, 2).logpdf(x[2])]
    np.testing.assert_allclose(jax.jit(prior.log_prob)(x), want)
    draws = np.asarray(jax.jit(lambda key: prior.sample(key, (500,)))(jax.random.key(0))).T
    cdfs = stats.uniform(-3, 4).cdf, lambda x: gamma.cdf(np.exp(x)), stats.norm(0, 2).cdf
    assert all(stats.kstest(*pair).pvalue > 0.001 for pair in zip(draws, cdfs, strict=True))


def test_a_prior_that_depends_on_other_parameters_is_not_split(problem):
    with pytest.raises(zoo.InputError, match="depends on other parameters"):
        with_user_priors(problem.replace(random=()), {"moves[2]": "Normal(0, 1)"})


def test_each_kind_of_bound_has_its_own_map_from_the_real_line():
    lower, upper = np.array([-np.inf, 1, -np.inf, 1]), np.array([np.inf, np.inf, 3, 3])
    onto, x = biject_to(Within(lower, upper)), np.array([0.5, -1.0, 2.0, 0.3])

    @jax.jit
    def found(x):
        slopes = jax.grad(lambda x: onto(x).sum())(x)
        return onto(x), onto.inv(onto(x) + 0), onto.log_abs_det_jacobian(x, onto(x)), slopes

    y, back, log_slopes, slopes = found(x)
    np.testing.assert_allclose(y, [0.5, 1 + np.exp(-1), 3 - np.exp(2), 1 + 2 / (1 + np.exp(-0.3))])
    np.testing.assert_allclose(back, x)
    np.testing.assert_allclose(np.exp(log_slopes), np.abs(slopes))


def test_pop_holds_a_parameter_at_a_start_that_is_given_by_its_label():
    given = {"start.natural_mortality.male": 0.09, "fixed_at_start": ["M2"]}
    assert zoo.load("example-pop", settings=given).problem.hold["M2"] == 0.09


def test_one_of_hakes_lines_takes_a_prior_within_its_bounds():
    stock = zoo.load("example-hake")
    usual = stock.problem.args[0]["priors"]["selectivity_step"]
    name = "selectivity over the age before, Fishery, age 3"
    prior = with_user_priors(stock.problem, {name: "LogNormal(0, 0.1)"}).priors["selectivity_step"]
    np.testing.assert_allclose(prior.support.upper_bound, usual.column("high"))
    want = np.where(np.arange(usual.shape()[0]) == 1, stats.norm(0, 0.1).logpdf(0.2), 0.0)
    np.testing.assert_allclose(jax.jit(prior.log_prob)(np.full(usual.shape(), 0.2)), want)


def test_a_fit_of_format_1_gains_its_labels():
    result = zoo.open_fit(FORMAT_1 / "spam.nc")
    row = result.tables()["parameters"].set_index("element").loc["log_qparm[2]"]
    assert row["label"] == "catchability, autumn, ages 4-8"
    assert row["natural_upper"] == pytest.approx(np.exp(row["upper"]))
    verdict = Verdict(True, ("On a boundary: log_sdS[0].",), boundary=("log_sdS[0]",))
    notes = replace(result, fit=replace(result.fit, verdict=verdict)).summary()["notes"]
    assert notes[0] == "In the verdict, log_sdS[0] is sd of log survival."
