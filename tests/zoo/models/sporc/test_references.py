"""The two stocks that the original program fitted: first at a checkpoint, then from its start."""

import numpy as np
import pytest
from support import assert_matches, reference

import zoo
from inference import LaplaceObjective
from inference.model.joint import Joint

COMPONENTS = {
    "catch": ["log_catch", "catch_constant"],
    "F_dev": ["log_F_dev"],
    "index": ["log_index"],
    "M_prior": ["log_M"],
}


@pytest.fixture(scope="module", params=["ebs-pollock", "sablefish"])
def case(request, shared):
    return zoo.load(request.param), reference("sporc", request.param)


def free(expected):
    """The parameters of which the original estimates some element."""
    table = expected["config"]["parameters"]
    return {n: p for n, p in table.items() if any(i is not None for i in np.ravel(p["free_index"]))}


def ours(values, name, problem):
    """Values of the original in the shape of our site."""
    return np.array(values, dtype=float).reshape(np.shape(problem.start[name]))


def stated_start(stock, expected):
    return {name: ours(p["start"], name, stock.problem) for name, p in free(expected).items()}


def test_the_checkpoint(case):
    stock, expected = case
    problem, point, joint = stock.problem, expected["checkpoint"], Joint(stock.problem)
    values = {name: ours(point["parameters"][name], name, problem) for name in free(expected)}
    theta, u = joint.locate(values)
    found = joint.describe(theta, u)
    for component, want in point["components"].items():
        fleet, dot, part = component.rpartition(".")
        got = -sum(found["density", fleet + dot + site] for site in COMPONENTS.get(part, [part]))
        assert got == pytest.approx(want, abs=1e-6), component
    for name, want in (point["predicted"] | {n: point[n] for n in ("ssb", "recruitment")}).items():
        site = f"{name}_predicted" if "." in name else name
        np.testing.assert_allclose(found["value", site], want[0], rtol=1e-10, err_msg=name)
    for year, name in ((0, "numbers_first_year"), (-1, "numbers_last_year")):
        np.testing.assert_allclose(
            found["value", "numbers"][year].T, np.squeeze(point[name]), 1e-10
        )

    objective = LaplaceObjective(problem)
    value, gradient = objective(theta)
    assert value == pytest.approx(point["joint_nll"], abs=1e-6)
    assert len(gradient) == expected["n_fixed"]
    by_site = joint.fixed.packing.unpack(joint.fixed.expand(gradient))
    for name in values:
        want = np.nan_to_num(ours(point["gradient"][name], name, problem))
        np.testing.assert_allclose(by_site[name], want, rtol=1e-6, atol=1e-6, err_msg=name)
    at_start = objective(objective.vector(stated_start(stock, expected)))[0]
    assert at_start == pytest.approx(expected["objective_at_start"], rel=1e-9)


@pytest.mark.parametrize("start", ["stated", "default"])
def test_the_fit(case, start):
    stock, expected = case
    if start == "stated":
        stock = stock.with_settings(start=stated_start(stock, expected))
    fit = stock.fit()
    assert fit.converged
    assert fit.objective == pytest.approx(expected["objective"], abs=1e-4)
    for name in free(expected):
        want = expected["parameters"][name]
        want = want | {"se": np.nan_to_num(np.array(want["se"], dtype=float))}
        assert_matches(name, fit.estimate[name], fit.se[name], want)
    summary = fit.summary()["series"]
    for name, (want,) in expected["series"].items():
        assert summary[name]["year"] == want["year"]
        assert_matches(name, summary[name]["estimate"], summary[name]["se"], want)
