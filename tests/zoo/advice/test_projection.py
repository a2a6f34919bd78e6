"""Each kind of target, and each further result, against a calculation by hand."""

import numpy as np
import pytest
import xarray as xr
from invented import MATURITY, NUMBERS, SELECTIVITY, WEIGHT, YEARS, F, by_age, invented

import zoo
from zoo.advice import forecast, with_advice

FECUNDITY, SIZES = WEIGHT * MATURITY, np.linspace(0.7, 1.5, 51)
SHARES = np.array([np.linspace(1, 0.2, 8), np.linspace(0, 0.8, 8)])


def by_fleet(values):
    return xr.DataArray(values, {"fleet": ["trawl", "net"]}, ("fleet", "age")[: np.ndim(values)])


def two_fleets(sites):
    return {
        "fishing_mortality": sites["f"] * by_fleet(SHARES * SELECTIVITY),
        "catch_weight": by_fleet(np.outer([1.0, 1.3], WEIGHT)),
        "landing_weight": by_fleet(np.outer([1.1, 1.3], WEIGHT)),
        "landed_fraction": by_fleet([0.6, 1.0]),
        "f_before_spawning": by_fleet([0.1, 0.7]),
        "body_weight": by_age(WEIGHT),
        "pressure_ages": (4, 6),
    }


def test_each_fleet_lands_discards_and_fishes_before_spawning_in_its_own_way():
    more = ["biomass", "landings", "discards", "f_landings", "second_age"]
    found = forecast(invented(two_fleets), series=more, f_weights=np.arange(8), draws=0)
    n, f = NUMBERS[-1], F[-1] * SHARES * SELECTIVITY
    z = f.sum(axis=0) + 0.2
    weight = (n * f / z * (1 - np.exp(-z))) @ WEIGHT
    catch, landings = weight * [1, 1.3], weight * [0.6 * 1.1, 1.3]
    fleets = found.fleets.query("year == 2006").pivot(index="fleet", columns="series")["estimate"]
    expected = np.transpose([catch, landings, catch - landings, f[:, 3:6].mean(axis=1)])
    np.testing.assert_allclose(
        fleets.loc[["trawl", "net"], ["catch", "landings", "discards", "f"]], expected, atol=1e-10
    )
    assert {name: x.item() for name, x in found.draws.isel(year=0).items()} == pytest.approx(
        {
            "ssb": n * np.exp(-0.1 * f[0] - 0.7 * f[1]) @ FECUNDITY,
            "recruitment": n[0],
            "f": F[-1],
            "catch": catch.sum(),
            "biomass": n @ WEIGHT,
            "landings": landings.sum(),
            "discards": (catch - landings).sum(),
            "f_landings": f[:, 3:6].mean(axis=1) @ [0.6, 1],
            "weighted_f": f.sum(axis=0) @ np.arange(8),
            "second_age": n[1],
        }
    )
    assert "forecast_by_fleet" in found.tables() and len(found.digests()) == 2


def test_fleets_walk_apart_by_their_own_steps():
    steps = np.einsum("fg,ab->fagb", np.diag([0.09, 0.0]), np.ones((8, 8)))
    walk = xr.DataArray(steps, dims=("fleet", "age", "other_fleet", "other_age"))
    found = forecast(invented(lambda s: two_fleets(s) | {"fishing_steps": walk}), draws=4000)
    f = found.fleets.query("year == 2007 and series == 'f'").set_index("fleet")
    assert f["se"]["net"] < 1e-7
    assert np.log(f["upper"] / f["lower"])["trawl"] == pytest.approx(2 * 1.96 * 0.3, rel=0.05)


@pytest.mark.parametrize("estimate", ["median", "mean"])
@pytest.mark.parametrize("meet", ["each", "centre"])
def test_targets_are_met_by_each_draw_or_by_their_centre(meet, estimate):
    fit = invented(lambda sites: two_fleets(sites) | {"survival_sd": 0.1}, size=SIZES)
    targets = {"landings": {2006: 400}, "next_ssb": {2007: 2000}, "catch": {2008: 500}}
    targets |= {"weighted_f": {2009: 4}, "exact_catch": {2010: 300}, "f_step": {2011: 0.5}}
    options = {"meet": meet, "estimate": estimate, "f_weights": np.arange(8), "draws": 51}
    draws = forecast(fit, years=5, **targets, **options).draws
    for name, year, value in [
        ("landings", 2006, 400),
        ("ssb", 2008, 2000),
        ("catch", 2008, 500),
        ("weighted_f", 2009, 4),
    ]:
        found = draws[name].sel(year=year).values
        np.testing.assert_allclose(found if meet == "each" else getattr(np, estimate)(found), value)
    assert (np.ptp(draws["f"].sel(year=2008).values) < 1e-12) == (meet == "centre")
    np.testing.assert_allclose(draws["catch"].sel(year=2010), 300)
    np.testing.assert_allclose(draws["f"].sel(year=2011), 0.5 * draws["f"].sel(year=2010))


@pytest.mark.parametrize("before", [0.0, 0.5])
def test_the_rule_lowers_each_draws_f_in_proportion_to_its_ssb(before):
    fit = invented({"f_before_spawning": before}, size=SIZES)
    draws = forecast(with_advice(fit, fmsy=0.25, btrigger=2900), f="rule", draws=51).draws
    f, ssb = draws["f"][1:].values, draws["ssb"][1:].values
    assert ssb.min() < 2900 < ssb.max()
    np.testing.assert_allclose(f, 0.25 * np.minimum(ssb / 2900, 1), rtol=1e-9)


def test_an_ssb_out_of_reach_closes_the_fishery_and_says_so():
    found = forecast(invented(), years=1, next_ssb=1e6, draws=0)
    assert found.draws["f"][1] == 0 and "out of reach" in found.notes[-1]


def test_a_modelled_table_carries_on_unless_the_observed_one_is_wanted():
    def yearly(values):
        return xr.DataArray(values, {"year": YEARS[0] + np.arange(len(values))})

    fields = {
        "natural_mortality": yearly([0.2] * 6),
        "projected": {"natural_mortality": yearly([0.2] * 6 + [0.4, 0.5])},
        "observed": {"natural_mortality": yearly([0.9, 0.1, 0.1, 0.1, 0.1, 0.6])},
    }

    def mortality(**options):
        options |= {"f": dict.fromkeys(range(2006, 2010), 0), "series": "second_age", "draws": 0}
        draws = forecast(invented(fields), **options).draws
        return np.log(draws["recruitment"][:-1].values / draws["second_age"][1:].values).ravel()

    assert mortality() == pytest.approx([0.4, 0.5, 0.5])
    assert mortality(observed=["natural_mortality"]) == pytest.approx([0.2] * 3)
    assert mortality(observed="natural_mortality", average=[2001, 2002]) == pytest.approx([0.5] * 3)


def test_the_noise_in_survival_has_the_mean_that_the_model_gives_it():
    fit = invented({"survival_sd": 0.3, "survival_shift": -0.045})
    found = forecast(fit, years=1, series="second_age", estimate="mean", draws=20000).table
    expected = NUMBERS[-1, 0] * np.exp(-0.2 - 0.1 * F[-1])
    assert found["estimate"].iloc[-1] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"f": "rule"}, "needs MSY Btrigger"),
        ({"next_ssb": "Bpa"}, "advice.bpa"),
        ({"weighted_f": 1}, "no weights"),
        ({"selectivity": [1, 2]}, "2 values for the ages 1 to 8"),
        ({"selectivity": [0] * 8}, "is 0 at all"),
        ({"selectivity": [1] * 8, "selectivity_years": 3}, "both given"),
        ({"average": [1990]}, "from 2001 to 2006"),
        ({"recruitment_years": []}, "no years"),
        ({"base_year": 2007}, "from 2001 to 2006"),
        ({"series": ["landing"]}, "Did you mean landings"),
        ({"series": ["biomass"]}, "no weights for total biomass"),
        ({"observed": ["maturity"]}, "not a table that this fit models"),
        ({"meet": "all"}, "each or centre"),
    ],
)
def test_bad_options_are_explained(options, words):
    with pytest.raises(zoo.InputError, match=words):
        forecast(invented(), **options)
