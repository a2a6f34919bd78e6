"""What differs between two assessments. Nothing is fitted, and the data are simulated."""

import numpy as np
import pytest

import zoo
from zoo.studies.differences import changed_settings, differences, spans


@pytest.fixture(scope="module")
def cod():
    return zoo.load("example-sam")


def with_data(stock, data):
    return zoo.Assessment(stock.family, stock.name, data, stock.chosen, True)


def test_an_assessment_does_not_differ_from_itself_or_by_how_it_is_searched(cod):
    other = cod.with_settings(start={"logFpar": -6}, nuts={"draws": 50}, advice={"blim": 1.0})
    assert differences(cod, other) == []


def test_settings_are_named_as_a_user_would_set_them(cod):
    other = cod.with_settings(hold={"logSdLogObs": -0.7})
    assert differences(cod, other) == [("setting", "hold.logSdLogObs", "-0.7 in place of none")]
    assert changed_settings(cod, other) == ["hold"]


@pytest.mark.parametrize("seed", range(5))
def test_revised_and_lost_values_are_counted_by_fleet(cod, seed):
    rng, data = np.random.default_rng(seed), cod.data.copy(deep=True)
    fleet = rng.integers(data.sizes["fleet"])
    table = data["observed"].values[fleet]
    cells = rng.permutation(np.argwhere(np.isfinite(table)))
    revised = cells[: rng.integers(2, 9)]
    table[tuple(revised.T)] *= 1.25
    table[tuple(cells[-1])] = np.nan
    years, what = data["year"].values, f"observed ({data['fleet'].values[fleet]})"
    when = spans(years[revised[:, 0]])
    assert differences(cod, with_data(cod, data)) == [
        ("data", what, f"lacks 1 value in {years[cells[-1][0]]}"),
        ("data", what, f"changes {len(revised)} values in {when}, by up to 25%"),
    ]


def test_tables_that_lack_the_same_year_share_a_row():
    pop = zoo.load("example-pop")
    last = int(pop.data["year"][-1])
    found = differences(with_data(pop, pop.data.isel(year=slice(-1))), pop)
    (row,) = [row for row in found if row[0] == "data"]
    assert row[1].startswith("catch") and row[2] == f"adds {last}"


def test_years_in_words():
    assert spans([2013, 1983, 2010, 2011, 2012]) == "1983, 2010 to 2013"
