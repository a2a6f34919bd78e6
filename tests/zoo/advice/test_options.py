"""The table of catch options, against a stock that is carried forward by hand."""

import numpy as np
import pytest
from invented import MATURITY, NUMBERS, SELECTIVITY, WEIGHT, F, invented, spatial
from scipy.optimize import brentq

import zoo
from zoo.advice import catch_options, forecast, reference_points, with_advice

FECUNDITY, SIZES = WEIGHT * MATURITY, np.linspace(0.6, 1.4, 201)
POINTS = {"blim": 2000, "bpa": 2800, "btrigger": 4000, "fmsy": 0.25, "catch_limit": 800}


def caught(n, f):
    z = 0.2 + f * SELECTIVITY
    return (n * (z - 0.2) / z * (1 - np.exp(-z))) @ WEIGHT


def older(n, f):
    alive = n * np.exp(-0.2 - f * SELECTIVITY)
    return np.array([NUMBERS[:, 0].mean(), *alive[:-2], alive[-2:].sum()])


def test_every_kind_of_option_after_an_intermediate_year_equals_a_hand_calculation():
    fit = with_advice(invented({"landed_fraction": 0.8}), **POINTS, intermediate={"catch": 900})
    found = catch_options(fit, draws=0)
    n = older(NUMBERS[-1], F[-1])
    n = older(n, brentq(lambda f: caught(n, f) - 900, 0, 2))
    assert found.first_year == 2008 and found.limit == 2000 and n @ FECUNDITY < 4000
    by_hand = {
        "MSY rule": 0.25 * (n @ FECUNDITY) / 4000,
        "Fmsy": 0.25,
        "SSB = Bpa": brentq(lambda f: older(n, f) @ FECUNDITY - 2800, 0, 2),
        "SSB = Blim": brentq(lambda f: older(n, f) @ FECUNDITY - 2000, 0, 2),
        "last limit -20%": brentq(lambda f: caught(n, f) - 640, 0, 2),
        "last F": F[-1],
    }
    for name, f in by_hand.items():
        catch, ssb = caught(n, f), older(n, f) @ FECUNDITY
        expected = {"f": f, "catch": catch, "landings": 0.8 * catch, "discards": 0.2 * catch}
        expected |= {"ssb": ssb, "ssb_change": ssb / (n @ FECUNDITY) - 1}
        expected |= {"catch_change": catch / 800 - 1}
        assert found.table.loc[name, list(expected)].to_dict() == pytest.approx(expected), name
    assert found.advised == "MSY rule" and f"{caught(n, by_hand['MSY rule']):.1f}" in found.headline


def test_above_the_trigger_the_rule_gives_fmsy():
    table = catch_options(
        with_advice(invented(size=SIZES), fmsy=0.25, btrigger=100), draws=201
    ).table
    assert table.loc["MSY rule"].to_list()[:3] == pytest.approx(table.loc["Fmsy"].to_list()[:3])
    assert table.loc["MSY rule", "f"] == pytest.approx(0.25)


@pytest.mark.parametrize("like_sam", [False, True])
@pytest.mark.parametrize("before", [0.0, 0.4])
def test_with_draws_the_medians_meet_the_options_and_risk_rises_with_catch(before, like_sam):
    fit = with_advice(invented({"f_before_spawning": before}, size=SIZES), **POINTS)
    table = catch_options(fit, like_sam=like_sam, draws=201).table
    rule = table.loc["MSY rule"]
    assert rule["f"] == pytest.approx(0.25 * rule["ssb_before"] / 4000)
    assert table.loc["SSB = Bpa", "ssb"] == pytest.approx(2800)
    assert table.loc["risk 5%", "probability_below_limit"] == 10 / 201
    assert before or table["probability_below_limit"].is_monotonic_increasing


def test_no_larger_catch_keeps_the_risk():
    fit, shared = invented({"survival_sd": 0.1}, size=SIZES), {"limit": 2000, "draws": 200}
    most = catch_options(fit, risk=0.05, **shared).table["catch"].item()
    risks = [forecast(fit, catch=most * more, **shared).risk[2008] for more in (1, 1.0001)]
    assert risks == [0.05, 0.055]


def test_an_option_out_of_reach_is_no_catch_and_says_so():
    found = catch_options(invented(size=SIZES), risk=0.05, ssb=1e5, limit=1e4, draws=50)
    assert list(found.table["catch"]) == [0, 0]
    assert sum("out of reach even without fishing" in note for note in found.notes) == 2


def test_every_percentage_follows_from_the_printed_numbers():
    fit = with_advice(invented({"survival_sd": 0.3}, size=SIZES), **POINTS)
    for _, row in catch_options(fit, draws=100).digest().iterrows():
        ssb = float(row["SSB 2008"]) / float(row["SSB 2007"])
        assert row["SSB change"] == f"{ssb - 1:+z.1%}"
        assert row["Change from 800.0"] == f"{float(row['Catch 2007']) / 800 - 1:+z.1%}"


def test_the_options_in_the_settings_join_the_rule_and_are_given_by_fleet():
    own = {"catch": 500, "catch_change": [0.15], "ssb": ["Blim"], "risk": 0.1}
    fit = with_advice(invented(spatial), **POINTS, options=own, intermediate={"f": {2006: 0.2}})
    found = catch_options(fit, draws=0)
    assert set(found.table.index) == {"MSY rule", "catch = 500", "last limit +15%", "SSB = Blim"}
    sums = found.fleets.groupby(["series", "option"])["estimate"].sum()
    for name in ("catch", "f"):
        np.testing.assert_allclose(sums[name][found.table.index], found.table[name])
    assert found.first_year == 2007 and len(found.digests()) == 2


def test_the_reference_points_are_drawn_on_every_figure_of_ssb_and_f():
    fit = with_advice(invented(size=SIZES), **POINTS)
    results = (job(fit, draws=20) for job in (forecast, catch_options, reference_points))
    for name, figure in (item for result in results for item in result.plots().items()):
        named = {text.get_text() for axes in figure.axes for text in axes.texts}
        assert {"Blim", "Bpa", "MSY Btrigger"} <= named, name
        assert any("Fmsy" in text for text in named) or name in ("catch_options", "stock_recruit")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"catch_change": 0.1}, "needs the last catch limit"),
        ({"catch_change": -20, "catch_limit": 5}, "-0.2 for a fall"),
        ({"risk": 5}, "0.05 for 5%"),
        ({"risk": 0.05, "draws": 0}, "needs draws"),
        ({"intermediate": {"cath": 5}}, "Did you mean catch"),
        ({"intermediate": {"catch": 5, "f": 0.1}}, "both given for 2007"),
        ({"intermediate": {"f": {2007: 0.1}}, "first_year": 2007}, "not before the advice year"),
        ({"intermediate": {"f": {2003: 0.1}}}, "given for 2003"),
        ({"intermediate": 5}, "Give targets"),
    ],
)
def test_bad_options_are_explained(options, words):
    with pytest.raises(zoo.InputError, match=words):
        catch_options(invented(), **options)
