"""R's constants are parsed, and nothing else is."""

import random

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from zoo.files.lowestoft.r_values import NotConstant, parse, written

NAN = np.nan


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("c(1, 2, 3, 4)", [1, 2, 3, 4]),
        ("1:4", [1, 2, 3, 4]),
        ("c(3:1,\n 5L, -.5e1, NA_real_)", [3, 2, 1, 5, -5, NAN]),
        ("c(a = 1L, `b c` = 2L)", [1, 2]),
        ("2", [2]),
        ("structure(1:6, .Dim = 2:3)", [[1, 3, 5], [2, 4, 6]]),
        (
            'structure(c(1, NA, 3, 4), dim = c(2L, 2L), dimnames = list(c("a", "b)"), NULL))',
            [[1, 3], [NAN, 4]],
        ),
        ("matrix(1:6, ncol = 3, byrow = TRUE)", [[1, 2, 3], [4, 5, 6]]),
        ("matrix(10, 2, 1)", [[10], [10]]),
        ("list(`2001` = matrix(1), `2002` = matrix(2))", [[[1]], [[2]]]),
    ],
)
def test_values_are_those_that_r_gives(text, value):
    assert_array_equal(parse(text), np.array(value, float), strict=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("seq(1, 4)", 'calls "seq"'),
        ("c(1, 2) + 1", "goes on"),
        ("c(1, 2", "ends too soon"),
        ("c(1 2)", "comma"),
        ("fleets", "not a number"),
        ("1e999", "not a number"),
        ("1:1e12", "more than"),
        ("matrix(1, 1e6, 1e6)", "more than"),
        ("1.5:3", "whole numbers"),
        ("matrix(1:5, 2, 2)", "do not fill"),
        ("c(" * 500, "nested"),
    ],
)
def test_anything_else_is_refused(text, cause):
    with pytest.raises(NotConstant, match=cause):
        parse(text)


def test_what_is_written_reads_back_exactly():
    rng = np.random.default_rng(0)
    for _ in range(50):
        shape = rng.integers(1, 7, rng.integers(1, 3))
        values = rng.normal(size=shape) * 10.0 ** rng.integers(-30, 30, shape)
        values[rng.random(shape) < 0.2] = NAN
        assert_array_equal(parse(written([values, values])), [values, values])
    assert parse(written('a "b" \\ c')) == 'a "b" \\ c'


def test_any_jumble_is_a_value_or_a_refusal():
    rng, refused = random.Random(0), 0
    words = [*'(),=:-"', "c(", "list(", "matrix(", "structure(", "dim=", "nrow=", "NULL", "NA"]
    words += ["1", "2,", "0", "3)", "'x'", ")", ".", "L", "1e308"]
    for _ in range(5000):
        try:
            assert isinstance(parse("".join(rng.choices(words, k=6))), np.ndarray | str | list)
        except NotConstant:
            refused += 1
    assert 0 < refused < 5000
