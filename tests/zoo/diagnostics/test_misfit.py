"""The correlation of residuals between ages, on simulated residuals."""

import numpy as np
import pandas as pd
import pytest

from zoo.diagnostics import misfit
from zoo.diagnostics.shown import Shown

YEARS, AGES = 40, 5


def residuals(correlation, seed):
    lags = np.abs(np.subtract.outer(*[np.arange(AGES)] * 2))
    values = np.random.default_rng(seed).multivariate_normal([0] * AGES, correlation**lags, YEARS)
    year, age = np.indices(values.shape).reshape(2, -1)
    columns = {"year": year + 1980, "age": age + 1, "residual": values.ravel()}
    return values, pd.DataFrame(columns).assign(fleet="Trawl", kind="index", site="trawl")


def test_errors_that_ages_share_are_measured_and_flagged(fitted):
    values, frame = residuals(0.6, 0)
    found = misfit._concluded(Shown.of(fitted), [frame], [])
    table = found.tables()["between_ages"]
    expected = np.corrcoef(values.T)[table["age"] - 1, table["other_age"] - 1]
    np.testing.assert_allclose(table["correlation"], expected)
    assert len(table) == 10 and found.flagged and "neighbours" in found.notes[0]
    assert len(found.plots()["between_ages"].axes[0].texts) == 10


def test_independent_ages_raise_one_false_alarm_in_twenty():
    tables = (pd.DataFrame(residuals(0.0, seed)[0]) for seed in range(400))
    p = np.array([misfit._neighbours_test(table) for table in tables])
    assert (p < 0.05).mean() == pytest.approx(0.05, abs=0.03)
