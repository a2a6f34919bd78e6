"""Every option with every method and diagnostic: in a few mixtures, and then each alone."""

import numpy as np
import pytest
from sam_stocks import MIXTURES, NAMED, OPTIONS, SWITCHES, design_with, stock_with

import zoo
from inference import NUTS, Fit, Profile, Verdict
from inference.diagnostics.scores import Forms
from inference.model.joint import Joint
from zoo import advice, declarations, diagnostics, reporting
from zoo.advice.agreement import doubts
from zoo.advice.draws import estimated
from zoo.declarations.selection import full_labels
from zoo.models.sam.settings import SamSettings

ALONE = [pytest.param((option,), id=option, marks=pytest.mark.slow) for option in OPTIONS]
# Four fields take minutes to fit, so CI looks at that mixture where it was simulated.
MIXED = [
    pytest.param(options, id=name, marks=[pytest.mark.slow] * (name == "tables"))
    for name, options in MIXTURES.items()
]


@pytest.fixture(scope="module", params=[*MIXED, *ALONE])
def fitted(request):
    return stock_with(*request.param).fit()


def test_the_list_of_options_has_every_setting():
    structure = ("min_age", "max_age", "plus_group", "f_state", "recruitment_breaks", "fbar_ages")
    own = set(SamSettings.model_fields) - set(SamSettings.__base__.model_fields)
    assert not [n for n in own - {*NAMED, *SWITCHES, *structure} if not n.endswith("_key")]


@pytest.mark.parametrize("options", [*MIXTURES.values(), *zip(OPTIONS)], ids=[*MIXTURES, *OPTIONS])
def test_each_parameter_has_a_prior_and_its_own_label(options):
    stock = design_with(*options)
    latent = declarations.parameters(stock.family.declare(stock.data, stock.settings))
    assert all(site.quantity and (site.prior or site.role == "random") for site in latent)
    texts = [t for label in declarations.labels(latent).values() for t in full_labels(label).flat]
    assert len(set(texts)) == len(texts)


def test_modelled_tables_reach_advice_and_have_residuals():
    stock = stock_with(*MIXTURES["tables"])
    truth, joint = stock.truth, Joint(stock.problem)
    columns = dict.fromkeys(("estimate", "se", "lower", "upper"), truth)
    fit = Fit(method="truth", problem=stock.problem, verdict=Verdict(True), **columns)
    exact = zoo.AssessmentFit(stock, fit)
    assert doubts(exact) == ()
    projected = estimated(exact).population.projected["stock_weight"]
    np.testing.assert_allclose(projected.sel(year=2026).squeeze(), np.exp(truth["logSW"][-1]))
    assert set(exact.tables()["fields"]["site"]) == {"logSW", "logCW", "logNM", "logitMO"}
    sites = {*joint.sites.observed, *stock.problem.process}
    assert set(Forms(joint, sites).laws) == sites


def test_laplace_finds_the_simulated_stock(fitted):
    assert fitted.converged
    truth, ssb = fitted.assessment.truth["ssb"], fitted.estimate["ssb"]
    assert np.all(np.abs(np.log(ssb / truth)) < 5 * fitted.se["ssb"] / ssb)


def test_results_are_written_and_open_again(fitted, tmp_path):
    fitted.write(tmp_path)
    again, tables = zoo.open_fit(tmp_path), fitted.tables()
    assert not again.assessment.difference
    assert set(tables["observations"]["fleet"]) == {s.fleet for s in again.assessment.observations}
    assert np.isfinite(tables["observations"]["predicted"]).all()
    if "catch_by_fleet" in tables:
        parts = tables["catch_by_fleet"].groupby("year")["estimate"].sum(min_count=1)
        np.testing.assert_allclose(parts, fitted.estimate["catch"])
        assert (tmp_path / "fleets.png").exists()


def test_a_simulation_has_new_values_and_the_same_gaps(fitted):
    sources = fitted.assessment.observations, fitted.simulate(seed=2).observations
    for old, new in zip(*sources, strict=True):
        assert (old.observed.isnull() == new.observed.isnull()).all()
        assert not old.observed.equals(new.observed)


def test_residuals_are_standard_normal(fitted):
    values = diagnostics.residuals(fitted).tables()["values"]
    assert {source.site for source in fitted.assessment.observations} <= set(values["site"])
    assert abs(values["residual"].mean()) < 0.2 and 0.75 < values["residual"].std() < 1.25


def test_peels_converge(fitted):
    assert (
        diagnostics.retrospective(fitted, peels=1, workers=1).tables()["peels"]["converged"].all()
    )


def test_advice_agrees_with_the_model(fitted):
    assert doubts(fitted) == ()
    assert np.isfinite(advice.catch_options(fitted, draws=100).table["catch"]).all()


@pytest.mark.slow
def test_nuts_samples_about_the_truth(fitted):
    sample = fitted.assessment.fit(NUTS(chains=1, draws=100, warmup=100, retries=0))
    ssb = sample.fit.labelled("ssb")
    assert np.all(np.abs(ssb["estimate"] - fitted.assessment.truth["ssb"]) < 5 * ssb["se"])


@pytest.mark.slow
def test_the_profile_finds_the_sd_of_recruitment(fitted):
    profile = fitted.assessment.fit(Profile(points=0))
    assert profile.estimate["sigma_R"] == pytest.approx(fitted.estimate["sigma_R"], rel=0.5)


@pytest.mark.slow
def test_the_checks_of_prediction_cover_every_source(fitted):
    fleets = {source.fleet for source in fitted.assessment.observations}
    assert fleets <= set(
        diagnostics.predictive_check(fitted, draws=100).tables()["fleets"]["fleet"]
    )
    terms = diagnostics.loo(fitted, group_by=["fleet", "year"]).tables()["terms"]
    assert fleets <= set(terms["fleet"]) and np.isfinite(terms["elpd"]).all()


@pytest.mark.slow
def test_the_report_names_every_source(fitted, tmp_path):
    page = reporting.report(fitted, tmp_path, diagnostics=(), workers=1).read_text()
    assert all(source.fleet in page for source in fitted.assessment.observations)
