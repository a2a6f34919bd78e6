"""Each family's `population` must give sound advice. `test_agreement` checks its dynamics."""

import numpy as np
import pytest

import zoo
from zoo.advice import catch_options, forecast, long_term, reference_points, with_advice
from zoo.assessment import stocks

EXAMPLES = [name for name, stock in stocks.stocks().items() if stock.simulated]


@pytest.fixture(scope="module", params=EXAMPLES)
def fit(request):
    return zoo.load(request.param).fit()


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


def test_the_options_of_an_advice_sheet_are_met(fit):
    f = reference_points(fit, draws=0).estimate["F40%"]
    ssb = catch_options(fit, f=f, draws=0).table["ssb"].item()
    found = catch_options(
        with_advice(fit, fmsy=f, btrigger=3 * ssb), f="rule", ssb=0.8 * ssb, draws=21
    )
    rule, other = found.table.loc["MSY rule"], found.table.drop("MSY rule").iloc[0]
    assert rule["f"] == pytest.approx(f * rule["ssb_before"] / (3 * ssb))
    assert other["ssb"] == pytest.approx(0.8 * ssb)


def test_the_long_term_without_noise_stays_at_the_equilibrium(fit):
    points = reference_points(fit, draws=0)
    f = np.linspace(0, 0.8, 5) * points.estimate["F40%"]
    found, exact = long_term(fit, f=f, years=20, limit=0, draws=0).curves, points.equilibrium(f)
    np.testing.assert_allclose(found[["yield", "ssb"]], exact[["yield", "ssb"]], rtol=1e-8)
