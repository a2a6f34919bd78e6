"""The model and its advice both take their biology from the sites, which a handler can replace."""

from dataclasses import replace

import numpy as np
import pytest
from numpyro import handlers

import inference
import zoo
from inference.model.replay import derived
from zoo import advice
from zoo.models.pop.family import Pop


@pytest.fixture(scope="module")
def result():
    return zoo.load("example-pop").fit()


def changed(problem, sites):
    return problem.replace(model=handlers.substitute(problem.model, sites))


def test_replacing_the_sites_is_the_same_as_changing_what_they_come_from(result):
    stock, found = result.assessment, inference.sites(result.fit.problem)
    data = stock.data.assign(
        weight=1.2 * stock.data["weight"], maturity=stock.data["maturity"] ** 2
    )
    point = {name: result.estimate[name][None] for name in found.latent}
    moved = point | {name: 1.1 * point[name] for name in ("M1", "M2", "muC", "muS1")}
    given = ["natural_mortality", "stock_weight", "catch_weight", "maturity", "selectivity"]
    following = ["ssb", "numbers", "index_S1_predicted", "proportions_C_predicted"]
    wanted = derived(stock.family.problem(data, stock.settings), moved, given + following)
    ours = derived(changed(stock.problem, {n: wanted[n][0] for n in given}), point, following)
    for name in following:
        np.testing.assert_allclose(ours[name], wanted[name], rtol=1e-12)


def test_advice_follows_a_changed_natural_mortality(result):
    data, s = result.assessment.data, result.estimate["selectivity"][0, 0]
    m = np.outer([1.0, 1.5], 0.05 + 0.3 / data["age"].values)

    class Lorenzen(Pop):
        def problem(self, data, settings):
            return changed(super().problem(data, settings), {"natural_mortality": m})

    other = replace(result, assessment=replace(result.assessment, family=Lorenzen()))
    rate = advice.reference_points(other, draws=0).table.loc["F40%", "estimate"]

    def per_recruit(rate):
        ages = np.minimum(np.arange(1000), len(s) - 1)
        alive = np.cumprod(np.append(1.0, (np.exp(-m[0]) * (1 - rate * s))[ages[:-1]]))
        return alive @ (data["weight"][0] * data["maturity"]).values[ages]

    assert per_recruit(rate) / per_recruit(0.0) == pytest.approx(0.4, rel=1e-6)
