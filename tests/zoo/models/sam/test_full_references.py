"""SAM's further options on real stocks, against the original program."""

import numpy as np
import pytest
from sam_references import CASES, read, stock_of
from support import SHARED, assert_matches

from inference import Laplace, LaplaceObjective
from zoo.models.sam import fbar
from zoo.models.sam.coverage import covered

KNOWN = (SHARED / "reference" / "sam-full").is_dir()
VARIATIONS = {each["name"]: each for each in read("sam-full/options")["options"]} if KNOWN else {}
# Compiling is dear. CI holds every option to its equations in test_by_hand.py, and these to SAM.
IN_CI = {
    "checkpoint": ("mackerel-tags", "white-hake"),
    "fit": ("mackerel-tags", "white-hake"),
    "variation": ("corFlag-3",),
}
LOWER = ("nsas-components", "wbss-summed")
"""Our fits of these end below SAM's, which began from starts of its own."""
NOISY = "nscod-indices"
"""One of its sds is about 2e-6, even at the checkpoint, where rounding moves the objective by 1e-4.
SAM's differences of the gradient are spoilt by that, and give one parameter no standard error."""


def marked(names, kind):
    return [pytest.param(n, marks=() if n in IN_CI[kind] else pytest.mark.slow) for n in names]


def assert_agrees_at(stock, point):
    objective = LaplaceObjective(stock.problem)
    value, gradient = objective(objective.vector(point["parameters"]))
    assert value == pytest.approx(point["objective"], abs=1e-5)
    for name, slopes in point["gradient"].items():
        ours = gradient[[label.startswith(f"{name}[") for label in objective.names]]
        held = np.broadcast_to(
            stock.problem.hold.get(name, np.nan), np.size(point["parameters"][name])
        )
        free, slopes = np.isnan(held), np.array(slopes, dtype=float).ravel()
        slopes = slopes[free] if len(slopes) == len(free) else slopes
        # A bounded parameter is on another scale here.
        values = np.ravel(point["parameters"][name])[free]
        support = stock.problem.args[0]["priors"][name].support.base_constraint
        low, high = (
            getattr(support, "lower_bound", -np.inf),
            getattr(support, "upper_bound", np.inf),
        )
        inverse = 1 / (values - low) + 1 / (high - values)
        np.testing.assert_allclose(
            ours * np.where(inverse, inverse, 1), slopes, 1e-4, 1e-4, err_msg=name
        )


@pytest.mark.parametrize("case", CASES)
def test_sams_rule_for_the_ages_of_mean_f(shared, case):
    stock = stock_of(f"sam-full/{case}")
    ours = fbar.by_sams_rule(stock.data, covered(stock.data, stock.settings))
    assert ours == read(f"sam-full/{case}")["default_fbar_range"]


@pytest.mark.parametrize("case", marked([c for c in CASES if c != NOISY], "checkpoint"))
def test_the_checkpoint(shared, case):
    assert_agrees_at(stock_of(f"sam-full/{case}"), read(f"sam-full/{case}")["checkpoint"])


@pytest.mark.parametrize("name", marked(VARIATIONS, "variation"))
def test_a_variation(shared, name):
    assert_agrees_at(stock_of(VARIATIONS[name]["base"], VARIATIONS[name]), VARIATIONS[name])


@pytest.mark.parametrize("case", marked(CASES, "fit"))
def test_the_fit_from_our_own_starts(shared, case):
    expected, result = read(f"sam-full/{case}"), stock_of(f"sam-full/{case}").fit()
    assert result.converged
    if case in LOWER:
        assert result.objective < expected["objective"] + 1e-4
        there = {name: values["estimate"] for name, values in expected["parameters"].items()}
        result = result.assessment.with_settings(start=there).fit(Laplace(max_iterations=0))
    summary = result.summary()
    assert result.objective == pytest.approx(expected["objective"], abs=1e-4)
    assert result.fit.statistics["n_fixed"] == expected["n_fixed"]
    if case == NOISY:
        for name, values in expected["series"].items():
            np.testing.assert_allclose(
                summary["series"][name]["estimate"], values["estimate"], 1e-3
            )
        return
    if "catch_by_fleet" in expected:
        np.testing.assert_allclose(
            result.estimate["catch_by_fleet"], expected["catch_by_fleet"], 1e-3
        )
    if shares := expected.get("component_shares"):
        np.testing.assert_allclose(result.estimate["component_share"].T, shares["share"], 1e-3)
    for name, values in expected["series"].items():
        ours = summary["series"][name]
        assert ours["year"] == values["year"]
        assert_matches(name, ours["estimate"], ours["se"], values)
    for name, values in expected["parameters"].items():
        inside = np.array(values["se"], dtype=float) < 100
        want = {key: np.array(values[key], dtype=float)[inside] for key in ("estimate", "se")}
        assert_matches(name, result.estimate[name][inside], result.se[name][inside], want)
