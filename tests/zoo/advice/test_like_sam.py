"""SAM's own forecasts of North Sea cod, and its conventions where it has no reference."""

import numpy as np
import pytest
import xarray as xr
from invented import MATURITY, NUMBERS, SELECTIVITY, WEIGHT, F, by_age, invented
from support import reference

import zoo
from zoo.advice import forecast

TARGETS = {
    "fscale": "f_step",
    "fval": "f",
    "cwF": "weighted_f",
    "catchval": "catch",
    "catchval.exact": "exact_catch",
    "landval": "landings",
    "nextssb": "next_ssb",
}
OPTIONS = {
    "customWeights": "f_weights",
    "customSel": "selectivity",
    "overwriteSelYears": "selectivity_years",
    "year.base": "base_year",
    "ave.years": "average",
    "rec.years": "recruitment_years",
    "processNoiseF": "f_noise",
    "estimate": "estimate",
}
RESULTS = {
    "fbar": "f",
    "tsb": "biomass",
    "cwF": "weighted_f",
    "fbar_landings": "f_landings",
    "fbar_discards": "f_discards",
}
MORE = ["biomass", "landings", "discards", "f_landings", "f_discards", "second_age"]


@pytest.fixture(scope="module")
def cod(shared):
    return zoo.load("nscod").fit()


def run(fit, scenario):
    """Each result's name, SAM's values, and our table of it."""
    settings, results = scenario["settings"], dict(scenario["results"])
    years = results.pop("year")
    options = {ours: settings[sams] for sams, ours in OPTIONS.items() if sams in settings}
    for sams in TARGETS.keys() & settings.keys():
        options[TARGETS[sams]] = dict(zip(years, settings[sams], strict=True))
    draws = settings.get("nosim", 0)
    found = forecast(fit, like_sam=True, years=len(years) - 1, series=MORE, draws=draws, **options)
    names = RESULTS | ({"recruitment": "second_age"} if settings.get("lagR") else {})
    for name, expected in results.items():
        yield name, expected, found.table[found.table["series"] == names.get(name, name)]


def test_every_deterministic_forecast_matches(cod):
    case = reference("sam-full", "nscod-forecast-deterministic")
    for scenario in case["scenarios"]:
        for name, expected, rows in run(cod, scenario):
            where = f"{name} in {scenario['name']}"
            np.testing.assert_allclose(
                rows["estimate"], expected, case["tolerance"]["relative"], err_msg=where
            )


def test_every_stochastic_forecast_matches(cod):
    for scenario in reference("sam-full", "nscod-forecast-stochastic")["scenarios"]:
        for name, expected, rows in run(cod, scenario):
            allowed, where = scenario["tolerance"][name], f"{name} in {scenario['name']}"
            for ours, sams in {"estimate": "estimate", "lower": "low", "upper": "high"}.items():
                tolerance = allowed.get(sams, allowed["low_and_high"])
                np.testing.assert_allclose(rows[ours], expected[sams], tolerance, err_msg=where)


def test_ages_that_share_a_state_pool_an_imposed_selectivity_but_survive_by_it():
    state, given = np.array([0, 1, 2, 3, 4, 5, 6, 6]), np.array([1, 2, 3, 4, 4, 4, 2, 6.0])
    steps = xr.DataArray(0.01 * np.eye(7)[state][:, state], dims=("age", "other_age"))
    fit = invented({"fishing_steps": steps, "pressure_ages": (4, 6), "plus_group": False})
    found = forecast(fit, like_sam=True, selectivity=given, years=1, draws=0).draws.isel(draw=0)
    alive = NUMBERS[-1] * np.exp(-0.2 - F[-1] * given / 4)
    n = np.array([NUMBERS[:, 0].mean(), *alive[:-2], alive[-2:].sum()])  # always a plus group
    f = F[-1] * np.array([1, 2, 3, 4, 4, 4, 4, 4]) / 4
    assert found["ssb"][1] == pytest.approx(n @ (WEIGHT * MATURITY))
    assert found["catch"][1] == pytest.approx(n * f / (f + 0.2) * -np.expm1(-f - 0.2) @ WEIGHT)

    own = forecast(fit, selectivity=given, years=1, draws=0).draws.isel(draw=0)
    alive = NUMBERS[-1] * np.exp(-0.2 - F[-1] * SELECTIVITY)
    assert own["ssb"][1] == pytest.approx(np.append(n[0], alive[:-1]) @ (WEIGHT * MATURITY))


def test_an_age_without_a_state_stays_unfished_under_an_imposed_selectivity():
    def fields(sites):
        f = sites["f"] * by_age(np.append(0, SELECTIVITY[1:]))
        steps = xr.DataArray(np.full((8, 8), 0.01), dims=("age", "other_age"))
        return {"fishing_mortality": f, "fishing_steps": steps, "pressure_ages": (4, 6)}

    options = {"selectivity": np.ones(8), "f_weights": np.ones(8), "draws": 0}
    found = forecast(invented(fields), like_sam=True, **options).draws
    np.testing.assert_allclose(found["weighted_f"][1:], 7 * F[-1])


def test_the_noise_of_every_draw_is_that_of_the_estimates():
    fit = invented(lambda sites: {"survival_sd": sites["m"]}, m=np.linspace(0.01, 0.39, 50))
    logs = np.log(forecast(fit, like_sam=True, series="second_age", draws=4001).draws["second_age"])
    # Each draw keeps its own M, which is uniform, and has a noise of 0.2.
    assert logs[1].std() == pytest.approx(np.hypot(0.2, np.linspace(0.01, 0.39, 50).std()), 0.035)
