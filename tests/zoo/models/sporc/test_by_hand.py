"""A stock with most options at once, against the equations written out in plain loops."""

from itertools import product

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats
from sporc_stocks import Run, add_comps, add_tags, assess, bare, put

from zoo.models.sporc.data import CELL

Y, R, S, A, L = 6, 2, 2, 4, 3
LENGTHS, SEX_RATIO = np.array([20.0, 30, 40]), np.array([0.6, 0.4])
SETTINGS = {
    "spawn_time": 0.2,
    "mortality": {"estimate": True, "year_blocks": [4], "age_blocks": [2], "by_sex": True},
    "initial": {"deviations": "all_ages", "sigma": 0.7, "method": "geometric"},
    "recruitment": {
        "model": "beverton_holt",
        "density_dependence": "local",
        "lag": 2,
        "sex_ratio": SEX_RATIO,
        "sigma": 0.8,
        "early_sigma": 0.3,
        "first_late_year": 3,
        "last_deviation_year": 5,
        "bias_ramp": [1, 3, 4, 6],
    },
    "movement": {"year_blocks": [3], "age_blocks": [3]},
    "tags": {
        "likelihood": "multinomial_release",
        "release_year_fraction": 0.5,
        "initial_mortality": "estimate",
        "shedding": 0.1,
        "age_pools": [3],
        "reporting": {"year_blocks": [4]},
    },
    "fleets.trawl": {
        "timing": 0.3,
        "selectivity": {
            "year_blocks": [3],
            "by_region": True,
            "deviations": {"process": "ar1_2d", "standardise": True},
        },
        "index": {"year_blocks": [5], "by_region": True, "covariates": {"depth": 1}},
        "age_comps": {"structure": "unsexed"},
    },
    "fleets.acoustic": {
        "timing": 0.8,
        "selectivity": {"over": "length", "by_sex": False},
        "index": {"units": "numbers", "covariates": {"depth": 2}},
    },
}


@pytest.fixture(scope="module")
def case():
    random = np.random.default_rng(2)
    keys = random.dirichlet([2] * L, (Y, R, S, A))
    one = bare(Y, R, S, A, LENGTHS, size_at_age=keys, weight=random.uniform(1, 3, (Y, R, S, A)))
    add_comps(one, "age_comps", random.uniform(1, 9, (Y, R, S, A)), 40, "joint")
    add_comps(one, "length_comps", random.uniform(1, 9, (Y, R, S, L)), 30, "split")
    data = xr.concat([one, one.assign_coords(fleet=["acoustic"])], "fleet", data_vars="minimal")
    data["catch"][1] = data["catch"][0, 2, 1] = np.nan
    put(data, "fleet_weight", ("fleet", *CELL), random.uniform(1, 3, (2, Y, R, S, A)))
    misread = random.dirichlet([1] * A, (2, A))
    data["ageing_error"] = ("year", "age", "observed_age"), misread.repeat(3, axis=0)
    data["covariate"] = ("covariate_name", "year", "region"), random.normal(size=(1, Y, R))
    data.coords["covariate_name"] = ["depth"]
    released = np.zeros((Y, R, S, A))
    released[1, 0] = released[4, 1] = 50
    add_tags(data, released, random.poisson(1.0, (3, Y, R, R, S, A)))
    problem = assess(data, SETTINGS).problem
    p = {
        n: x + random.normal(0, 0.2, x.shape)
        for n, x in problem.start.items()
        if n not in problem.hold
    }
    p |= {
        "movement": random.dirichlet([3, 3], (2, 2, R)),
        "recruitment_share": np.array([0.7, 0.3]),
    }
    p |= {
        "steepness": np.array([0.5, 0.8]),
        "tag_mortality": 0.15,
        "tag_reporting": np.array([0.4, 0.7]),
    }
    p["trawl.log_F_dev"] = random.normal(0, 0.3, (Y, R))
    return data, p, Run(problem, p)


@pytest.fixture(scope="module")
def rates(case):
    """M, the trawl's selectivity and its F at age by cell, and movement by year and age."""
    p = case[1]
    m, sel, f = np.zeros((3, Y, R, S, A))
    for y, r, s, a in product(range(Y), range(R), range(S), range(A)):
        m[y, r, s, a] = np.exp(p["log_M"][int(y >= 3), s, int(a >= 1)])
        b50, k = (np.exp(p[f"trawl.selectivity_log_{n}"][int(y >= 2), r, s]) for n in ("b50", "k"))
        luck = np.exp(p["trawl.selectivity_dev"][r, s, y, a])
        sel[y, r, s, a] = luck / (1 + np.exp(-k * (a + 1 - b50)))
        f[y, r, s, a] = np.exp(p["trawl.log_F_mean"][r] + p["trawl.log_F_dev"][y, r]) * (
            (y, r) != (2, 1)
        )
    sel /= sel.mean((0, 3), keepdims=True)
    move = [
        [p["movement"][int(y >= 2), int(a >= 2)] if a else np.eye(R) for a in range(A)]
        for y in range(Y)
    ]
    return m, sel, f * sel, move


def moved(n, by_age):
    return np.stack([by_age[a].T @ n[..., a] for a in range(A)], axis=-1)


def aged(alive, recruits):
    n = np.roll(alive, 1, axis=-1)
    n[..., -1] += alive[..., -1]
    n[..., 0] = recruits
    return n


def test_numbers_and_spawning_biomass(case, rates):
    (data, p, found), (m, _, f, move) = case, rates
    z, r0, h = m + f, np.exp(p["log_R0"]) * p["recruitment_share"], p["steepness"]
    fecundity = (data["weight"] * data["maturity"]).values[:, :, 0]
    closed = unfished = np.zeros((R, S, A))
    for _ in range(400):
        closed = aged(closed * np.exp(-m[0]), np.outer(r0, SEX_RATIO))
        unfished = moved(aged(unfished * np.exp(-m[0]), np.outer(r0, SEX_RATIO)), move[0])
    ssb0 = ((unfished * np.exp(-0.2 * m[0]))[:, 0] * fecundity[0]).sum(-1)
    n, ssb = closed, []
    n[..., 1:] *= np.exp(p["init_age_dev"])[:, None]
    for y, (ramp, sigma) in enumerate(
        zip([0, 0.5, 1, 1, 0.5, 0], [0.3] * 2 + [0.8] * 4, strict=True)
    ):
        spawners = ssb[y - 2] if y >= 2 else ssb0
        recruits = 4 * h * r0 * spawners / ((1 - h) * ssb0 + (5 * h - 1) * spawners)
        recruits *= np.exp(p["recruitment_dev"][y] - ramp * sigma**2 / 2) if y < 5 else 1
        n[..., 0] = np.outer(recruits, SEX_RATIO)
        n = moved(n, move[y])
        assert_allclose(found["numbers"][y], n, rtol=1e-9)
        ssb.append(((n * np.exp(-0.2 * z[y]))[:, 0] * fecundity[y]).sum(-1))
        n = aged(n * np.exp(-z[y]), 0)
    assert_allclose(found["ssb_by_region"], ssb, rtol=1e-9)
    assert found.nll("init_age_dev") == pytest.approx(
        -stats.norm(0, 0.7).logpdf(p["init_age_dev"]).sum()
    )


def test_catches_indices_and_compositions(case, rates):
    (data, p, found), (m, sel, f, _) = case, rates
    n, z, depth = found["numbers"], m + f, data["covariate"].values[0]
    weight, keys = data["fleet_weight"].values[0], data["size_at_age"].values
    caught = n * f / z * (1 - np.exp(-z))
    assert_allclose(found["trawl.catch_predicted"], (caught * weight).sum((2, 3)))
    log_q = p["trawl.log_q"][[0, 0, 0, 0, 1, 1]] + p["trawl.q_effect"] * depth
    index = np.exp(log_q) * (n * np.exp(-0.3 * z) * sel * weight).sum((2, 3))
    assert_allclose(found["trawl.index_predicted"], index)
    read = np.einsum("yrsa,yab->yrb", caught, data["ageing_error"].values)[:, 0]
    assert_allclose(found["trawl.age_comps_predicted"][:, 0], read / read.sum(-1, keepdims=True))

    b50, k = (np.exp(p[f"acoustic.selectivity_log_{name}"]) for name in ("b50", "k"))
    seen = n * np.exp(-0.8 * z) * (keys @ (1 / (1 + np.exp(-k * (LENGTHS - b50)))))
    lengths = np.einsum("yrsa,yrsal->yrsl", seen, keys)
    assert_allclose(
        found["acoustic.length_comps_predicted"], lengths / lengths.sum(-1, keepdims=True)
    )
    linear = depth - depth.mean()
    linear /= np.linalg.norm(linear)
    square = depth**2 - (depth**2).mean() - (depth**2 * linear).sum() * linear
    effect = np.dstack([linear, square / np.linalg.norm(square)]) @ p["acoustic.q_effect"]
    index = np.exp(p["acoustic.log_q"] + effect) * seen.sum((2, 3))
    assert_allclose(found["acoustic.index_predicted"], index)
    assert found.nll("acoustic.log_index") == pytest.approx(
        -stats.norm(np.log(index), 0.2).logpdf(0).sum()
    )


def test_a_cohort_is_one_multinomial_over_all_its_years(case, rates):
    (data, p, found), (m, _, f, move) = case, rates
    z, nll = m + f + 0.1, 0.0
    for release, region in ((1, 0), (4, 1)):
        tagged, expected, observed = np.zeros((R, S, A)), [], []
        tagged[region] = 50 * np.exp(-0.15)
        for y in range(release, min(release + 3, Y)):
            tagged, time = (tagged, 0.5) if y == release else (moved(tagged, move[y]), 1)
            caught = (
                p["tag_reporting"][int(y >= 3)] * f[y] / z[y] * tagged * (1 - np.exp(-time * z[y]))
            )
            returned = data["recaptured"].values[y - release, release, region]
            for table, counts in ((expected, caught), (observed, returned)):
                table.extend((counts + 1e-10).reshape(R, S, 2, 2).sum(-1).ravel())
            tagged = aged(tagged * np.exp(-time * z[y]), 0)
        expected, observed = (np.append(x, 400 - sum(x)) for x in (expected, observed))
        nll -= observed @ np.log(expected / 400)
    assert found.nll("tags") == pytest.approx(nll, rel=1e-9)
