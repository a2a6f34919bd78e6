"""SPAM on 3Ps cod, against the original program.

The objective has many local minima, and each reference is one of them. From the default start the
top model must reach its reference, and the others theirs or a lower one.
"""

import numpy as np
import pytest
from support import assert_matches, reference

import zoo
from inference import Laplace, LaplaceObjective
from inference.marginal.objective import Marginal
from inference.model.joint import Joint

OTHERS = [
    "cod-3ps-independent",
    "cod-3ps-ar1-ricker",
    "cod-3ps-tight-beverton-holt",
    pytest.param("cod-3ps-final", marks=pytest.mark.slow),
]


def load(expected, **changes):
    settings = {name: value for name, value in expected["config"].items() if name != "data"}
    return zoo.load("cod-3ps", settings=settings | changes)


def by_our_names(stock, values):
    return {name if name in stock.parameters else f"{name}_all": v for name, v in values.items()}


def errors_by_long_steps(fit):
    """Standard errors as R's ``optimHess`` gives them, by central differences over 0.001.

    That step is too long for the top model, two of whose errors it makes about 3% too large.
    """
    joint = Joint(fit.problem.replace(start={n: fit.estimate[n] for n in fit.problem.start}))
    marginal, inside = Marginal(joint), ~np.isin(joint.fixed.labels, fit.verdict.boundary)
    point, steps = marginal.at(joint.start[0]), 1e-3 * np.eye(len(inside))[inside]
    up, down = (
        np.array([marginal.at(point.theta + side * step, point).gradient[inside] for step in steps])
        for side in (1, -1)
    )
    hessian, errors = (up - down) / 2e-3, np.full(len(inside), np.nan)
    errors[inside] = np.sqrt(np.diag(np.linalg.inv((hessian + hessian.T) / 2)))
    return joint.fixed.packing.unpack(joint.fixed.expand(errors))


def assert_same_optimum(result, expected, errors=None):
    summary = result.summary()
    assert result.converged
    assert result.objective == pytest.approx(expected["objective"], abs=1e-4)
    counts = [result.fit.statistics[name] for name in ("n_fixed", "n_random", "n_observations")]
    assert counts == [expected["n_fixed"], expected["n_random"], 1482]
    for name, values in expected["series"].items():
        ours = summary["series"][name]
        assert ours["year"] == values["year"]
        assert_matches(name, ours["estimate"], ours["se"], values)
    boundary = []
    for name, values in by_our_names(result.assessment, expected["parameters"]).items():
        estimate, se = result.estimate[name], (errors or result.se)[name]
        edge, theirs = np.array(values["se"]) > 100, {k: np.array(v) for k, v in values.items()}
        assert_matches(name, estimate[~edge], se[~edge], {k: v[~edge] for k, v in theirs.items()})
        np.testing.assert_allclose(np.tanh(estimate[edge]), np.tanh(theirs["estimate"][edge]), 1e-3)
        boundary += [f"{name}[{at}]" for at in np.flatnonzero(edge)]
    assert sorted(result.verdict.boundary) == sorted(boundary)


def test_the_named_stock_gives_the_reports_top_model(shared):
    result = zoo.load("cod-3ps").fit()
    assert_same_optimum(result, reference("spam", "cod-3ps"), errors_by_long_steps(result.fit))


@pytest.mark.parametrize("case", ["cod-3ps", *OTHERS])
def test_the_objective_and_its_gradient_match_at_the_checkpoint(shared, case):
    expected = reference("spam", case)
    stock, checkpoint = load(expected), expected["checkpoint"]
    objective = LaplaceObjective(stock.problem)
    value, gradient = objective(objective.vector(by_our_names(stock, checkpoint["parameters"])))
    assert value == pytest.approx(checkpoint["objective"], abs=1e-5)
    for name, slope in by_our_names(stock, checkpoint["gradient"]).items():
        ours = gradient[[label.startswith(f"{name}[") for label in objective.names]]
        np.testing.assert_allclose(ours, slope, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("case", OTHERS)
def test_the_default_start_reaches_the_reference_or_a_lower_optimum(shared, case):
    expected = reference("spam", case)
    result = load(expected).fit()
    assert result.converged
    assert result.objective < expected["objective"] + 1e-4


@pytest.mark.parametrize("case", OTHERS)
def test_the_programs_agree_at_the_references_own_estimates(shared, case):
    expected = reference("spam", case)
    stock = load(expected)
    theirs = by_our_names(stock, {k: v["estimate"] for k, v in expected["parameters"].items()})
    fit = Laplace().fit(stock.with_settings(start=theirs).problem)
    assert_same_optimum(zoo.AssessmentFit(stock, fit), expected)


@pytest.mark.slow
def test_softer_bounds_lead_below_the_top_models_reference(shared):
    expected = reference("spam", "cod-3ps")
    result = load(expected, soften=True).fit()
    assert result.converged and result.objective < expected["objective"] - 5
