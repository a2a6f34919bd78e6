"""Zeros and gaps that leave part of a stock unknown are named, and never pass for a result."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from invented import unfitted

import zoo
from zoo.models import gaps

EXAMPLES = ["example-sam", "example-spam", "example-cod-growth"]


def edited(name, edit):
    stock = zoo.load(name)
    data = stock.data.copy(deep=True)
    edit(data)
    return zoo.Assessment(stock.family, name, data, stock.chosen)


def new_notes(name, edit):
    before, after = (
        s.family.notes(s.data, s.settings) for s in (zoo.load(name), edited(name, edit))
    )
    return [note for note in after if note not in before]


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.integers(0, 2**31), st.booleans())
def test_a_cohort_is_named_unless_a_walk_along_it_meets_an_observation(seed, plus_group):
    seen = np.random.default_rng(seed).random((3, 4)) < 0.3
    data = xr.Dataset(coords={"year": [2001, 2002, 2003], "age": [0, 1, 2, 3]})
    note = " ".join(gaps.unseen_cohorts(data, seen, plus_group=plus_group))
    for age in range(4):
        path = [(y, age + y) for y in range(3) if not y or age + y < 4 - plus_group]
        assert (f"age {age} in 2001" in note) != any(seen[cell] for cell in path)


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_first_year_state_without_data_is_named(name):
    def edit(data):
        if "observed" in data:
            data["observed"][:, 0, -2] = np.nan
        else:
            first = data["cruise_year"].values == data["year"].values[0]
            data["catch"][0], data["index"].values[first] = np.nan, 5.0
            data["index"].values[first, -2] = 0.0

    data = zoo.load(name).data
    [note] = new_notes(name, edit)
    assert f"fish of age {data['age'].values[-2]} in {data['year'].values[0]} has no data" in note


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_stock_that_never_matures_is_named(name):
    [note] = new_notes(name, lambda data: data["maturity"].values.fill(0))
    assert note.startswith("Maturity is 0 at every age in every year")


@pytest.mark.parametrize("name", EXAMPLES[:2])
def test_weights_of_zero_are_named(name):
    def edit(data):
        data["stock_weight"].loc[2010] = 0
        data["stock_weight"].loc[2012, 5] = data["catch_weight"].loc[2014, 3] = 0

    whole_year, one_age, catch = new_notes(name, edit)
    assert "every mature age in 2010," in whole_year
    assert "of age 5 in 2012." in one_age and "age 3 in 2014." in catch


def test_sams_catch_is_filled_in_at_an_age_and_has_no_value_in_a_year_without_weights():
    def edit(data):
        data["observed"].loc[data["fleet"][0], [2003, 2004]] = np.nan
        data["catch_weight"].loc[2003], data["catch_weight"].loc[2004] = np.nan, 0
        data["catch_weight"].loc[2008, 2] = 0
        data["observed"].loc[data["fleet"][0], [2009, 2010], 2] = np.nan
        data["catch_weight"].loc[[2009, 2010], 2] = [np.nan, 0]

    stock = edited("example-sam", edit)
    found, weight = unfitted(stock).estimate, stock.data["catch_weight"].copy()
    weight.loc[[2008, 2009], 2] = weight.where(weight > 0).sel(age=2).mean()
    weight.loc[2004] = np.nan
    f = found["fishing_mortality"]
    z = f + stock.data["natural_mortality"].values
    want = (found["numbers"] * f / z * (1 - np.exp(-z)) * weight.values).sum(axis=1)
    np.testing.assert_allclose(found["catch"], want)
    none, filled, zero = new_notes("example-sam", edit)
    assert "2003, 2004" in none and "age 2 in 2008, age 2 in 2009." in filled
    assert "age 2 in 2010." in zero


def test_cod_growth_says_where_its_catch_is_not_from_data():
    def edit(data):
        data["observed"].loc[data["fleet"][0], 2003] = np.nan

    [note] = new_notes("example-cod-growth", edit)
    assert note.startswith("The catch is unknown in 2003")
