"""Fits without a reference: simulated stocks with a known truth, and the longer real ones."""

import numpy as np
import pandas as pd
import pytest
from sporc_stocks import Run, add_comps, assess, bare, run

import zoo
from zoo.assessment.stocks import DATA


@pytest.fixture(scope="module")
def fit():
    return zoo.load("example-sporc").fit()


def test_three_simulated_regions_give_back_their_movement_and_recruitment(fit):
    truth = pd.read_csv(DATA / "examples/example-sporc/truth.csv").groupby("site")["value"]
    assert fit.converged
    for site in ("movement", "recruitment_share", "R0", "recruitment", "ssb", "tag_reporting"):
        errors = fit.estimate[site].ravel() - truth.get_group(site).values
        assert np.abs(errors / fit.se[site].ravel()).max() < 3.5, site
    assert fit.se["movement"].max() < 0.02
    by_region = fit.estimate["recruitment_dev"].ravel(), truth.get_group("recruitment_dev")
    assert np.corrcoef(*by_region)[0, 1] > 0.85


def test_regions_movement_and_tags_are_shown(fit):
    tables = fit.tables()
    ssb = tables["regions"].query("site == 'ssb_by_region'").groupby("year")["estimate"].sum()
    np.testing.assert_allclose(ssb, fit.estimate["ssb"])
    np.testing.assert_allclose(tables["movement"].groupby("region")["estimate"].sum(), 1)
    tags = tables["observations"].query("kind == 'recaptures'")
    assert tags["observed"].sum() == fit.assessment.data["recaptured"].sum()
    assert tags["predicted"].sum() == pytest.approx(tags["observed"].sum(), rel=1e-4)
    assert {"regions", "movement", "tags_by_liberty", "fit_tags", "mean_age_comps"} <= set(
        fit.plots()
    )


@pytest.mark.parametrize(
    "tags, trawl, survey",
    [
        (
            "negative_binomial",
            ("aggregated", "dirichlet_multinomial"),
            ("joint", "logistic_normal_2d"),
        ),
        ("multinomial_release", ("split", "multinomial"), ("unsexed", "logistic_normal_iid")),
        (
            "dirichlet_multinomial_recapture",
            ("split", "logistic_normal_ar1"),
            ("joint", "multinomial"),
        ),
    ],
)
def test_drawn_observations_come_back_as_data(fit, tmp_path, tags, trawl, survey):
    """The model's expectations stand in for a draw: they have its shapes and its constraints."""
    comps = {"trawl": trawl, "survey": survey}
    stock = fit.assessment.with_settings(
        tags={"likelihood": tags, "age_pools": [5], "first_fitted_year_at_liberty": 2},
        fleets={n: {"age_comps": {"structure": s, "likelihood": k}} for n, (s, k) in comps.items()},
    )
    found, sites = Run(stock.problem, {}), [source.site for source in stock.observations]
    means = {site: found.distribution(site) for site in sites}
    drawn = {s: np.asarray(d.loc if ".log_" in s else d.expected) for s, d in means.items()}
    stock.family.write(stock.family.with_observations(stock.data, stock.settings, drawn), tmp_path)
    again = stock.family.problem(stock.family.read(tmp_path), stock.settings).args[0]
    for site in sites:
        seen, before = again[site], stock.problem.args[0][site]
        np.testing.assert_array_equal(seen["present"], before["present"])
        np.testing.assert_allclose(seen.get("size", 0), before.get("size", 0), rtol=1e-5)
        present = seen["present"]
        np.testing.assert_allclose(seen["observed"][present], drawn[site][present], atol=1e-5)


def assert_sigma_is_at_its_mode(fit, years):
    assert fit.converged
    assert fit.fit.statistics["n_random"] == years
    # Log recruitment has mean -sigma²/2, so its expected score in sigma vanishes where this holds.
    deviations, errors = fit.estimate["recruitment_dev"], fit.se["recruitment_dev"]
    variance = np.mean(deviations**2 + errors**2) / (1 + deviations.mean())
    assert fit.estimate["sigma_R"] ** 2 == pytest.approx(variance, rel=0.1)


def test_recruitment_can_be_integrated():
    data = bare(years=20)
    add_comps(data, "age_comps", 1.0, 200, "aggregated")
    truth = {"log_R0": 3.0, "recruitment_dev": np.random.default_rng(1).normal(0, 0.6, 20)}
    settings = {"initial.deviations": "none", "recruitment.sigma": "estimate"}
    found = run(data, settings, truth)
    for name in ("catch", "index", "age_comps"):
        data[name].values = found[f"trawl.{name}_predicted"].reshape(data[name].shape)
    assert_sigma_is_at_its_mode(assess(data, settings).fit(), 20)


@pytest.mark.slow
def test_pollock_with_recruitment_integrated(shared):
    fit = zoo.load("ebs-pollock", settings={"recruitment.sigma": "estimate"}).fit()
    assert_sigma_is_at_its_mode(fit, 61)


@pytest.mark.slow
def test_pollock_with_2d_ar1_selectivity_integrated(shared):
    changes = {"process": "ar1_2d", "integrate": True}
    fit = zoo.load("ebs-pollock", settings={"fleets.survey1.selectivity.deviations": changes}).fit()
    assert fit.converged
    assert fit.objective < 2606.7137  # Constant selectivity is the case of sigma = 0.


@pytest.mark.slow
def test_three_real_regions_reach_a_verified_optimum(shared):
    fit = zoo.load("sablefish-three-regions").fit()
    assert fit.converged
    assert fit.verdict.checks["positive_definite"]
    assert fit.verdict.checks["max_gradient"] < 1e-4
