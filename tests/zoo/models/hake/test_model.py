"""The hake model's density against a plain loop, and its options on the simulated example."""

import jax
import mpmath
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, special, stats

import inference
import zoo
from inference.model.joint import Joint
from zoo.assessment.stocks import DATA
from zoo.biology.harvest import fishing_for
from zoo.biology.recruitment import bias_ramp
from zoo.models.hake.priors import BETA, LOGNORMAL, Bounded, Line
from zoo.models.hake.ramp import fit_ramp


@pytest.fixture(scope="module")
def stock():
    return zoo.load("example-hake")


def two_fisheries(stock):
    """The example with a catch for its survey too."""
    frames = stock.frames()
    second = frames["catch"].assign(fleet="Survey", catch=3000.0)
    frames["catch"] = pd.concat([frames["catch"], second])
    frames["fleets"]["kind"] = "catch"
    return zoo.from_frames("hake", frames)


def by_hand(data, p, random):
    """The example's objective, a year at a time, from the equations in the manual."""
    m, h, sigma, ages, years = p["M"], p["h"], 0.9, np.arange(11), np.arange(1981, 2021)
    b = np.ones(40) if random else np.interp(years, [1984, 1992, 2017, 2020], [0, 0.9, 0.9, 0])
    eps = p["log_strength"] + b * sigma**2 / 2
    total = (eps**2).sum() / (2 * sigma**2) + b.sum() * np.log(sigma)
    if not random:
        eps[10:38] -= eps[10:38].mean()
    luck = dict(zip(years, np.exp(eps - b * sigma**2 / 2), strict=True))
    total += (p["selectivity_deviation"] ** 2).sum() / 2 + ((np.log(m) + 1.386) / 0.1) ** 2 / 2
    tau, mu = 0.55 * 0.25 / 0.1**2 - 1, 0.55 / 0.8
    prior = stats.beta(tau * mu, tau * (1 - mu), 0.2 - 1e-4, 0.8 + 2e-4)
    total += prior.logpdf(0.75) - prior.logpdf(h)
    total += random * (40 + 20 + 13) * np.log(2 * np.pi) / 2
    r0, w, f = np.exp(p["log_R0"]), data["weight"].values[0, 0], data["fecundity"].values[0]
    n = r0 * np.exp(-m * ages) / np.where(ages == 10, 1 - np.exp(-m), 1)
    b0, n = n @ f, n * [luck[1991 - age] for age in ages]
    spread = stats.norm(ages[:, None] + 0.5, data["ageing_sd"].values.T)
    reading = np.diff(spread.cdf([-np.inf, *range(2, 9), np.inf]))
    for year in range(1991, 2021):
        now, ssb = data.sel(year=year), n[1:] @ f[1:]
        n[0] = luck[year] * 4 * h * r0 * ssb / (b0 * (1 - h) + (5 * h - 1) * ssb)
        steps = np.zeros((2, 11))
        steps[0, 2:5], steps[1, 3] = p["selectivity_step"][:3], p["selectivity_step"][3]
        if year >= 2011:
            steps[0, 2:4] += 0.4 * p["selectivity_deviation"][:, year - 2011]
        s = np.exp(steps.cumsum(1) - steps.cumsum(1).max(1)[:, None]) * (ages >= [[1], [2]])

        def missed(rates, n=n, s=s, now=now):
            z = m + rates @ s
            return rates * (s @ (n * w * (1 - np.exp(-z)) / z)) - now["catch"].fillna(0).values

        z = m + optimize.fsolve(missed, [0.1, 0.1], xtol=1e-12) @ s
        seen = n * s * [(1 - np.exp(-z)) / z, np.exp(-z / 2)]
        if np.isfinite(index := now["index"].values[1]):
            sd = 0.08 + p["extra_sd"][0]
            total += (np.log(index / (seen[1] @ w)) - p["log_q"][0]) ** 2 / (2 * sd**2) + np.log(sd)
        for i in np.flatnonzero(now["ages_size"].notnull()):
            size, expected = now["ages_size"].values[i], seen[i] @ reading / seen[i].sum()
            o, e = ((x + 1e-4) / (1 + 8e-4) for x in (now["ages"].values[i], expected))
            ways = special.gammaln(size + 1) - special.gammaln(size * o + 1).sum()
            if i == 0:
                alpha = np.exp(p["log_theta"][0]) * size * e
                total -= ways + special.gammaln(alpha.sum()) - special.gammaln(size + alpha.sum())
                total -= (special.gammaln(size * o + alpha) - special.gammaln(alpha)).sum()
            else:
                total -= ways + size * o @ np.log(e) if random else size * o @ np.log(e / o)
        alive = n * np.exp(-z)
        n = np.array([0, *alive[:-2], alive[-2:].sum()])
    return total


@pytest.mark.parametrize("case", ["penalised", "random", "two fisheries"])
def test_the_density_is_that_of_a_plain_loop(stock, case):
    stock = two_fisheries(stock) if case == "two fisheries" else stock
    stock = stock.with_settings(deviations="random") if case == "random" else stock
    rng = np.random.default_rng(1)
    point = {"M": 0.22, "h": 0.8, "log_R0": 13.2, "log_q": [-0.5], "extra_sd": [0.2]}
    point |= {"log_theta": [0.3], "selectivity_step": [1.5, 0.7, -0.2, 0.4]}
    point |= {
        "log_strength": rng.normal(0, 0.5, 40),
        "selectivity_deviation": rng.normal(size=(2, 10)),
    }
    joint = Joint(stock.problem)
    found = joint.describe(*joint.locate(point))
    ours = -sum(found["density", site] for site in joint.counted)
    assert ours == pytest.approx(by_hand(stock.data, point, case == "random"), rel=1e-9)


def test_a_parameter_held_on_its_bound_stays_there_and_starts_inside_if_set_free(stock):
    frames = stock.frames()
    lines = frames["parameter_lines"]
    lines.loc[lines["name"] == "extra_sd", ["low", "high", "initial", "estimated"]] = 0, 2, 0, 0
    problem = zoo.from_frames("hake", frames).problem
    assert problem.hold["extra_sd"] == 0 < problem.start["extra_sd"] < 0.01


def test_f_has_three_exact_derivatives_and_a_ceiling():
    s, biomass = np.array([[0.1, 1.0, 0.5]]), np.array([[30.0, 20.0, 10.0]])

    def ours(m, catch=15.0):
        return fishing_for(np.array([catch]), biomass, s, m, 3.0)[0]

    def exact(m):
        def taken(f):
            pairs = zip(biomass[0].tolist(), s[0].tolist(), strict=True)
            return sum(b * f * x / (m + f * x) * -mpmath.expm1(-m - f * x) for b, x in pairs)

        return mpmath.findroot(lambda f: taken(f) - 15, 1.0)

    derivative = ours
    for order in range(4):
        with mpmath.workdps(40):
            wanted = float(mpmath.diff(exact, 0.2, order, h=1e-8))
        assert jax.jit(derivative)(0.2) == pytest.approx(wanted, rel=1e-6)
        derivative = jax.jacfwd(derivative)
    assert jax.jit(jax.value_and_grad(lambda m: ours(m, 100.0)))(0.2) == (3.0, 0.0)


def test_priors_draw_what_their_densities_say():
    lines = Line(0.2, 1, 0.5, 0.6, 0.16, BETA), Line(0.1, 9, 1, 0, 0.3, LOGNORMAL), Line(-5, 9, 0)
    draws = np.asarray(Bounded(lines).sample(jax.random.key(0), (2000,))).T
    grid = np.linspace(0.1, 9, 9000)
    mass = np.cumsum(stats.norm(0, 0.3).pdf(np.log(grid)))
    exact = stats.beta(2.625, 2.625, 0.2, 0.8).cdf, lambda x: np.interp(x, grid, mass / mass[-1])
    for row, cdf in zip(draws, (*exact, stats.uniform(-5, 14).cdf), strict=True):
        assert stats.kstest(row, cdf).pvalue > 0.01


def test_the_update_finds_a_ramp_from_its_standard_errors():
    years, ramp = np.arange(1946, 2018), (1960.5, 1974.0, 2011.0, 2019.0, 0.85)
    se = 1.4 * np.sqrt(1 - bias_ramp(years, ramp[:4], ramp[4]))
    assert fit_ramp(years, se, 1.4) == pytest.approx(ramp, abs=0.01)


def test_the_update_fits_again_with_a_ramp_nearer_to_the_standard_errors(stock):
    first, second = stock.fit(), stock.with_settings(bias_correction="update").fit()
    wanted = 1 - (first.se["recruitment_deviation"] / 0.9) ** 2
    ramps = [fit.assessment.settings.ramp for fit in (first, second)]
    old, new = (np.std(bias_ramp(np.arange(1981, 2021), r[:4], r[4]) - wanted) for r in ramps)
    assert second.converged and new < old
    assert second.objective == pytest.approx(stock.with_settings(ramp=ramps[1]).fit().objective)


@pytest.mark.parametrize(
    ("chosen", "methods", "expected"),
    [
        ({}, ["laplace"], (0.9, "penalised", "ramp")),
        ({"sigma_r": "estimate"}, ["laplace"], ("estimate", "random", "full")),
        ({}, ["nuts"], ("estimate", "random", "full")),
        ({}, ["laplace", "profile", "nuts"], ("estimate", "random", "full")),
        ({"sigma_r": 1.2}, ["nuts"], (1.2, "random", "full")),
        ({"sigma_r": 1.2, "bias_correction": "ramp"}, ["profile"], ("estimate", "random", "ramp")),
    ],
)
def test_methods_that_integrate_get_a_proper_model(stock, chosen, methods, expected):
    settings = stock.with_settings(**chosen).adapted(methods).settings
    assert (settings.sigma_r, settings.deviations, settings.bias_correction) == expected


def test_settings_that_cannot_work_are_refused(stock):
    with pytest.raises(zoo.InputError, match="cannot be estimated"):
        stock.with_settings(sigma_r="estimate", deviations="penalised")
    with pytest.raises(zoo.InputError, match="four years in order"):
        stock.with_settings(ramp=[2000, 1990, 2010, 2020, 0.8])
    with pytest.raises(zoo.InputError, match="one Laplace fit"):
        stock.with_settings(bias_correction="update").adapted(["nuts"])


def test_the_profile_recovers_the_simulated_stock(stock):
    result = stock.fit(inference.Profile(points=0))
    truth = pd.read_csv(DATA / "examples/example-hake/truth.csv").groupby("site")["value"]
    assert result.converged
    for site in ("sigma_R", "M", "selectivity_step", "ssb"):
        assert np.all(
            abs(result.estimate[site] - truth.get_group(site).values) < 3 * result.se[site]
        )


def test_a_simulation_draws_penalised_deviations_and_must_give_its_catch(stock):
    draws = [stock.simulate(seed=seed) for seed in range(3)]
    deviations = [draw.truth["recruitment_deviation"] for draw in draws]
    assert np.std(deviations) == pytest.approx(0.9, rel=0.2)
    assert np.sum(deviations[0][10:38]) == pytest.approx(0, abs=1e-9)
    xr.testing.assert_equal(draws[0].data["catch"], stock.data["catch"])
    with pytest.raises(zoo.InputError, match="too small to give its catch"):
        stock.simulate({"log_R0": 9.5})
