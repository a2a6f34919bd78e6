"""The censored normals, against high-precision arithmetic and their own draws."""

import jax
import mpmath
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import inference
from zoo.distributions.censored import CensoredNormal, IntervalCensoredNormal, log_between, log_cdf

SIZES = [0.01, 0.7, 2.0, 4.5, 5.99, 6.01, 8.0, 13.0, 21.0, 36.0, 39.0, 120.0, 1000.0]
POINTS = np.array([0.0, *SIZES, *(-size for size in SIZES)])


def series(function):
    """A compiled function that gives the value and three derivatives in the first argument."""
    orders = [function]
    for _ in range(3):
        orders.append(jax.grad(orders[-1]))
    return jax.jit(jax.vmap(lambda *point: jax.numpy.stack([order(*point) for order in orders])))


def exact_between(low, high):
    if low + high > 0:
        low, high = -high, -low
    if high > 0:
        return mpmath.log1p(-mpmath.ncdf(low) - mpmath.ncdf(-high))
    return mpmath.log(mpmath.ncdf(high) - mpmath.ncdf(low))


def exact_series(function, point):
    with mpmath.workdps(60):
        return [float(value) for value in mpmath.diffs(function, mpmath.mpf(float(point)), 3)]


ONE_SIDED = series(log_cdf)
SHIFTED = series(lambda z, width: log_between(z, z + width))


def test_one_tail_and_three_derivatives_are_accurate():
    exact = [exact_series(lambda z: exact_between(-mpmath.inf, z), z) for z in POINTS]
    np.testing.assert_allclose(ONE_SIDED(POINTS), exact, rtol=1e-9, atol=1e-300)


@pytest.mark.parametrize("width", [0.01, 1.0, 10.0, 55.0, 2000.0])
def test_an_interval_and_three_derivatives_are_accurate(width):
    exact = [exact_series(lambda z: exact_between(z, z + width), z) for z in POINTS]
    found = SHIFTED(POINTS, np.full(len(POINTS), width))
    # A narrow interval is nearly a normal density, whose third derivative is zero.
    np.testing.assert_allclose(found, exact, rtol=1e-8, atol=1e-8 if width < 1 else 1e-300)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.floats(-1000, 1000) | st.floats(-10, 10), st.floats(0.05, 100))
def test_any_interval_is_accurate(low, width):
    exact = exact_series(lambda z: exact_between(z, z + width), low)
    found = SHIFTED(np.full(len(POINTS), low), np.full(len(POINTS), width))[0]
    np.testing.assert_allclose(found, exact, rtol=1e-8, atol=1e-9)


def test_derivatives_in_the_scale_are_accurate_and_allow_an_infinite_end():
    score = series(lambda sd, loc, high: IntervalCensoredNormal(loc, sd, -0.5, high).log_prob(0.0))
    locs, highs = np.tile([-20.0, -0.49, 0.1, 0.45, 20.0], 2), np.repeat([0.4, np.inf], 5)
    exact = [
        exact_series(lambda sd, m=m, h=h: exact_between((-0.5 - m) / sd, (h - m) / sd), 0.02)
        for m, h in zip(map(mpmath.mpf, locs), map(mpmath.mpf, highs), strict=True)
    ]
    np.testing.assert_allclose(score(np.full(10, 0.02), locs, highs), exact, rtol=1e-8, atol=1e-300)


def test_the_fourth_derivative_is_right_too():
    fourth = jax.jit(jax.grad(jax.grad(jax.grad(jax.grad(log_cdf)))))(-1.3)
    exact = mpmath.diff(lambda z: mpmath.log(mpmath.ncdf(z)), -1.3, 4)
    assert fourth == pytest.approx(float(exact), rel=1e-10)


def test_limits_score_their_tails_and_draws_pile_up_on_them():
    censored, normal = CensoredNormal(1.0, 2.0, lower=0.0, upper=4.0), stats.norm(1.0, 2.0)
    values = np.array([-np.inf, 0.0, 0.5, 4.0, 9.0])
    expected = [normal.logcdf(0)] * 2 + [normal.logpdf(0.5)] + [normal.logsf(4)] * 2
    np.testing.assert_allclose(jax.jit(censored.log_prob)(values), expected, rtol=1e-12)
    draws = np.asarray(censored.sample(jax.random.key(0), (40_000,)))
    below = (draws[:, None] <= values).mean(axis=0)
    np.testing.assert_allclose(below, jax.jit(censored.cdf)(values), atol=0.01)
    assert (draws == 0).mean() == pytest.approx(normal.cdf(0), abs=0.01)
    _, low, high = censored.standard_form(values)
    np.testing.assert_array_equal(low, [-np.inf, -np.inf, 0.5, 4.0, 4.0])
    np.testing.assert_array_equal(high, [0.0, 0.0, 0.5, np.inf, np.inf])


def test_reports_are_drawn_in_proportion_to_their_score():
    reports, grid = IntervalCensoredNormal(1.0, 0.2, -0.7, 0.4), np.linspace(-1, 3.5, 2001)
    density = np.exp(jax.jit(reports.log_prob)(grid)) / 1.1
    cdf = integrate.cumulative_trapezoid(density, grid, initial=0)
    np.testing.assert_allclose(jax.jit(reports.cdf)(grid), cdf, atol=1e-5)
    draws = np.asarray(reports.sample(jax.random.key(0), (40_000,)))
    assert stats.kstest(draws, lambda x: np.interp(x, grid, cdf)).pvalue > 0.01
    moments = [reports.mean, reports.variance]
    np.testing.assert_allclose([draws.mean(), draws.var()], moments, rtol=0.02)


def test_a_censored_sample_gives_scipys_estimates():
    values = np.maximum(np.random.default_rng(1).normal(0.3, 1.5, 200), 0.0)

    def model(values):
        mean, sd = numpyro.sample("mean", dist.Normal()), numpyro.sample("sd", dist.HalfNormal())
        numpyro.sample("values", CensoredNormal(mean, sd, lower=0.0), obs=values)

    fit = inference.laplace(model, (values,), priors=False)
    expected = stats.norm.fit(stats.CensoredData.left_censored(values, values == 0))
    assert (fit.estimate["mean"], fit.estimate["sd"]) == pytest.approx(expected, abs=1e-3)
