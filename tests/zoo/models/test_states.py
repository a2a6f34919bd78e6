"""The sites of the life history. The oracle for a changed model is a model of changed data."""

import numpy as np
import pytest
from invented import unfitted
from numpyro import handlers

import inference
import zoo
from zoo import advice, declarations

EXAMPLES = ["example-sam", "example-spam", "example-cod-growth"]


def changed(stock, sites, point):
    """`stock` at this `point`, with these deterministic sites replaced by a handler."""

    class Changed(type(stock.family)):
        def problem(self, data, settings):
            problem = super().problem(data, settings)
            return problem.replace(model=handlers.substitute(problem.model, sites), hold=point)

    return zoo.Assessment(Changed(), "changed", stock.data, stock.chosen)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_model_and_its_advice_follow_replaced_sites(name):
    stock = zoo.load(name)
    factors = {"natural_mortality": 1.7, "maturity": np.linspace(0.3, 1, stock.data.sizes["age"])}
    if name != "example-cod-growth":
        factors |= {"stock_weight": 1.2, "catch_weight": 0.8}
    tables = {table: stock.data[table] * factor for table, factor in factors.items()}
    want = unfitted(zoo.Assessment(stock.family, "data", stock.data.assign(tables), stock.chosen))
    point = {site: want.estimate[site] for site in inference.sites(stock.problem).latent}
    ours = unfitted(changed(stock, {site: x.values for site, x in tables.items()}, point))
    for site, values in want.estimate.items():
        np.testing.assert_allclose(ours.estimate[site], values, rtol=1e-9, atol=1e-12, err_msg=site)
    points = [advice.reference_points(fit, draws=0).table["estimate"] for fit in (ours, want)]
    np.testing.assert_allclose(*points, rtol=1e-7)
    assert points[0]["F40%"] > 0


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_records_are_the_models_sites(name):
    stock = zoo.load(name)
    records = stock.family.declare(stock.data, stock.settings)
    found = inference.sites(stock.problem.replace(on_demand=()))
    assert {p.name: p.shape for p in declarations.parameters(records)} == found.latent
    others = [site for site in records if not isinstance(site, declarations.Parameter)]
    assert sorted(site.name for site in others) == sorted(found.derived | found.observed)


def test_cod_growth_follows_replaced_weights_and_selectivity():
    stock = zoo.load("example-cod-growth")
    usual = unfitted(stock).estimate
    sites = {"stock_weight": 2 * usual["weight"], "selectivity": np.linspace(0.5, 1, 6)}
    ours = unfitted(changed(stock, sites, {})).estimate
    np.testing.assert_allclose(ours["catch_weight"], 2 * usual["catch_weight"])
    f = np.exp(usual["log_F"])[:, None] * sites["selectivity"]
    z = f + stock.data["natural_mortality"].values
    catch = ours["numbers"] * f / z * (1 - np.exp(-z))
    np.testing.assert_allclose(ours["catch"], (catch * 2 * usual["catch_weight"]).sum(axis=1))
