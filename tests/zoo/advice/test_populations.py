"""Each family's `population` must describe the stock that its own model follows."""

import numpy as np
import pytest

import zoo
from zoo.advice import catch_options, forecast, reference_points
from zoo.advice.draws import estimated
from zoo.advice.stock import CELL
from zoo.assessment import stocks

EXAMPLES = [name for name, stock in stocks.stocks().items() if stock.simulated]


@pytest.fixture(scope="module", params=EXAMPLES)
def fit(request):
    return zoo.load(request.param).fit()


def test_the_population_gives_the_models_own_ssb_and_survivors(fit):
    stock = estimated(fit)
    numbers = stock.array(stock.population.numbers, "year", *CELL)
    f = stock.array(stock.population.fishing_mortality, "year", "fleet", *CELL)
    spread = stock.array(stock.population.survival_sd, *CELL)
    for at in (0, len(numbers) // 2, len(numbers) - 2):
        life = stock.conditions(1, at=at)
        np.testing.assert_allclose(life.ssb(numbers[at], f[at]), stock.ssb[at], rtol=1e-9)
        error = np.abs(np.log(life.older(numbers[at], f[at])[..., 1:] / numbers[at + 1, ..., 1:]))
        assert error.max() <= 1e-9 + 4 * spread[..., -1].max()


def test_more_fishing_leaves_fewer_spawners(fit):
    points = reference_points(fit, draws=0).estimate
    assert 0 < points["F40%"] < points["F35%"] and points["SSB0"] > points["SSB40%"] >= 0
    table = catch_options(fit, f=[0, "F40%", "F35%"], draws=50).table
    assert list(table.index) == ["F = 0", "F40%", "F35%"]
    assert np.all(np.diff(table["ssb"]) < 0) and np.all(table["ssb_lower"] < table["ssb_upper"])


def test_a_forecast_starts_from_the_fits_own_uncertainty(fit):
    start = forecast(fit).draws["ssb"].isel(year=0)
    own = fit.fit.labelled("ssb").sel(year=start["year"])
    spread = float(own["se"] / own["estimate"])
    for share, column in {0.025: "lower", 0.5: "estimate", 0.975: "upper"}.items():
        assert abs(np.log(start.quantile(share) / own[column])) < 0.5 * spread
