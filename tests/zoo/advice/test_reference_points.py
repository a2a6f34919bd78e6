import numpy as np
import pytest
from invented import MATURITY, NUMBERS, SELECTIVITY, WEIGHT, by_age, invented, spatial
from scipy import optimize
from support import reference

import zoo
from zoo.advice import forecast, reference_points


def cohort(f, m=0.2, before=0.0):
    """Yield and SSB per recruit, by following one cohort until it is gone."""
    alive, landed, ssb = 1.0, 0.0, 0.0
    for age in np.minimum(np.arange(300), 7):
        z = m + f * SELECTIVITY[age]
        ssb += alive * WEIGHT[age] * MATURITY[age] * np.exp(-before * z)
        landed += alive * (z - m) / z * (1 - np.exp(-z)) * WEIGHT[age]
        alive *= np.exp(-z)
    return landed, ssb


def best(function):
    options = {"bounds": (0.01, 1.5), "options": {"xatol": 1e-10}}
    return optimize.minimize_scalar(lambda f: -function(f), **options).x


def test_north_sea_cod_matches_sam(shared):
    expected = reference("sam", "nscod-diagnostics")["per_recruit"]
    points = reference_points(zoo.load("nscod").fit(), draws=200)
    curves = points.equilibrium(expected["fbar"])
    np.testing.assert_allclose(curves["yield_per_recruit"], expected["yield"], rtol=1e-4)
    np.testing.assert_allclose(curves["ssb_per_recruit_at_new_year"], expected["ssb"], rtol=1e-4)
    assert points.estimate["Fmax"] == pytest.approx(expected["fmax"], abs=0.01)
    assert points.estimate["F0.1"] == pytest.approx(expected["f01"], abs=0.01)
    table = points.table
    assert all((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"]))
    assert "Fmsy" not in table.index and points.basis == ("F40%", "SSB40%")


@pytest.mark.parametrize("before", [0.0, 0.4])
def test_per_recruit_points_match_a_cohort_followed_by_hand(before):
    fit = invented({"f_before_spawning": before, "m_before_spawning": before})
    found = reference_points(fit, spawning_ratios=[0.3], draws=0).estimate

    def slope(f):
        return cohort(f + 1e-20j)[0].imag * 1e20

    def ssb(f):
        return cohort(f, before=before)[1]

    assert found["Fmax"] == pytest.approx(optimize.brentq(slope, 0.01, 2), rel=1e-6)
    assert slope(found["F0.1"]) == pytest.approx(slope(0) / 10, rel=1e-6)
    assert ssb(found["F30%"]) == pytest.approx(0.3 * ssb(0), rel=1e-9)
    assert found["SSB30%"] == pytest.approx(0.3 * ssb(0) * NUMBERS[:, 0].mean(), rel=1e-9)


@pytest.mark.parametrize(
    ("curve", "replacing"),
    [
        (lambda s: 2 * s / (1 + 1e-3 * s), lambda spr: (2 * spr - 1) / 1e-3),
        (lambda s: 2 * s * np.exp(-1e-3 * s), lambda spr: np.log(2 * spr) / 1e-3),
    ],
    ids=["beverton-holt", "ricker"],
)
def test_msy_matches_the_closed_form_equilibrium(curve, replacing):
    def sustained(f):
        landed, ssb = cohort(f)
        return landed * replacing(ssb) / ssb

    points, f = reference_points(invented({"recruitment_curve": curve}), draws=0), best(sustained)
    expected = [f, sustained(f), replacing(cohort(f)[1]), replacing(cohort(0)[1])]
    found = [points.estimate[name] for name in ("Fmsy", "MSY", "SSBmsy", "SSB0")]
    np.testing.assert_allclose(found, expected, rtol=1e-6)
    assert points.basis == ("Fmsy", "SSBmsy")
    assert points.equilibrium([8.0])["ssb"].item() == 0


@pytest.mark.parametrize("more", [{}, {"mid_year_catch": True}, {"plus_group": False}])
def test_a_stock_with_regions_sexes_and_fleets_settles_at_msy(more):
    fit = invented(lambda sites: spatial(sites) | more)
    found = reference_points(fit, draws=0).estimate
    end = forecast(fit, f="Fmsy", years=200, draws=0).draws.isel(year=-1, draw=0)
    assert [end["catch"], end["ssb"]] == pytest.approx([found["MSY"], found["SSBmsy"]], rel=1e-8)


def test_intervals_are_the_quantiles_of_each_draws_own_point():
    m = np.linspace(0.1, 0.25, 41)
    row = reference_points(invented(m=m), draws=41).table.loc["Fmax"]
    each = [best(lambda f, m=one: cohort(f, m)[0]) for one in m[[1, 20, 39]]]
    np.testing.assert_allclose(row[["lower", "estimate", "upper"]], each, rtol=1e-6)


def test_a_point_that_does_not_exist_is_said_not_to():
    flat = {"catch_weight": by_age(np.ones(8)), "recruitment_curve": lambda ssb: 0.01 * ssb**0.999}
    points = reference_points(invented(flat), draws=2)
    assert np.isnan(points.estimate["Fmax"]) and np.isnan(points.estimate["Fmsy"])
    assert "There is no Fmax: yield per recruit has no peak." in points.notes
    assert points.basis[0] == "F40%" and "kobe" not in points.plots()


def test_a_point_that_some_draws_lack_is_marked():
    points = reference_points(invented(m=[0.2, 0.2, 0.2, 1.5]), draws=4)
    assert points.table.loc["Fmax", "exists"] == 0.75
    assert any("leaves out 25% of draws" in note for note in points.notes)


def test_status_is_ssb_and_f_over_their_points():
    fit = invented()
    points = reference_points(fit, draws=2)
    status = points.status.set_index(["ratio", "year"])["estimate"]
    assert status["F/F40%", 2006] == pytest.approx(0.3 / points.estimate["F40%"])
    assert status["SSB/SSB40%", 2001] * points.estimate["SSB40%"] == pytest.approx(
        fit.estimate["ssb"][0]
    )


@pytest.mark.parametrize(
    "options", [{"spawning_ratios": [40]}, {"spawning_ratios": []}, {"average": 0}, {"draws": 2.5}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(zoo.InputError):
        reference_points(invented(), **options)
