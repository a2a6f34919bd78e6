"""Labels say what a site is, and change nothing that is computed."""

from dataclasses import replace

import numpy as np
import numpyro.distributions as dist
import pytest
from numpyro import sample
from scipy import special

import inference
from inference import Laplace, Posterior, Problem
from inference.marginal.naming import element_name
from inference.model.identity import problem_digest
from inference.model.labels import SCALES, converted, labels_of, with_label, with_scale
from inference.model.layout import Packing
from inference.problem import Label
from inference.results.natural import labelled_table, natural
from inference.sampling.convergence import judge

SEEN = np.array([[0.2, 1.0], [0.6, 1.4], [0.1, 0.3], [0.7, 1.3]])
FORMS = {
    "identity": lambda x: x,
    "log": np.exp,
    "logit": special.expit,
    "atanh": np.tanh,
    "log_halvings": lambda x: 0.5 ** np.exp(x),
}


def lakes(seen):
    sample("seen", dist.Normal(sample("x", dist.Normal(np.zeros(2))), 1.0), obs=seen)


def problem(scale="log"):
    labels = {"x": Label("depth", scale)}
    where = {"dims": {"x": ["lake"]}, "coords": {"lake": ["Erie", "Huron"]}}
    return Problem(lakes, (SEEN,), flat=["x"], labels=labels, **where)


@pytest.fixture(scope="module")
def fit():
    return Laplace().fit(problem())


@pytest.mark.parametrize("scale", SCALES)
def test_each_scale_has_its_inverse_and_its_slope(scale):
    x, form, maps = np.random.default_rng(0).uniform(-3, 3, 20), FORMS[scale], SCALES[scale]
    np.testing.assert_allclose(converted(x, maps.natural), form(x))
    np.testing.assert_allclose(converted(form(x), maps.site), x, atol=1e-9)
    slope = np.abs(form(x + 1e-6) - form(x - 1e-6)) / 2e-6
    np.testing.assert_allclose(np.exp(converted(x, maps.log_slope)), slope, rtol=1e-5)


def test_an_element_is_named_with_its_label():
    given = problem()
    assert labels_of(given, "x", (2,)) == ["depth, lake Erie", "depth, lake Huron"]
    assert element_name(given, Packing({"x": (2,)}), 1) == "x[1] (depth, lake Huron)"
    assert with_label(given, "x[1]") == "x[1] (depth, lake Huron)"
    assert with_scale(given, "x[0]") == "x[0] (log of depth, lake Erie)"
    assert with_label(given, "y[1]") == "y[1]"
    assert labels_of(given.replace(labels={"x": "depth"}, dims={}), "x", (2,)) == ["depth"] * 2
    with pytest.raises(inference.ModelError, match="Choose from identity, log"):
        Label("depth", "ln")


def test_the_verdict_on_a_sample_gives_the_label_of_the_worst_element():
    draws = np.random.default_rng(2).normal(size=(2, 100, 2))
    draws[0, :, 1] += 5
    statistics = {"diverging": np.zeros((2, 100), bool), "tree_depth": np.ones((2, 100))}
    assert "for x[1] (depth, lake Huron)" in str(judge({"x": draws}, statistics, 10, problem()))


def test_labels_are_no_part_of_the_digest():
    assert problem_digest(problem()) == problem_digest(problem().replace(labels={})) is not None


@pytest.mark.parametrize("scale", SCALES)
def test_natural_values_are_those_of_the_closed_form(fit, scale):
    table, form, mean = (
        labelled_table(replace(fit, problem=problem(scale)), ["x"]),
        FORMS[scale],
        SEEN.mean(0),
    )
    assert list(table["element"]) == ["x[0]", "x[1]"]
    np.testing.assert_allclose(table["natural_estimate"], form(mean), rtol=1e-5)
    slope = np.abs(form(mean + 1e-6) - form(mean - 1e-6)) / 2e-6
    np.testing.assert_allclose(table["natural_se"], slope / 2, rtol=1e-4)
    ends = np.sort([form(mean - 0.979982), form(mean + 0.979982)], axis=0)
    np.testing.assert_allclose(table[["natural_lower", "natural_upper"]].T, ends, rtol=1e-4)


def test_a_sample_gives_the_mean_of_its_converted_draws(fit):
    draws = np.random.default_rng(1).normal(size=(2, 50, 2))
    found = natural(replace(fit, uncertainty=Posterior({"x": draws})), "x")
    np.testing.assert_allclose(found["estimate"], np.exp(draws).reshape(-1, 2).mean(0))
    np.testing.assert_allclose(found["se"], np.exp(draws).reshape(-1, 2).std(0, ddof=1))


def test_a_saved_fit_keeps_its_labels(fit, tmp_path):
    opened = inference.open_fit(fit.save(tmp_path / "fit.nc"))
    assert labelled_table(opened, ["x"]).equals(labelled_table(fit, ["x"]))


def test_a_profile_by_label_is_on_the_natural_scale(fit):
    curves = inference.likelihood_profile(fit, "depth, lake Huron", values=[1.0, np.e])
    ends = curves["lower"].item(), curves["upper"].item()
    assert ends == pytest.approx(np.exp([1 - 0.979982, 1 + 0.979982]), rel=1e-3)
    np.testing.assert_allclose(curves["objective"] - curves["minimum"], [2, 0], atol=1e-6)
