"""Routes to a start, on a tilted double well whose minima are known."""

import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest

from inference import Problem
from inference.marginal.continuation import approach, explore

LOWER, _, HIGHER = np.sort(np.roots([40, 0, -40, 1]))


def well(depth):
    x = numpyro.sample("x", dist.Normal())
    numpyro.factor("well", -10 * x**4 + depth * x**2 - x)


def problem(depth):
    return Problem(well, (np.array(depth),), flat="x", start={"x": 1.2})


def ends(hard, *rounds):
    return [found.start["x"] for found in approach(hard, rounds)]


def test_an_easier_problem_leads_to_the_lower_minimum_which_comes_first():
    hard = problem(20.0)
    direct, eased = [hard], [problem(0.0), hard]
    assert ends(hard, [direct, eased]) == pytest.approx([LOWER, HIGHER], abs=1e-3)
    assert ends(hard, [direct], [eased]) == pytest.approx([HIGHER, LOWER], abs=1e-3)


def test_a_route_that_fails_gives_way_to_the_next():
    hard, broken = problem(20.0), problem(np.nan)
    assert ends(hard, [[broken, hard]]) == [1.2]
    assert ends(hard, [[broken, hard]], [[hard]]) == pytest.approx([HIGHER], abs=1e-3)


def test_another_start_is_offered_only_if_it_ends_lower():
    hard, high, low = problem(20.0), {"x": HIGHER}, {"x": LOWER}
    found = explore(hard, high, [{"x": 1.5}, {"x": -0.5}, {"x": -2.0}], hops=0)
    assert [start["x"] for start in found] == pytest.approx([LOWER], abs=1e-3)
    assert explore(hard, low, [high], hops=2) == []


def test_hops_leave_a_shallow_minimum():
    lower, _, higher = np.sort(np.roots([40, 0, -8, 1]))
    found = explore(problem(4.0), {"x": higher}, [], hops=8)
    assert [start["x"] for start in found] == pytest.approx([lower], abs=1e-3)
