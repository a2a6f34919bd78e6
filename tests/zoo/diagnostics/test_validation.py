"""Cross-validation of a user's own family, against the closed form of its random walk."""

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from toy import YEARS, Toy, ToySettings, toy_data

import zoo
from inference import NUTS
from zoo import diagnostics
from zoo.diagnostics.validation import leave_future_out, loo

LOGS = np.log(toy_data()["index"].values)
SEEN = ~np.isnan(LOGS)


def marginal(kept, noise=0.3):
    time = np.flatnonzero(kept & SEEN)
    covariance = 10**2 + 0.3**2 * np.minimum.outer(time, time) + noise**2 * np.eye(len(time))
    return stats.multivariate_normal(cov=covariance).logpdf(LOGS[time])


def by_hand(noise=0.3):
    return np.array([marginal(SEEN, noise) - marginal(y != YEARS, noise) for y in YEARS[SEEN]])


def held(noise=0.3):
    settings = ToySettings(hold={"log_step": np.log(0.3), "noise": noise})
    return zoo.Assessment(Toy(), "bay", toy_data(), settings)


def test_terms_are_labelled_drawn_and_compared():
    found = {noise: loo(held(noise).fit()) for noise in (0.3, 1.0)}
    tables = found[0.3].tables()
    assert tables["loo"]["year"].tolist() == YEARS[SEEN].tolist()
    np.testing.assert_allclose(tables["loo"]["elpd"], by_hand(), atol=1e-5)
    assert tables["fleets"][["fleet", "n"]].values.tolist() == [["Survey", 19]]
    assert f"Survey {YEARS[SEEN][by_hand().argmin()]}" in found[0.3].notes[1]
    assert not found[0.3].flagged and set(found[0.3].plots()) == set(found[0.3].captions)
    assert az.compare({str(n): one.to_arviz() for n, one in found.items()}).index[0] == "0.3"


def test_forecasts_are_scored_by_how_far_ahead_they_look():
    found = leave_future_out(held().fit(), peels=3, ahead=2)
    table = found.tables()["leave_future_out"]
    expected = [
        marginal(r.until >= YEARS) - marginal(r.origin >= YEARS) for r in table.itertuples()
    ]
    assert table["ahead"].tolist() == [1, 1, 1, 2, 2] and set(found.plots()) == set(found.captions)
    np.testing.assert_allclose(table["elpd"], expected, atol=1e-4)
    assert found.elpd == pytest.approx(sum(expected[:3]), abs=1e-4)
    with pytest.raises(zoo.InputError, match="1 to 2"):
        found.to_arviz(ahead=3)


@pytest.mark.parametrize("rank_by", ["loo", "leave-future-out"])
def test_a_grid_is_ranked_by_prediction(rank_by, tmp_path):
    noises = [1.0, 0.3, 0.05]
    found = zoo.grid(held(), {"hold.noise": noises}, rank_by=rank_by, workers=1, store=tmp_path)
    scores = [
        by_hand(n).sum() if rank_by == "loo" else marginal(SEEN, n) - marginal(YEARS <= 2015, n)
        for n in noises
    ]
    table = found.tables()["ranking"]
    assert table["hold.noise"].tolist() == [noises[at] for at in np.argsort(scores)[::-1]]
    np.testing.assert_allclose(table["elpd_delta"], max(scores) - np.sort(scores)[::-1], atol=1e-3)
    assert table["elpd_delta_se"][0] == 0 and "highest elpd" in found.notes[1] and found.plots()


def test_the_retrospective_of_a_posterior_is_that_of_refits():
    stock = zoo.Assessment(Toy(), "bay", toy_data(), ToySettings())
    found = diagnostics.retrospective(stock.fit(NUTS(chains=2)), peels=2)
    short = toy_data().where(toy_data()["year"] <= YEARS[-3])
    refit = zoo.Assessment(Toy(), "short", short, ToySettings()).fit(NUTS(chains=2)).fit
    peel, sd = found.fits[2], refit.se["ssb"][-3]
    assert "posteriors" in " ".join(found.notes) and "pareto_k" in peel.verdict.checks
    assert peel.estimate["ssb"][-3] == pytest.approx(refit.estimate["ssb"][-3], abs=0.15 * sd)
    assert peel.se["ssb"][-3] == pytest.approx(sd, rel=0.15)
    assert set(found.plots()) == {"series", "change", "hindcast"}


def test_bad_options(fitted):
    with pytest.raises(zoo.InputError, match="Choose from: site, fleet, year"):
        loo(fitted, group_by="yaer")
    with pytest.raises(zoo.InputError, match="at most 16"):
        leave_future_out(fitted, peels=17)
    with pytest.raises(zoo.InputError, match="ranked by 'waic'"):
        zoo.grid(fitted.assessment, ["shape"], rank_by="waic")


def test_the_commands_write_a_row_for_each_term(run, folder, tmp_path):
    out, sets = (
        tmp_path / "out",
        ["--set", f"hold.log_step={np.log(0.3)}", "--set", "hold.noise=0.3"],
    )
    assert run("fit", folder, *sets, "--out", out, "--no-plots")[0] == 0
    status, text, errors = run("loo", out, "--group-by", "fleet,year", "--no-plots")
    assert status == 0 and f"{by_hand().sum():.1f}" in text, errors
    np.testing.assert_allclose(pd.read_csv(out / "loo.csv")["elpd"], by_hand(), atol=1e-4)
    assert run("leave-future-out", out, "--peels", 2, "--no-plots")[0] == 0
    assert pd.read_csv(out / "leave_future_out.csv")["origin"].tolist() == [2018, 2019, 2018]
    assert run("loo", out, "--group-by", "age")[0] == 2
