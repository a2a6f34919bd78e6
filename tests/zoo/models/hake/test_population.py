"""The model and its advice both take their biology from the sites, which a handler can replace."""

from dataclasses import replace

import numpy as np
import pytest
from numpyro.handlers import substitute

import inference
import zoo
from inference.model.replay import derived
from zoo import advice
from zoo.models.hake.family import Hake


@pytest.fixture(scope="module")
def result():
    return zoo.load("example-hake").fit()


def test_replacing_the_sites_is_the_same_as_changing_what_they_come_from(result):
    stock, problem = result.assessment, result.fit.problem
    point = {name: result.estimate[name][None] for name in inference.sites(problem).latent}
    other = stock.family.problem(
        stock.data.assign({name: stock.data[name] ** 0.8 for name in ("weight", "fecundity")}),
        stock.settings,
    )
    biology = ["natural_mortality", "catch_weight", "fecundity", "selectivity"]
    outcomes = ["ssb", "fishing_mortality", "index_Survey_predicted", "ages_Survey_predicted"]
    moved = point | {"M": point["M"] - 0.02, "selectivity_step": point["selectivity_step"] + 0.1}
    wanted = derived(other, moved, biology + outcomes)
    model = substitute(problem.model, {name: wanted[name][0] for name in biology})
    for name, value in derived(problem.replace(model=model), point, outcomes).items():
        np.testing.assert_allclose(value, wanted[name], rtol=1e-10, err_msg=name)


def test_advice_follows_a_changed_natural_mortality(result):
    m = np.linspace(0.6, 0.2, 11)

    class FallingM(Hake):
        def problem(self, data, settings):
            usual = super().problem(data, settings)
            return usual.replace(model=substitute(usual.model, {"natural_mortality": m}))

    changed = replace(result, assessment=replace(result.assessment, family=FallingM()))
    f = advice.reference_points(changed, average=1, draws=0).table.loc["F40%", "estimate"]
    ages = np.minimum(np.arange(300), 10)
    z = (m + np.outer([f, 0.0], result.estimate["selectivity"][0, -2]))[:, ages]
    fished, unfished = (
        np.exp(z - z.cumsum(1)) @ result.assessment.data["fecundity"].values[-2, ages]
    )
    assert fished / unfished == pytest.approx(0.4, rel=1e-6)
