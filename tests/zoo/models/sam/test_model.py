"""SAM on its simulated example: predictions of gaps, simulation, and reuse of compiled code."""

import jax
import numpy as np
import pytest
from scipy import stats

import zoo
from inference.compiler.programs import tally
from zoo import diagnostics


@pytest.fixture(scope="module")
def fitted():
    return zoo.load("example-sam").fit()


def test_a_gap_is_predicted_where_filling_it_would_cost_least(fitted):
    """The marginal likelihood, as a function of one missing value, is its predictive density."""
    stock, gap = fitted.assessment, fitted.tables()["missing"].iloc[1]
    held = {name: fitted.estimate[name] for name in stock.parameters if name[:3] in ("log", "itr")}
    logs, objectives = np.log(gap["estimate"]) + np.array([-0.2, 0, 0.2]), []
    for value in np.exp(logs):
        data = stock.data.copy(deep=True)
        data["observed"].loc[gap["fleet"], gap["year"], gap["age"]] = value
        filled = zoo.Assessment(stock.family, "filled", data, stock.settings)
        objectives.append(filled.with_settings(hold=held).fit().objective)
    bend, slope, _ = np.polyfit(logs, objectives, 2)
    assert -slope / (2 * bend) == pytest.approx(logs[1], abs=0.01)
    assert (2 * bend) ** -0.5 == pytest.approx(gap["se_log"], rel=0.04)


def test_simulated_data_follow_baranov_and_the_survey_equation(fitted):
    drawn = fitted.simulate(seed=4)
    truth, data = drawn.truth, drawn.data
    n, f = truth["numbers"], truth["fishing_mortality"]
    z, sd = f + data["natural_mortality"].values, np.exp(truth["logSdLogObs"])
    q = np.exp(truth["logFpar"][[0, 1, 2, 3, 3]])
    expected = n * f / z * (1 - np.exp(-z)), q * (n * np.exp(-0.25 * z))[:, :5]
    for fleet, mean in enumerate(expected):
        errors = np.log(data["observed"].values[fleet, :, : mean.shape[1]] / mean) / sd[fleet]
        assert stats.kstest(errors.ravel(), "norm").pvalue > 0.01
    assert (data["observed"].isnull() == fitted.assessment.data["observed"].isnull()).all()


def test_refits_peels_and_replicates_compile_nothing(fitted):
    drawn, compiled = fitted.simulate(seed=1), []

    def listen(event, seconds, **details):
        if event.endswith("backend_compile_duration"):
            compiled.append(details)

    zoo.study(fitted, 1, workers=1)
    diagnostics.retrospective(fitted, peels=1, workers=1)
    before = tally.copy()
    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        assert drawn.fit().converged
        assert diagnostics.retrospective(fitted, peels=3, workers=1).converged
        assert zoo.study(fitted, 3, seed=2, workers=1).converged
        assert (tally, compiled) == (before, [])
        jax.jit(lambda x: x + 1)(1.0)
        assert compiled
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
