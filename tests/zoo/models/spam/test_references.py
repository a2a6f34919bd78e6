"""SPAM on 3Ps cod, against the original program.

The objective has many local minima, and each reference is one of them. The two programs must agree
there, and our default search must end no higher.
"""

import numpy as np
import pytest
from support import assert_matches, reference

import zoo
from inference import Laplace, LaplaceObjective
from inference.marginal.objective import Marginal
from inference.model.joint import Joint

OTHERS = [f"cod-3ps-{end}" for end in ("independent", "ar1-ricker", "tight-beverton-holt", "final")]
LOWEST_KNOWN = 2048.74  # of the top model, whose published minimum is 2056.201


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


@pytest.mark.parametrize("case", ["cod-3ps", *OTHERS])
def test_the_programs_agree_at_the_references_own_estimates(shared, case):
    """No step is taken, so this is no fit. The verdict shows that it is a minimum of ours too."""
    expected = reference("spam", case)
    stock = load(expected)
    theirs = by_our_names(stock, {k: v["estimate"] for k, v in expected["parameters"].items()})
    result = stock.with_settings(start=theirs).fit(Laplace(max_iterations=0))
    errors = errors_by_long_steps(result.fit) if case == "cod-3ps" else None
    assert_same_optimum(result, expected, errors)


def test_the_named_stock_ends_below_the_published_minimum_and_says_what_else_it_found(shared):
    result = zoo.load("cod-3ps").fit()
    assert result.converged and result.objective <= LOWEST_KNOWN
    table, summary = result.tables()["minima"], result.summary()
    assert len(table) == summary["statistics"]["minima"] > 1
    assert table["objective"].is_monotonic_increasing
    assert table["last_ssb"][0] == pytest.approx(result.estimate["ssb"][-1])
    assert summary["minima"]["last_ssb"] == table["last_ssb"].tolist()
    spread = (table["last_ssb"] / table["last_ssb"][0] - 1).abs().max()
    assert f"{len(table)} minima" in summary["notes"][0] and f"{spread:.1%}" in summary["notes"][0]


@pytest.mark.slow
def test_it_still_does_with_its_start_moved(shared):
    stock = zoo.load("cod-3ps")
    moved = {name: np.add(value, 1e-3).tolist() for name, value in stock.problem.start.items()}
    result = stock.with_settings(start=moved).fit()
    assert result.converged and result.objective <= LOWEST_KNOWN


@pytest.mark.slow
@pytest.mark.parametrize("case", OTHERS)
def test_the_default_search_ends_no_higher_than_the_reference(shared, case):
    expected = reference("spam", case)
    result = load(expected).fit()
    assert result.converged and result.objective < expected["objective"] + 1e-4
