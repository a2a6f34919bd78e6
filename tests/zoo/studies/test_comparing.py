"""Comparisons of assessments, on simulated stocks."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from toy import Toy, ToySettings, toy_data

import zoo
from inference import Laplace
from inference.comparison.causes import with_priors
from zoo import advice
from zoo.studies import checking
from zoo.studies.comparing import usual_methods


@pytest.fixture
def compare(folder, run):
    return partial(run, "compare")


def test_the_command_writes_each_fit_and_the_comparison(compare):
    # With both variances free, the posterior has a funnel where the noise nears zero.
    settings = "--set", "profile.parameter=step", "--set", "hold.noise=0.3"
    status, out, _ = compare("bay", *settings, "--seed", "3")
    folder = Path("results/bay-comparison")
    assert status == 0 and "ssb[2020]" in out and "Laplace's method is exact here" in out
    fits = {name: zoo.open_fit(folder / name) for name in ("laplace", "nuts", "profile")}
    table = pd.read_csv(folder / "comparison.csv").set_index(["method", "quantity"])
    step = {name: fit.estimate["step"] for name, fit in fits.items()}
    for name in ("laplace", "profile"):
        gap = (step[name] - step["nuts"]) / fits["nuts"].se["step"]
        assert table.loc[name, "step"]["gap"] == pytest.approx(gap)
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["objective"] == fits["laplace"].objective and fits["nuts"].fit.seed == 3
    assert summary["comparison"]["importance_check"]["reliable"]
    names = {path.stem.removeprefix("comparison_") for path in folder.glob("*.png")}
    assert names == {"marginals", "series", "profile"}
    checks = {path.stem for path in (folder / "nuts").glob("*.json")}
    assert {
        "chains",
        "predictive_check",
        "prior_sensitivity",
        "loo",
    } < checks and "FAILED" not in out

    (axes,) = zoo.compare(list(fits.values())).plots()["comparison_profile"].axes
    x, y = max(axes.lines, key=lambda line: len(line.get_xdata())).get_data()
    assert x[np.nanargmax(y)] == pytest.approx(step["profile"], abs=0.01)
    assert np.trapezoid(np.nan_to_num(y), x) == pytest.approx(1.0, abs=0.02)


def test_a_sample_that_is_too_short_is_marked_and_exits_with_1(compare, monkeypatch):
    monkeypatch.setitem(checking.OF_ASSESSMENTS, "chains", lambda _: 1 / 0)
    status, out, _ = compare("bay", "--method", "nuts", "--set", "nuts.draws=20", "--no-plots")
    summary = json.loads(Path("results/bay-comparison/summary.json").read_text())
    assert status == 1 and "nuts has NOT CONVERGED" in out and summary["converged"] is False
    assert [fit["converged"] for fit in summary["comparison"]["fits"]] == [True, False]
    assert "FAILED. ZeroDivisionError" in out and "Not run. The fit has not converged" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--method", "laplace"], "Add --method nuts"),
        (["--method", "laplace,nut"], "Did you mean nuts"),
        (["--limit", "-1"], "not negative"),
        (["--method", "nuts", "--method", "profile"], "no sigma_R"),
    ],
)
def test_bad_input_is_refused_before_any_sampling(compare, arguments, message):
    status, _, errors = compare("bay", *arguments)
    assert status == 2 and message in errors and "(nuts)" not in errors
    assert not Path("results").exists()


def test_the_profile_is_usual_where_there_is_a_free_variance():
    assert "profile" not in usual_methods(zoo.Assessment(Toy(), "bay", toy_data(), ToySettings()))
    pop = zoo.load("example-pop")
    assert "profile" in usual_methods(pop)
    assert "profile" not in usual_methods(pop.with_settings(hold={"sigma_R": 0.5}))


def test_the_refit_with_priors_is_the_penalised_fit():
    fit = zoo.Assessment(Toy(), "bay", toy_data(), ToySettings()).fit().fit
    penalised, found = Laplace().fit(fit.problem.replace(flat=())), with_priors(fit)
    for site in ("step", "noise", "ssb"):
        np.testing.assert_allclose(found[site], penalised.estimate[site], rtol=1e-5)
    assert found["step"] > 1.05 * fit.estimate["step"]


def test_risk_is_each_fits_forecast_against_one_limit():
    stock = zoo.load("example-sam")
    fits = [stock.fit(), stock.with_settings(hold={"logSdLogObs": -0.7}).fit()]
    limit = float(fits[0].estimate["ssb"][-1])
    comparison = zoo.compare(fits, limit=limit)
    risk = comparison.risk.set_index(["method", "year"])["probability_below_limit"]
    assert risk["laplace", 2020] == pytest.approx(0.5, abs=0.06)
    for name, fit in comparison.results.items():
        np.testing.assert_allclose(risk[name], advice.forecast(fit, limit=limit).risk, atol=0.06)
    assert "differ in their settings (hold)" in comparison.notes[1]
    advised = comparison.tables()["comparison_advice"].query("quantity == 'catch'")
    assert advised["method"].tolist() == list(comparison.fits)
    assert comparison.notes[-1] == comparison.advice.sentence


def test_a_run_that_ends_sooner_has_its_risk_under_its_own_year():
    stock = zoo.load("example-sam")
    years = {name: stock.data[name] - 1 for name in ("year", "first_year", "last_year")}
    data = stock.data.assign({name: (v.dims, v.values) for name, v in years.items()})
    earlier = zoo.Assessment(stock.family, stock.name, data, stock.chosen, True)
    comparison = zoo.compare({"now": stock.fit(), "before": earlier.fit()})
    (note,) = (note for note in comparison.notes if note.startswith("If F stays"))
    assert "in 2023 by now" in note and "in 2022 by before" in note
