"""Against a Kalman filter and quadrature, on simulated data."""

import linear
import numpy as np
import pytest
from linear import DATA, SEEN, TIME, YEARS, exact, fitted, kalman

import inference
from inference.diagnostics.future import leave_future_out, posterior_without


def up_to(year):
    return SEEN & (YEARS[TIME] <= year)


def expected(table, total):
    return np.array([total(up_to(r.until)) - total(up_to(r.origin)) for r in table.itertuples()])


def test_with_the_parameters_held_it_is_the_kalman_filter():
    held = {"log_step": np.log(0.4), "noise": 0.3, "bias": 0.0, "extra": 0.0}
    found = leave_future_out(inference.Laplace().fit(linear.problem(hold=held)), peels=4)
    assert [len(one.table) for one in found.values()] == [4, 3, 2]
    assert found[3].table[["origin", "until", "n"]].values.tolist() == [
        [2010, 2013, 6],
        [2011, 2014, 6],
    ]
    for one in found.values():
        filtered = expected(
            one.table, lambda seen: kalman(np.array(0.4), np.array(0.3), seen, variances=(0, 0))[0]
        )
        np.testing.assert_allclose(one.table["elpd"], filtered, atol=1e-4)


@pytest.mark.parametrize(("method", "jump"), [("NUTS", 0.0), ("Laplace", 9.0)])
def test_it_gives_the_exact_posterior_score_and_refits_only_at_need(method, jump):
    data = DATA + jump * (TIME == 12) * [1, 0]
    fit = inference.Laplace().fit(linear.problem(data)) if jump else fitted(method)
    # A sampler's draws are the same whatever the seed. Others are new, and their errors average.
    runs = [leave_future_out(fit, peels=3, draws=400, seed=s) for s in range(4 if jump else 1)]
    assert runs[0][1].table["refitted"].tolist() == [False, bool(jump), False]
    for ahead, one in runs[0].items():
        elpd, error = (np.mean([r[ahead].table[c] for r in runs], 0) for c in ("elpd", "mc_error"))
        misses = elpd - expected(one.table, lambda seen: exact(seen, data)[0])
        assert one.reliable and one.mc_error < 0.3
        assert np.all(np.abs(misses) < 4 * error / np.sqrt(len(runs)))


def test_the_posterior_without_the_last_years():
    dropped = {year: {"y": ~up_to(year)} for year in (2013, 2011)}
    for year, outcome in posterior_without(fitted("NUTS"), dropped).items():
        peel, (_, mean, sd) = outcome.value, exact(up_to(year))
        assert peel.converged and peel.statistics["n_observations"] == up_to(year).sum()
        assert peel.estimate["level"][-1] == pytest.approx(mean, abs=0.1 * sd)
        assert peel.se["level"][-1] == pytest.approx(sd, rel=0.1)


def test_too_many_peels():
    with pytest.raises(inference.ModelError, match="at most 11"):
        leave_future_out(fitted(), peels=12)
