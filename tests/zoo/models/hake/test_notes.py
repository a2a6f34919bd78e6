"""Zeros and gaps that the model takes as real are named."""

import numpy as np
import pytest

import zoo


def new_notes(variable, cells, value):
    stock = zoo.load("example-hake")
    data = stock.data.copy(deep=True)
    data[variable].loc[cells] = value
    return stock.family.notes(data, stock.settings)[2:]


@pytest.mark.parametrize(
    ("variable", "cells", "value", "words"),
    [
        ("weight", {"fleet": "Fishery", "year": [2019, 2020], "age": 1}, 0, "age 1 in 2019, 2020."),
        ("weight", {"fleet": "Fishery", "age": 10}, 0, "weight of Fishery has zeros at age 10"),
        ("fecundity", {"year": 2000, "age": 7}, 0, "fecundity has zeros at age 7 in 2000."),
        ("fecundity", {}, 0, "No fish is mature in 1991"),
        ("catch", {"fleet": "Fishery", "year": 2004}, np.nan, "Fishery is unknown in 2004,"),
    ],
)
def test_they_are_named(variable, cells, value, words):
    (note,) = new_notes(variable, cells, value)
    assert words in note


def test_a_zero_at_an_age_that_the_fleet_does_not_select_is_no_fault():
    assert new_notes("weight", {"fleet": "Survey", "age": 1}, 0) == []
