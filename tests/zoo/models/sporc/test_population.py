"""Advice takes the stock's biology from the sites of the model that was fitted."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from numpyro import handlers
from sporc_stocks import Run, assess, bare, put

import zoo
from inference.compiler.programs import tally
from zoo import advice
from zoo.models.sporc.data import CELL
from zoo.models.sporc.family import Sporc

SETTINGS = {
    "initial.deviations": "none",
    "hold": {"trawl.selectivity_log_b50": 0.5, "trawl.selectivity_log_k": 1, "trawl.log_q": -2},
}


class HigherM(Sporc):
    def problem(self, data, settings):
        problem = super().problem(data, settings)

        def model(*args):
            with handlers.substitute(data={"natural_mortality": np.full(4, 0.5)}):
                problem.model(*args)

        return problem.replace(model=model)


def test_advice_follows_a_changed_m_and_new_data_compile_nothing():
    stock = assess(bare(), SETTINGS)
    changed = zoo.Assessment(HigherM(), "invented", stock.data, stock.chosen, True).fit()
    usual, before = stock.fit(), tally.copy()
    given = assess(bare(natural_mortality=0.5), SETTINGS).fit()
    assert tally == before
    assert changed.objective == pytest.approx(given.objective)
    ours, right, old = (
        advice.reference_points(fit, draws=0).table["estimate"] for fit in (changed, given, usual)
    )
    assert_allclose(ours, right, rtol=1e-5)
    assert not np.allclose(ours, old, rtol=0.1, equal_nan=True)


def test_the_model_and_the_population_use_whatever_the_sites_hold():
    data = bare(regions=2, sexes=2)
    put(data, "fleet_weight", ("fleet", *CELL), [[1.0], [2.0]])
    stock, ages = assess(data, {}), np.arange(1.0, 5)
    swap = np.array([[0.0, 1], [1, 0]])[..., None] * np.ones(4)
    changes = {
        "stock_weight": 3 * ages,
        "maturity": np.array([0, 0, 1, 1.0]),
        "trawl.catch_weight": np.array([ages, ages + 1]),
        "trawl.selectivity": ages / 4,
        "movement_at_age": swap,
    }
    problem = stock.problem
    found = Run(
        problem, {"recruitment_share": [0.9, 0.1]}, handlers.substitute(problem.model, changes)
    )
    n, f = found["numbers"], found["trawl.F"][..., None, None] * ages / 4
    assert_allclose(n[0, :, :, 0].sum(1) / found["recruitment"][0], [0.1, 0.9])
    assert_allclose(found["ssb"], (n[:, :, 0] * [0, 0, 9, 12]).sum((1, 2)))
    caught = n * f / (f + 0.3) * -np.expm1(-f - 0.3) * changes["trawl.catch_weight"]
    assert_allclose(found["trawl.catch_predicted"], caught.sum((2, 3)))

    sites = {}
    for site in stock.family.declare(stock.data, stock.settings):
        labels = {dim: list(at) for dim, at in site.axes.items()}
        sites[site.name] = xr.DataArray(found[site.name], labels, list(labels))
    population = stock.family.population(stock.data, stock.settings, sites)
    assert_allclose(population.fecundity.transpose("sex", "age"), [[0, 0, 9, 12], [0] * 4])
    assert_allclose(population.catch_weight.squeeze(), changes["trawl.catch_weight"])
    assert_allclose(population.movement, swap)
