"""Advice follows a changed model, or says everywhere that it does not."""

import warnings

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from invented import unfitted
from numpyro import sample
from support import ROOT

import zoo
from zoo import advice
from zoo.advice.agreement import doubts
from zoo.advice.draws import stock_of
from zoo.biology.survival import log_baranov, log_survivors
from zoo.models.pop import model as pop_model
from zoo.models.sam.family import Sam
from zoo.reporting import derived
from zoo.reporting.blocks import section

SAVED = sorted((ROOT / "tests/zoo/assessment/format-1").glob("*.nc"))


class EstimatedM(Sam):
    def problem(self, data, settings):
        problem = super().problem(data, settings)

        def model(data, design):
            scale = jnp.exp(sample("log_scale", dist.Normal(np.log(2), 0.5)))
            problem.model(data | {"natural_mortality": scale * data["natural_mortality"]}, design)

        return problem.replace(model=model)


class DoubledM(Sam):
    def problem(self, data, settings):
        problem = super().problem(data, settings)
        data, design = problem.args
        doubled = {"natural_mortality": 2 * data["natural_mortality"]}
        return problem.replace(args=(data | doubled, design))


@pytest.mark.parametrize("family", [EstimatedM, DoubledM])
def test_advice_takes_m_from_a_subclass(family):
    fit = unfitted(zoo.load("example-sam", model=family()))
    usual = zoo.load("example-sam")
    start = {site: np.asarray(value).tolist() for site, value in usual.problem.start.items()}
    same = usual.with_settings(start=start)
    same.data["natural_mortality"] *= 2
    ours, want = (advice.reference_points(one, draws=0) for one in (fit, unfitted(same)))
    assert ours.estimate["F40%"] == pytest.approx(want.estimate["F40%"]) and not doubts(fit)
    assert ("log_scale" in fit.summary()["parameters"]) == (family is EstimatedM)


def test_a_site_that_varies_in_one_draw_of_many_is_not_taken_for_data():
    fit = unfitted(zoo.load("example-sam", model=EstimatedM()))
    values = {site: np.repeat(x[None], 100, axis=0) for site, x in fit.estimate.items()}
    values["log_scale"][37] += np.log(3)
    population = stock_of(fit, values).population
    np.testing.assert_allclose(
        population.natural_mortality[37], 3 * population.natural_mortality[0]
    )
    assert population.maturity.values.strides[0] == 0


@pytest.mark.parametrize("file", SAVED, ids=lambda file: file.stem)
def test_no_usual_model_raises_a_doubt(file):
    assert doubts(zoo.open_fit(file)) == ()


def test_an_m_behind_the_sites_back_is_named_wherever_advice_is_shown():
    functions = {
        "log_survivors": lambda log_n, z, plus: log_survivors(log_n, z + 0.02, plus),
        "log_baranov": lambda log_n, log_f, z: log_baranov(log_n, log_f, z + 0.02),
    }
    fit = unfitted(zoo.load("example-sam", model=zoo.change("sam", functions=functions)))
    for give in (advice.reference_points, advice.forecast, advice.catch_options):
        with pytest.warns(UserWarning, match="survival by up to 2%, and in catch"):
            found = give(fit, draws=0)
        assert "DOES NOT FOLLOW" in found.notes[0] and "DOES NOT FOLLOW" in repr(found)
        assert not any(table["follows_model"].any() for table in found.tables().values())
    with warnings.catch_warnings(action="ignore"):
        assert section("Forecast", lambda: derived.forecast(fit, None, 0)).status == "flagged"
    texts = found.plots()["catch_options"].texts
    assert any("DOES NOT FOLLOW" in text.get_text() for text in texts)


def test_a_curve_that_advice_does_not_know_is_named(monkeypatch):
    usual = pop_model.beverton_holt
    monkeypatch.setattr(pop_model, "beverton_holt", lambda *args: usual(*args) / 1.03)
    assert "differs in recruitment by up to 3%." in doubts(unfitted(zoo.load("example-pop")))[0]
