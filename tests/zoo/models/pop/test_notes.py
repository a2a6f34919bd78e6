"""Zeros that the model takes as real are named."""

import pytest

import zoo


@pytest.mark.parametrize(
    ("variable", "cells", "words"),
    [
        ("weight", (1, [6, 8]), "The male weight is 0 at age 7, 9,"),
        ("maturity", 14, "The maturity is 0 at age 15,"),
        ("maturity", slice(None), "No age has both a maturity"),
    ],
)
def test_zeros_are_named(variable, cells, words):
    stock = zoo.load("example-pop")
    assert stock.family.notes(stock.data, stock.settings) == []
    data = stock.data.copy(deep=True)
    data[variable].values[cells] = 0.0
    (note,) = stock.family.notes(data, stock.settings)
    assert words in note
