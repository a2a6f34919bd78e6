"""Functional principal components, against least squares, the SVD and known curves."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import zoo
from zoo.assessment import stocks
from zoo.cli import main
from zoo.files.wide import read_at_age
from zoo.smoothing.fpca import decompose, local_linear

YEARS, AGES = np.arange(1981, 2021), np.arange(2, 13)
EXAMPLE = stocks.DATA / "examples" / "example-spam"


def table(values):
    return xr.DataArray(values, {"year": YEARS, "age": AGES})


def weights(ages=AGES):
    return 9 * (1 - np.exp(-0.2 * ages - 0.4)) ** 3 * np.exp(0.3 * np.sin(YEARS / 6))[:, None]


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.lists(st.integers(0, 9), min_size=4, max_size=12), st.floats(2, 30))
def test_the_smoother_is_a_weighted_regression_at_each_point(counts, bandwidth):
    counts = np.array([1, 2, *counts, 3])
    x, y = np.arange(len(counts)), np.random.default_rng(0).normal(size=len(counts))
    roots = [np.sqrt(counts * np.exp(-(((x - at) / bandwidth) ** 2) / 2)) for at in x]
    expected = [np.polyfit(x - at, y, 1, w=root)[1] for at, root in zip(x, roots, strict=True)]
    np.testing.assert_allclose(local_linear(counts, bandwidth) @ y, expected, atol=1e-7)


def test_without_smoothing_the_components_are_the_singular_vectors():
    values = np.random.default_rng(0).normal(size=(30, 6)) * [5, 4, 2, 1, 0.5, 0.1]
    _, singular, vectors = np.linalg.svd(values - values.mean(axis=0))
    shares, parts = singular**2 / (singular**2).sum(), decompose(values, 0.9, bandwidth=0.05)
    np.testing.assert_allclose(parts.explained, shares, atol=1e-7)
    kept = len(parts.functions)
    assert shares[: kept - 1].sum() < 0.9 <= shares[:kept].sum()
    np.testing.assert_allclose(np.abs(parts.functions), np.abs(vectors[:kept]), atol=1e-6)
    np.testing.assert_allclose(decompose(values, 1.0, bandwidth=0.05).curves, values, atol=1e-6)


def test_noise_is_cut_and_gaps_are_filled():
    rng = np.random.default_rng(1)
    noisy = weights() * np.exp(rng.normal(0, 0.15, weights().shape))
    gaps = rng.uniform(size=noisy.shape) < 0.15
    gaps[20] = True
    found = zoo.smooth(table(np.where(gaps, np.nan, noisy)), "weight", explained=0.8)
    errors = np.log(found.values.values / weights())
    assert np.sqrt(np.mean(errors**2)) < 0.08 and np.sqrt(np.mean(errors[gaps] ** 2)) < 0.1
    assert f"Gaps filled: {gaps.sum()}." in found.notes


def test_weights_shift_along_their_curve_and_extend_beyond_the_table():
    mid_year = weights(AGES + 0.5)
    found = zoo.smooth(table(mid_year), "weight", bandwidth=0.1, shift=-0.5).values
    np.testing.assert_allclose(found[:, 1:], np.sqrt(mid_year[:, 1:] * mid_year[:, :-1]))
    np.testing.assert_allclose(found[:, 0], mid_year[:, 0] ** 1.5 / mid_year[:, 1] ** 0.5)
    wider = zoo.smooth(table(weights()), "weight", years=(1981, 2023), ages=(1, 14)).values
    assert (wider.diff("age") > 0).all() and (wider > 0).all()
    np.testing.assert_allclose(wider.sel(year=2023), wider.sel(year=2020))


def test_maturities_stay_proportions_and_come_nearer_the_truth():
    logits = 1.2 * (AGES - np.linspace(7, 5, len(YEARS))[:, None])
    noisy = expit(logits + np.random.default_rng(2).normal(0, 0.6, logits.shape)).round(4)
    noisy[0, 0], noisy[-1, -1] = 0, 1
    found = zoo.smooth(table(noisy), "maturity").values.values
    assert np.all((found > 0) & (found < 1))
    assert np.abs(found - expit(logits)).mean() < np.abs(noisy - expit(logits)).mean() / 3


def test_curves_that_are_all_alike_have_no_components():
    found = zoo.smooth(table(np.exp(0.2 * AGES) * np.ones((len(YEARS), 1))), "weight")
    np.testing.assert_allclose(found.values[3], np.exp(0.2 * AGES))
    assert found.tables()["variance"].empty and len(found.plots()) == 2


@pytest.mark.parametrize(
    ("values", "kind", "options", "words"),
    [
        (weights(), "maturity", {}, "from 0 to 1"),
        (-weights(), "weight", {}, "age 2 in 1981"),
        (weights() * (AGES < 4), "weight", {}, "too few"),
        (weights(), "length", {}, "weight or maturity"),
        (weights(), "weight", {"explained": 90}, "share"),
        (weights(), "weight", {"bandwidth": 0}, "bandwidth"),
        (weights(), "weight", {"years": (2020, 1981)}, "1981 to 2020"),
        (weights() / 20, "maturity", {"shift": -0.5}, "Only weights"),
    ],
)
def test_bad_input_is_refused(values, kind, options, words):
    with pytest.raises(zoo.InputError, match=words):
        zoo.smooth(table(values), kind, **options)


def test_the_command_writes_a_table_that_spam_reads_and_uses(tmp_path):
    file = EXAMPLE / "catch_weight.csv"
    with pytest.raises(SystemExit) as stop:
        main(["smooth", str(file), "--kind", "weight", "--shift", "-0.5", "--out", str(tmp_path)])
    assert stop.value.code == 0
    assert {path.name for path in tmp_path.glob("*.png")} == {
        "smooth_before_after.png",
        "smooth_components.png",
    }
    written = read_at_age(tmp_path / "smooth_values.csv")[1].values
    maturity = zoo.smooth(EXAMPLE / "maturity.csv", "maturity", bandwidth=14).values
    numbers = zoo.load("example-spam", settings={"smooth": True}).problem.args[0]
    np.testing.assert_allclose(numbers["fecundity"], written * maturity)


def test_the_tables_of_3ps_cod_come_near_the_authors(shared):
    data = zoo.load("cod-3ps").data
    for name, shift in (("catch_weight", 0.0), ("stock_weight", -0.5)):
        ours = zoo.smooth(data["raw_catch_weight"], "weight", shift=shift).values
        assert np.median(np.abs(ours / data[name] - 1)) < 0.05
    ours = zoo.smooth(data["raw_maturity"], "maturity", bandwidth=14).values
    assert np.abs(ours - data["maturity"]).mean() < 0.04


def test_a_column_of_a_tidy_table_is_smoothed_as_its_wide_table_is(tmp_path):
    ages, wide = read_at_age(EXAMPLE / "maturity.csv")
    long = xr.DataArray(wide.values, {"year": wide.keys, "age": ages}).to_dataframe("maturity")
    long.assign(stock_weight=1.0).to_csv(tmp_path / "stock_at_age.csv")
    ours = zoo.smooth(tmp_path / "stock_at_age.csv", "maturity").values
    np.testing.assert_allclose(ours, zoo.smooth(EXAMPLE / "maturity.csv", "maturity").values)
