"""The cod growth model: its density against a plain loop, and its fits against the truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import inference
import zoo
from inference.model.joint import Joint
from zoo.assessment.stocks import DATA


@pytest.fixture(scope="module")
def stock():
    return zoo.load("example-cod-growth")


def test_the_density_is_that_of_a_plain_loop(stock):
    rng, data = np.random.default_rng(0), stock.data
    k, longest, at_birth = 0.25, 2.3, 0.1

    def length(age, g):
        size = at_birth
        for _ in range(age):
            size += np.exp(g) * (longest - size) * (1 - np.exp(-k))
        return size

    g, luck = rng.normal(0, 0.1, 35), rng.normal(0, 0.7, 30)
    level, s = rng.uniform(0.2, 0.8, 30), np.array([0.1, 0.4, 0.8, 1.1, 1, 1])
    n, q, sd = rng.uniform(1e3, 1e4, 6), rng.uniform(0.005, 0.02, 9), rng.uniform(0.1, 0.4, 8)
    point = {"sigma_g": 0.1, "K": k, "log_weight": 3 * np.log([length(1, 0), length(6, 0)])}
    point |= {"growth_deviation": g, "recruitment_deviation": luck, "log_youngest_excess": 0.2}
    point |= {"log_F": np.log(level), "log_selectivity": np.log(s[:4]), "log_R": 11.0}
    point |= {"log_N_first": np.log(n[1:]), "log_q": np.log(q), "sigma_obs": sd}
    total, ssb = stats.norm(0, 0.1).logpdf(g).sum() + stats.norm(0, 0.7).logpdf(luck).sum(), []
    for y in range(30):
        now, n[0] = data.isel(year=y), np.exp(11 + luck[y])
        z = level[y] * s + now["natural_mortality"].values
        weight = np.array([length(age, g[y + 6 - age]) ** 3 for age in range(1, 7)])
        expected = [
            n * level[y] * s / z * (1 - np.exp(-z)),
            q[:5] * (n * np.exp(-0.25 * z))[:5],
            q[5:] * (n * np.exp(-0.75 * z))[:4],
            weight[:5] * [np.exp(0.2), 1, 1, 1, 1],
        ]
        for i, seen in enumerate([*now["observed"].values, now["catch_weight"].values]):
            errors = np.where(np.arange(len(expected[i])), sd[2 * i + 1], sd[2 * i])
            total += np.nansum(
                stats.norm(0, errors).logpdf(np.log(seen[: len(errors)] / expected[i]))
            )
        ssb.append(n @ (weight * now["maturity"].values))
        alive = n * np.exp(-z)
        n = np.array([0, *alive[:-2], alive[-2:].sum()])
    joint = Joint(stock.problem)
    found = joint.describe(*joint.locate(point))
    assert sum(found["density", site] for site in joint.counted) == pytest.approx(total, rel=1e-10)
    np.testing.assert_allclose(found["value", "ssb"], ssb)


@pytest.mark.parametrize("method", ["laplace", inference.Profile(points=0)], ids=str)
def test_a_fit_recovers_the_simulated_stock(stock, method):
    result = stock.fit(method)
    truth = pd.read_csv(DATA / "examples/example-cod-growth/truth.csv").groupby("site")["value"]
    assert result.converged and result.estimate["sigma_R"] == 0.7
    for site in ("sigma_g", "K", "log_q", "growth_deviation", "ssb", "fbar"):
        gaps = (result.estimate[site] - truth.get_group(site).values) / result.se[site]
        assert np.abs(gaps).max() < 3.5, site


def test_north_sea_cod_fits_by_name_and_from_its_folder(shared):
    named, folder = (zoo.load(s, model="cod-growth") for s in ("nscod", shared / "data" / "nscod"))
    assert named.data.equals(folder.data) and named.settings == folder.settings
    result = folder.fit()
    assert result.converged and not result.verdict.boundary
    # The weights alone show which cohorts are heavy for their age.
    logs = np.log(folder.data["catch_weight"].sel(age=[2, 3, 4, 5]))
    excess = (logs - logs.mean("year")).to_dataframe("excess").reset_index().dropna()
    by_cohort = excess.groupby(excess["year"] - excess["age"])["excess"].mean()
    fitted = result.fit.labelled("growth_deviation")["estimate"].sel(cohort=by_cohort.index)
    assert np.corrcoef(by_cohort, fitted)[0, 1] > 0.85


def test_data_and_settings_that_do_not_suit_are_refused(stock):
    with pytest.raises(zoo.InputError, match="from 1 to 6"):
        stock.with_settings(fbar_ages=[3, 9])
    frames = {name: table[table["age"] < 5] for name, table in stock.frames().items()}
    with pytest.raises(zoo.InputError, match="weights at 3 ages"):
        zoo.from_frames("cod-growth", frames)
