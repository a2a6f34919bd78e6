from dataclasses import replace

import numpy as np
import numpyro
import pandas as pd
import pytest
import xarray as xr
from invented import MATURITY, NUMBERS, SELECTIVITY, WEIGHT, F, by_age, invented, spatial
from scipy import stats

import zoo
from zoo.advice import catch_options, forecast

FECUNDITY = WEIGHT * MATURITY


def older(n, z, recruits):
    alive = n * np.exp(-z)
    return np.array([recruits, *alive[:-2], alive[-2] + alive[-1]])


def test_sams_forecast_without_noise_equals_a_hand_projection():
    fit = zoo.load("example-sam").fit()
    n, f = (fit.estimate[site][-1] for site in ("numbers", "fishing_mortality"))
    mean = fit.assessment.data.isel(year=slice(-5, None)).mean("year")
    m, weight = mean["natural_mortality"].values, mean["catch_weight"].values
    found = forecast(fit, f=[None, 0.2, None], draws=0).draws.isel(draw=0)
    assert found["ssb"][0] == pytest.approx(fit.estimate["ssb"][-1], rel=1e-12)
    for year in (1, 2, 3):
        n = older(n, f + m, fit.estimate["recruitment"][-10:].mean())
        f = f * 0.2 / f[2:5].mean() if year == 2 else f
        lost = mean["f_before_spawning"] * f + mean["m_before_spawning"] * m
        ssb = (n * mean["stock_weight"] * mean["maturity"] * np.exp(-lost)).sum()
        catch = (n * f / (f + m) * (1 - np.exp(-f - m)) * weight).sum()
        row = found.isel(year=year)
        expected = pytest.approx([ssb.item(), catch, f[2:5].mean()], rel=1e-12)
        assert [row["ssb"], row["catch"], row["f"]] == expected


def test_pops_forecast_equals_its_own_model_run_on():
    fit = zoo.load("example-pop").fit()
    arrays, *others = fit.fit.problem.args
    catches = [900.0, 2500.0, 100.0]
    latent = {n: v for n, v in fit.estimate.items() if n in fit.fit.problem.start}
    latent["recruitment_deviation"] = np.append(fit.estimate["recruitment_deviation"], [0.0] * 3)
    longer = arrays | {"catch": np.append(arrays["catch"], catches), "index": {}, "assessed": 1.0}
    model = numpyro.handlers.substitute(fit.fit.problem.model, latent)
    trace = numpyro.handlers.trace(model).get_trace(longer, *others)
    found = forecast(fit, catch=catches, draws=0).draws.isel(draw=0)
    for site in ("ssb", "exploitation_rate", "recruitment"):
        ours = found.rename(f="exploitation_rate")[site]
        np.testing.assert_allclose(ours, trace[site]["value"][-4:], rtol=1e-10)


def test_fish_move_after_they_age_and_each_fleet_has_its_weight():
    found = forecast(invented(spatial), years=1, draws=0).draws.isel(draw=0, year=1)
    effort, move = np.array([[0.8, 0.1], [0.2, 0.6]]), np.array([[0.8, 0.2], [0.35, 0.65]])
    parents = NUMBERS[-1] @ FECUNDITY
    recruits, ssb, catch = 1500 * parents / (900 + parents), 0.0, 0.0
    for sex, m in enumerate([0.2, 0.26]):
        z = m + 0.3 * np.outer(effort.sum(axis=0), SELECTIVITY)
        n = move.T @ [older(NUMBERS[-1] * s / 2, z[r], 0) for r, s in enumerate([0.7, 0.3])]
        n[:, 0] = recruits * np.array([0.35, 0.15])
        ssb += (n @ FECUNDITY).sum() * 2 * (sex == 0)
        for fleet, heavier in enumerate([1.0, 1.2]):
            f = 0.3 * np.outer(effort[fleet], SELECTIVITY)
            catch += heavier * (n * f / z * (1 - np.exp(-z)) * WEIGHT).sum()
    assert [found["ssb"], found["catch"]] == pytest.approx([ssb, catch], rel=1e-12)


@pytest.mark.parametrize("lag", [0, 1, 3, 9])
def test_recruits_come_from_the_ssb_of_their_year_of_birth(lag):
    def curve(ssb):
        return 1500 * ssb / (900 + ssb)

    fit = invented({"recruitment_curve": curve, "recruitment_lag": lag, "f_before_spawning": 0.5})
    found = forecast(fit, catch=500, years=4, draws=0).draws.isel(draw=0)
    ssb = np.append(fit.estimate["ssb"][:-1], found["ssb"])
    parents = ssb[np.maximum(np.arange(6, 10) - lag, 0)]
    np.testing.assert_allclose(found["recruitment"][1:], curve(parents), rtol=1e-9)


@pytest.mark.parametrize("more", [{}, {"mid_year_catch": True}, {"survival_sd": 0.2}])
def test_every_draw_returns_the_catch_target(more):
    fit = invented(lambda sites: spatial(sites) | more, size=np.linspace(0.7, 1.5, 50))
    found = forecast(fit, catch={2006: 450, 2007: 600, 2008: 0}, f=0.1, draws=50).draws
    np.testing.assert_allclose(found["catch"][:3].T, [[450, 600, 0]] * 50, rtol=1e-9)
    assert np.all(found["f"][3] == 0.1)


def test_a_catch_that_is_not_there_is_reported():
    found = forecast(invented(size=[1.0, 100.0]), catch=1e4, years=1, draws=2)
    assert "more than can be taken in 1 of 2 draws" in found.notes[-1]
    assert sorted(found.draws["catch"][1].values > 9999.99) == [False, True]


def test_risk_matches_the_lognormal():
    size = np.exp(0.3 * stats.norm.ppf((np.arange(1000) + 0.5) / 1000))
    limit = 0.8 * NUMBERS[-1] @ FECUNDITY
    risk = forecast(invented(m=0.2, size=size), limit=limit).risk
    assert risk[2006] == pytest.approx(stats.norm.cdf(np.log(0.8) / 0.3), abs=1e-3)


@pytest.mark.parametrize("corrected", [False, True])
def test_the_noise_has_the_size_that_the_model_gives_it(corrected):
    fields = {
        "recruitment_curve": lambda ssb: 0 * ssb + 1000,
        "recruitment_sd": 0.6,
        "bias_corrected": corrected,
        "survival_sd": 0.25,
        "fecundity": by_age(np.eye(8)[2]),
        "fishing_steps": xr.DataArray(0.04 * np.ones((8, 8)), dims=("age", "other_age")),
        "pressure_ages": (4, 6),
    }
    logs = np.log(forecast(invented(fields), years=4, draws=4000).draws)
    assert logs["recruitment"][1:].mean() == pytest.approx(np.log(1e3) - 0.18 * corrected, abs=0.02)
    assert logs["recruitment"][1:].std() == pytest.approx(0.6, rel=0.03)
    assert logs["ssb"][1].std() == pytest.approx(0.25, rel=0.04)
    np.testing.assert_allclose(logs["f"].std("draw"), 0.2 * np.sqrt(range(5)), 0.04, 1e-12)


def test_recent_recruits_are_resampled_and_a_seed_repeats():
    one, same, other = (forecast(invented(), recruitment_years=3, seed=s) for s in (1, 1, 2))
    assert set(one.draws["recruitment"][1:].values.ravel()) == {800, 1000, 1200}
    assert one.draws.equals(same.draws) and not one.draws.equals(other.draws)


def test_a_closed_fishery_stays_closed_and_can_be_opened():
    fit = invented(f=np.append(F[:-1], 0))
    catch = forecast(fit, f={2009: 0.2}, draws=0).draws["catch"].values.ravel()
    assert list(catch > 0) == [False, False, False, True]


def test_each_catch_option_is_the_forecast_of_that_target():
    fit = invented(m=0.2, size=np.linspace(0.5, 1.5, 100))
    shared = {"limit": 2000, "draws": 100, "years": 4}
    table = catch_options(fit, f=[0, "F35%"], catch=[700], first_year=2008, **shared).table
    alone = forecast(fit, catch=[None, 700, 700, 700], **shared)
    row = table.loc["catch = 700"]
    assert row["catch"] == pytest.approx(700)
    assert row["ssb"] == pytest.approx(alone.draws["ssb"].sel(year=2009).median().item())
    assert 0 < row["probability_below_limit"] == alone.risk[2009]
    assert row["probability_below_limit_at_end"] == alone.risk[2010]
    assert table["probability_below_limit"].is_monotonic_increasing


def test_a_fit_without_draws_gives_a_projection_and_no_risk():
    fit = invented()
    found = catch_options(replace(fit, fit=replace(fit.fit, uncertainty=None)))
    assert found.table["probability_below_limit"].isna().all()
    assert "no noise and no risk" in found.notes[0] and found.plots()


def test_advice_from_a_failed_fit_says_so_everywhere(tmp_path):
    found = forecast(invented(converged=False))
    found.write(tmp_path)
    assert "NOT CONVERGED" in found.notes[0]
    assert "NOT CONVERGED" in (tmp_path / "forecast.txt").read_text()
    assert "NOT CONVERGED" in [text.get_text() for text in found.plots()["forecast"].texts]
    table = pd.read_csv(tmp_path / "forecast.csv")
    assert not table["converged"].any() and table["simulated"].all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"f": 0.1, "catch": 5}, "both given for all years"),
        ({"f": {2007: 0.1}, "catch": [5, None, None]}, "both given for 2007"),
        ({"f": [0.1, 0.2]}, "2 values for the years 2007 to 2009"),
        ({"catch": {2030: 1}}, "years are 2006 to 2009"),
        ({"catch": float("nan")}, "finite number"),
        ({"f_scale": -1}, "not negative"),
        ({"f": "Fmsy"}, "one of Fmax, F0.1, F40%"),
        ({"recruitment": "curve"}, "no stock-recruit curve"),
        ({"years": 0}, "from 1 to 200"),
    ],
)
def test_bad_options_are_explained(options, words):
    with pytest.raises(zoo.InputError, match=words):
        forecast(invented(), **options)
