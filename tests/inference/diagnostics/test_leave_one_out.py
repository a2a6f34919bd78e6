"""Against a Kalman filter and quadrature, on simulated data."""

import arviz as az
import jax.numpy as jnp
import linear
import numpy as np
import numpyro.distributions as dist
import pytest
from linear import DATA, ODD, SEEN, TIME, YEARS, exact, fitted, kalman
from numpyro import sample
from scipy import special, stats

import inference
from inference.diagnostics import weighted
from inference.diagnostics.leave_one_out import loo

PLACE = np.arange(SEEN.size).reshape(SEEN.shape)


def without_each(parts, data=DATA):
    whole = exact(SEEN, data)[0]
    return np.array([whole - exact(SEEN & (parts != p), data)[0] for p in np.unique(parts[SEEN])])


def assert_within_error(found, expected):
    misses = np.abs(found.table["elpd"] - expected) / found.table["mc_error"]
    assert found.reliable and misses.max() < 4
    assert abs(found.elpd - expected.sum()) < 3 * found.mc_error < 1.2


@pytest.mark.parametrize(("group_by", "parts"), [(None, PLACE), ("year", TIME)])
def test_with_the_parameters_held_it_is_the_kalman_filter(group_by, parts):
    held = {"log_step": np.log(0.4), "noise": 0.3, "bias": 0.0, "extra": 0.0}
    found = loo(inference.Laplace().fit(linear.problem(hold=held)), group_by=group_by)
    given = np.array(0.4), np.array(0.3)
    whole, *rest = (
        kalman(*given, SEEN & (parts != p), variances=(0, 0))[0]
        for p in (-1, *np.unique(parts[SEEN]))
    )
    np.testing.assert_allclose(found.table["elpd"], whole - np.array(rest), atol=1e-6)
    assert found.reliable and found.table["n"].sum() == SEEN.sum() and found.mc_error == 0


@pytest.mark.parametrize(
    ("method", "group_by", "parts"), [("Laplace", None, PLACE), ("NUTS", "year", TIME)]
)
def test_either_fit_gives_the_exact_posterior_score(method, group_by, parts):
    found = loo(fitted(method), group_by=group_by, draws=600)
    assert_within_error(found, without_each(parts))
    # The extra has only one observation, so it is integrated out with the states.
    assert not found.table["refitted"][found.table["year"] == YEARS[ODD]].any()


def test_an_outlier_is_refitted_or_else_marked():
    data = DATA + 9.0 * (PLACE == 20)
    fit = inference.Laplace().fit(linear.problem(data))
    found, unmended = (loo(fit, group_by="year", draws=400, refits=most) for most in (20, 0))
    assert_within_error(found, without_each(TIME, data))
    assert found.table["refitted"][10] and np.isnan(found.table["pareto_k"][10])
    assert unmended.table["pareto_k"][10] > 0.7 and not unmended.table["reliable"][10]
    assert "UNRELIABLE" in str(unmended)

    clean = loo(fitted(), group_by="year", draws=400)
    ranked = az.compare({"outlier": found.to_arviz(), "clean": clean.to_arviz()})
    assert list(ranked.index) == ["clean", "outlier"]
    assert abs(ranked["elpd_diff"].iloc[1]) == pytest.approx(clean.elpd - found.elpd, rel=0.1)
    assert f"{clean.elpd:.2f}" in str(clean.to_arviz())


def test_a_posterior_that_weights_cannot_reach_is_sampled(monkeypatch):
    monkeypatch.setattr(weighted, "MOST_SPREAD", 0.0)
    found = loo(fitted(), group_by="year", draws=300)
    assert "sampled by NUTS" in found.notes[0]
    assert_within_error(found, without_each(TIME))


COUNTS = np.random.default_rng(2).poisson(
    np.exp(np.random.default_rng(3).normal(2, 0.6, (8, 1))), (8, 3)
)


def plots(counts, surveyed):
    u = sample("u", dist.Normal(sample("mean", dist.Normal(2.0, 1.0)), 0.6).expand([8]))
    rates = dist.Poisson(jnp.exp(u)[:, None]).expand([8, 3])
    sample("counts", rates.to_event(1).mask(surveyed), obs=counts)


@pytest.mark.parametrize("random", [["u"], []])
def test_counts_under_a_coarse_mask_match_quadrature(random):
    surveyed = np.arange(8) != 2
    found = loo(inference.laplace(plots, (COUNTS, surveyed), random=random), draws=500)
    means, u = np.linspace(0, 4, 81), np.linspace(-2, 6, 401)
    logs = stats.poisson.logpmf(COUNTS[surveyed, :, None], np.exp(u))

    def marginal(kept):
        each = (logs * kept[..., None]).sum(axis=1)[:, None] + stats.norm.logpdf(
            u, means[:, None], 0.6
        )
        return special.logsumexp(special.logsumexp(each, 2).sum(0) + stats.norm.logpdf(means, 2))

    kept = np.arange(21).reshape(7, 3)
    expected = np.array([marginal(kept >= 0) - marginal(kept != at) for at in range(21)])
    assert np.all(np.abs(found.table["elpd"] - expected) < 0.02 + 4 * found.table["mc_error"])


@pytest.mark.parametrize(
    ("options", "message"),
    [({"group_by": "age"}, "site, year, series"), ({"draws": 5}, "100 or more")],
)
def test_bad_options(options, message):
    with pytest.raises(inference.ModelError, match=message):
        loo(fitted(), **options)
