"""Long-term reference points: the deterministic ones without noise, and closed forms with it."""

import numpy as np
import pytest
from invented import NUMBERS, by_age, invented, spatial
from scipy import stats
from scipy.optimize import brentq

import zoo
from zoo.advice import long_term, reference_points


def beverton_holt(ssb):
    return 1500 * ssb / (900 + ssb)


def depensatory(ssb):
    return beverton_holt(ssb) * ssb / (ssb + 150)


@pytest.mark.parametrize(
    "fields",
    [
        {"recruitment_curve": beverton_holt, "recruitment_lag": 0, "f_before_spawning": 0.4},
        {"recruitment_curve": beverton_holt, "recruitment_lag": 3, "mid_year_catch": True},
        {"recruitment_curve": depensatory, "landed_fraction": 0.7},
        spatial,
    ],
)
def test_without_noise_the_points_are_the_deterministic_ones(fields):
    fit = invented(fields)
    exact, found = reference_points(fit, draws=0), long_term(fit, limit=2000, draws=0).estimate
    for name in ("Fmsy", "MSY", "SSBmsy"):
        assert found[name] == pytest.approx(exact.estimate[name], rel=1e-4)
    ends = exact.equilibrium([found["Fmsy lower"], found["Fmsy upper"], found["Fp05"]])
    assert list(ends["yield"][:2]) == pytest.approx([0.95 * found["MSY"]] * 2, rel=1e-4)
    assert found["Fmsy lower"] < found["Fmsy"] < found["Fmsy upper"]
    assert ends["ssb"][2] == pytest.approx(2000, rel=1e-4)


def test_a_depensatory_stock_settles_at_its_upper_equilibrium_or_collapses():
    curves = reference_points(invented({"recruitment_curve": depensatory}), draws=0).equilibrium(
        [0.2, 9]
    )
    per_recruit = curves["ssb_per_recruit"][0]
    upper = max(np.roots([1, 1050 - 1500 * per_recruit, 900 * 150]))
    assert list(curves["ssb"]) == pytest.approx([upper, 0])


def test_without_a_curve_recruits_are_recent_and_fall_below_the_limit():
    exact, found = reference_points(invented(), draws=0), long_term(invented(), limit=1500, draws=0)
    assert found.estimate["Fmsy"] == pytest.approx(exact.estimate["Fmax"], rel=1e-4)
    curves = found.curves
    unchecked = exact.equilibrium(curves["f"])["ssb"]
    np.testing.assert_allclose(curves["ssb"][unchecked > 1500], unchecked[unchecked > 1500])
    assert curves["ssb"].iloc[-1] < 0.01 * unchecked.iloc[-1]


def test_the_rule_settles_where_its_f_and_its_ssb_agree():
    fit = invented({"recruitment_curve": beverton_holt, "f_before_spawning": 0.3})
    exact = reference_points(fit, draws=0)
    at_limit = brentq(lambda f: exact.equilibrium([f])["ssb"][0] - 2000, 0.01, 2)
    found = long_term(fit, limit=2000, trigger=3000, draws=0).estimate
    assert found["Fp05 with rule"] == pytest.approx(at_limit * 3000 / 2000, rel=1e-4)


ONE_AGE = {"recruitment_curve": lambda ssb: 0 * ssb + 1000, "fecundity": by_age(np.eye(8)[2])}
"""SSB is then 1000 recruits after two years of M = 0.2, and of 0.1 and 0.5 times F."""


def test_the_safe_f_under_noise_in_recruits_and_survival_has_a_closed_form():
    fit = invented(ONE_AGE | {"recruitment_sd": 0.4, "survival_sd": 0.2, "bias_corrected": True})
    found = long_term(fit, limit=200, advice_error=0, years=40, f=np.linspace(0, 1.5, 16))
    low = np.log(1000 / 200) - 0.08 - 0.4 + stats.norm.ppf(0.05) * np.sqrt(0.16 + 2 * 0.04)
    estimate, error = found.table.loc["Fp05"]
    assert abs(estimate - low / 0.6) < 3 * error < 0.1


def test_the_error_of_advice_has_its_size_and_its_memory():
    options = {"advice_error": 0.3, "advice_correlation": 0.6, "years": 40, "draws": 2000}
    row = long_term(invented(ONE_AGE), f=np.arange(5), **options).curves.iloc[1]
    errors = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 200_000)
    ssb = 1000 * np.exp(-0.4 - np.exp(errors * 0.3 / 0.8) @ [0.1, 0.5])
    expected = np.quantile(ssb, [0.05, 0.5, 0.95])
    assert list(row[["ssb_lower", "ssb", "ssb_upper"]]) == pytest.approx(expected, rel=0.012)


def test_each_draw_keeps_its_own_parameters_and_recruits():
    size = np.linspace(0.5, 1.5, 101)
    fit = invented({"fecundity": ONE_AGE["fecundity"]}, size=size)
    options = {"recruitment_years": 1, "advice_error": 0, "years": 20, "draws": 101, "limit": 0}
    found = long_term(fit, f=np.arange(5), **options)
    expected = NUMBERS[-1, 0] * np.exp(-0.4) * np.array([0.55, 1, 1.45])
    assert list(found.curves.loc[0, ["ssb_lower", "ssb", "ssb_upper"]]) == pytest.approx(expected)
    assert any("There is no Fp05" in note for note in found.notes) and found.plots()


@pytest.mark.parametrize(
    ("options", "words"),
    [({"f": [0.1]}, "at least 5"), ({"advice_correlation": 1}, "below 1"), ({"years": 3}, "20 to")],
)
def test_bad_options_are_explained(options, words):
    with pytest.raises(zoo.InputError, match=words):
        long_term(invented(), **options)
