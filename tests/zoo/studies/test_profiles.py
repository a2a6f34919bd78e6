"""Both kinds of profile on assessments: their output, and SAM's own numbers."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import reference

import zoo
from inference import Profile


def test_the_variance_profile_is_written_with_its_curves(folder, run):
    options = "--method", "profile", "--set", "profile.parameter=step", "--out", "out"
    status, output, _ = run("fit", folder, *options)
    summary = json.loads(Path("out/summary.json").read_text())
    profile = summary["profile"]
    assert status == 0 and "The profile of step peaks at" in output and "real line" in output
    assert profile["parameter"] == "step" and len(profile["value"]) == 20
    assert [profile["estimate"]] == summary["parameters"]["step"]["estimate"]
    constant = summary["statistics"]["n_integrated"] * np.log(2 * np.pi) / 2
    parts = np.array(profile["log_penalised"]) - np.array(profile["log_det_hessian"]) / 2
    np.testing.assert_allclose(profile["log_marginal"], parts + constant)
    assert len(pd.read_csv("out/profile.csv")) == 20 and Path("out/profile.png").exists()
    assert zoo.open_fit("out").summary()["profile"] == profile


def test_two_variances_give_equally_long_lists_and_contours(fitted, folder, tmp_path):
    result = fitted.assessment.with_settings(hold={"noise": 0.3}).fit(
        Profile(["step", "noise"], points=3)
    )
    profile = result.summary()["profile"]
    assert np.shape(profile["value"]) == (9, 2) and len(profile["log_marginal"]) == 9
    assert result.objective == pytest.approx(fitted.objective, abs=1e-6)
    result.save(tmp_path / "fit.nc")
    again = zoo.open_fit(tmp_path / "fit.nc")
    assert again.summary()["profile"] == profile and again.fit.draws(5)["noise"].std() > 0
    assert result.plots()["profile"].axes[0].get_ylabel() == "noise"


def least(index, step):
    """The toy's least objective over its noise, from the density of the index's differences."""
    index = index.dropna("year")
    steps, gaps = np.diff(np.log(index)), np.diff(index["year"])
    contrast = np.diff(np.eye(len(index)), axis=0)

    def exact(noise):
        covariance = np.diag(gaps * step**2) + noise**2 * contrast @ contrast.T
        return -stats.multivariate_normal(cov=covariance).logpdf(steps)

    return optimize.minimize_scalar(exact, bounds=(0.0, 2.0), options={"xatol": 1e-8}).fun


@pytest.mark.parametrize("noisy", [True, False])
def test_both_profiles_follow_another_variance_onto_and_off_its_boundary(fitted, noisy):
    stock, values = fitted.assessment, [0.03, 0.1, 0.3, 0.65, 0.7, 0.9, 1.5]
    if not noisy:
        smooth = 1000 * np.exp(np.sin(np.arange(20) / 2))
        stock = zoo.Assessment(
            stock.family, "bay", stock.data.assign(index=("year", smooth)), stock.chosen
        )
    expected = [least(stock.data["index"], step) for step in values]
    total = zoo.likelihood_profile(stock, "step", values=values).tables()["total"]
    np.testing.assert_allclose(total["objective"], expected, rtol=0, atol=1e-4)
    curves = stock.fit(Profile("step", values=values)).fit.details["profile"]
    np.testing.assert_allclose(-curves["log_marginal"], expected, rtol=0, atol=1e-4)


def test_the_parts_of_a_likelihood_profile_sum_to_its_objective(fitted):
    tables = zoo.likelihood_profile(fitted, "step", values=[0.15, 0.3, 0.5]).tables()
    sums = tables["sources"].groupby("value")["part"].sum()
    np.testing.assert_allclose(sums, tables["total"]["objective"])
    assert set(tables["sources"]["source"]) == {"Index: Survey", "Process: moves", "Laplace term"}


def test_the_likelihood_profile_command_takes_a_saved_fit(folder, fitted, run):
    fitted.write("out", plots=False)
    status, output, _ = run("likelihood-profile", "out", "--parameter", "noise")
    assert status == 0 and "95% likelihood interval" in output
    assert len(pd.read_csv("out/likelihood_profile_total.csv")) == 11
    assert Path("out/likelihood_profile_curves.png").exists()


def test_the_likelihood_profile_of_north_sea_cod_is_sams(shared):
    expected = reference("sam", "nscod-diagnostics")["profile"]
    found = zoo.likelihood_profile(zoo.load("nscod"), values=expected["value"])
    np.testing.assert_allclose(
        found.tables()["total"]["objective"], expected["objective"], rtol=0, atol=1e-4
    )


@pytest.mark.parametrize("stock", ["nscod", pytest.param("pop", marks=pytest.mark.slow)])
def test_the_variance_profile_of_a_real_stock_is_near_its_likelihood_estimate(shared, stock):
    result = zoo.load(stock).fit("profile")
    profile = result.summary()["profile"]
    assert result.converged and not any(profile["failed"])
    assert max(profile["log_marginal"]) <= -result.objective + 1e-6
    by_laplace = zoo.load(stock).adapted(["profile"]).fit().estimate["sigma_R"]
    assert profile["lower"] < by_laplace < profile["upper"]
