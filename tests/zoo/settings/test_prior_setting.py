import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from toy import Toy, toy_folder

import zoo
from zoo.assessment.overrides import _within
from zoo.settings.prior_syntax import ARGUMENTS, Prior, as_text, parse

EVERY_KIND = [
    ("Normal(0.2, 0.5)", stats.norm(0.2, 0.5)),
    ("LogNormal(-1, 0.5)", stats.lognorm(0.5, scale=np.exp(-1))),
    ("HalfNormal(2)", stats.halfnorm(scale=2)),
    ("TruncatedNormal(0.5, 0.25, low=0.25)", stats.truncnorm(-1, np.inf, 0.5, 0.25)),
    ("StudentT(4, 0.5, 2)", stats.t(4, 0.5, 2)),
    ("Cauchy(0.5, 2)", stats.cauchy(0.5, 2)),
    ("HalfCauchy(2)", stats.halfcauchy(scale=2)),
    ("Exponential(2)", stats.expon(scale=0.5)),
    ("Gamma(3, 4)", stats.gamma(3, scale=0.25)),
    ("InverseGamma(3, 2)", stats.invgamma(3, scale=2)),
    ("Beta(4, 2)", stats.beta(4, 2)),
    ("Uniform(-1, 3)", stats.uniform(-1, 4)),
    ("LogUniform(0.1, 3)", stats.loguniform(0.1, 3)),
]


@pytest.fixture
def folder(tmp_path):
    return toy_folder(tmp_path / "toy")


@pytest.mark.parametrize(("text", "oracle"), EVERY_KIND)
def test_a_prior_is_scipys_cut_to_the_range_of_its_parameter(text, oracle):
    prior, at = parse("prior.h", text), np.array([0.3, 0.6, 0.9])
    expected = oracle.logpdf(at) - np.log(oracle.cdf(1) - oracle.cdf(0))
    assert _within("h", prior, (0.0, 1.0), False).log_prob(at) == pytest.approx(expected)
    made = getattr(dist, prior.kind)(**{k: x for k, x in prior.arguments.items() if x < np.inf})
    assert parse("prior.h", as_text(made)) == prior


def test_a_prior_on_a_parameter_that_is_sampled_as_its_log_has_the_jacobian():
    prior = _within("q", parse("prior.q", "Normal(0.2, 0.5)"), (-np.inf, np.inf), True)
    oracle, logs = stats.truncnorm(-0.4, np.inf, 0.2, 0.5), np.linspace(-20, 3, 4001)
    density = np.exp(prior.log_prob(logs))
    assert np.trapezoid(density, logs) == pytest.approx(1, abs=1e-6)
    assert np.trapezoid(density * np.exp(logs), logs) == pytest.approx(oracle.mean())
    assert stats.kstest(np.exp(prior.sample(jax.random.key(0), (2000,))), oracle.cdf).pvalue > 0.01


def test_priors_from_python_and_from_the_file_are_drawn_from_and_saved(folder, tmp_path):
    (folder / "assessment.toml").write_text("[settings]\nprior.step = 'Gamma(30, 100)'\n")
    stock = zoo.load(folder, model=Toy()).with_settings(prior={"noise": dist.Uniform(0.4, 0.5)})
    stock.write(tmp_path / "copy")
    assert zoo.load(tmp_path / "copy").settings.prior == stock.settings.prior
    drawn = stock.prior_draws(500, seed=1)
    assert stats.kstest(drawn["step"], stats.gamma(30, scale=0.01).cdf).pvalue > 0.01
    assert stats.kstest(drawn["noise"], stats.uniform(0.4, 0.1).cdf).pvalue > 0.01
    errors = (drawn["log_index"] - np.log(drawn["ssb"])) / drawn["noise"][:, None]
    assert stats.kstest(errors.ravel(), "norm").pvalue > 0.01
    result = stock.fit()  # the family's start, 0.3, is outside the prior
    assert 0.4 <= result.estimate["noise"] <= 0.5
    assert "The prior of step is Gamma(30, 100). Maximum" in " ".join(result.summary()["notes"])


def test_lists_give_each_element_its_own_prior():
    stock = zoo.load("example-sam", settings={"prior.logSdLogN": "Normal([-0.5, -2], 0.1)"})
    density = stock.problem.priors["logSdLogN"].log_prob(np.array([-0.4, -2.0]))
    assert density == pytest.approx(stats.norm([-0.5, -2], 0.1).logpdf([-0.4, -2.0]))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("prior.noise = 0.3", "line 2: .*prior.noise cannot be 0.3"),
        ("prior.noise = 'Normel(0, 1)'", "line 2: .*Did you mean Normal"),
        ("prior.noise = 'Normal(0,3, 0,1)'", "line 2: .*a point for decimals"),
        ("prior.noise = 'Normal(0)'", r"Write Normal\(loc, scale\)"),
        ("prior.noise = 'Normal(0, -1)'", "scale must be positive"),
        ("prior.noise = 'Uniform(0, inf)'", "improper"),
        ("prior.noise = 'Uniform(2, 1)'", "low must be below"),
        ("prior.noise = 'Normal(log(2), 1)'", "plain numbers"),
        ("prior.noise = 'Normal([1, 2], 1)'", "wrong length"),
        ("prior.noise = 'Normal(-3, 0.1)'", "next to no weight from 0 to inf"),
        ("prior.nois = 'Normal(0, 1)'", "Did you mean noise"),
        ("prior.moves = 'Normal(0, 1)'", "not a parameter with a prior"),
    ],
)
def test_a_bad_prior_is_refused(folder, line, message):
    (folder / "assessment.toml").write_text(f"[settings]\n{line}\n")
    with pytest.raises(zoo.InputError, match=message):
        zoo.load(folder, model=Toy()).fit()


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.sampled_from(list(ARGUMENTS)), st.text("0123456789.,-e[]= lowinf", max_size=14))
def test_any_text_is_refused_or_survives_being_written_out(kind, inside):
    try:
        prior = parse("prior.x", f"{kind}({inside})")
    except zoo.InputError:
        return
    assert isinstance(prior, Prior) and parse("prior.x", str(prior)) == prior
