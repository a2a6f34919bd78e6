"""A user's own models and method, through the public interface only. All data are simulated."""

import json
from dataclasses import replace

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro.infer import SVI, Trace_ELBO
from numpyro.infer.autoguide import AutoNormal
from scipy import special, stats
from toy import Wrapped

import inference
import zoo

LENGTHS, TAGS = np.array([4.0, 6.0, 5.5, 4.5]), np.array([1.0, 0.0, 2.0])


def three_answers(lengths, tags):
    """Separate parts, each with a posterior in closed form."""
    pulled = numpyro.sample("pulled", dist.Normal(3.0, 1.0))
    numpyro.sample("lengths", dist.Normal(pulled, 1.0), obs=lengths)
    plain = numpyro.sample("plain", dist.Normal(0.0, 100.0))
    numpyro.sample("weights", dist.Normal(plain, 1.0), obs=lengths)
    rate = numpyro.sample("rate", dist.Exponential(0.001))
    numpyro.sample("tags", dist.Poisson(rate), obs=tags)


PROBLEM = inference.Problem(three_answers, (LENGTHS, TAGS), flat=["pulled", "plain", "rate"])
POSTERIORS = {
    "pulled": stats.norm(4.6, 5**-0.5),
    "plain": stats.norm(5.0, 0.5),
    "rate": stats.gamma(4, scale=1 / 3.001),
}


class Variational:
    name = "svi/mean-field"

    def fit(self, problem, *, seed=0, progress=print):
        guide, (first, second) = AutoNormal(problem.model), jax.random.split(jax.random.key(seed))
        svi = SVI(problem.model, guide, numpyro.optim.Adam(0.01), Trace_ELBO(8))
        found = svi.run(first, 3000, *problem.args, progress_bar=False, **problem.kwargs)
        draws = guide.sample_posterior(second, found.params, sample_shape=(1, 2000))
        verdict = inference.Verdict(bool(np.isfinite(found.losses[-1])))
        return inference.Posterior(draws).summarise(self.name, problem, verdict, seed=seed)


@pytest.fixture(scope="module")
def comparison():
    return zoo.compare(PROBLEM, [inference.Laplace(), Variational(), inference.NUTS()], seed=1)


def rows(comparison, method):
    return comparison.table[comparison.table["method"] == method].set_index("quantity")


def test_gaps_and_ratios_are_those_of_the_closed_forms(comparison):
    table = rows(comparison, "laplace")
    assert comparison.reference == "nuts" and comparison.converged and comparison.check is None
    maxima = {"pulled": (5.0, 0.5), "plain": (5.0, 0.5), "rate": (1.0, 3**-0.5)}
    for name, (estimate, se) in maxima.items():
        row, exact = table.loc[name], POSTERIORS[name]
        assert row["gap"] == pytest.approx((estimate - exact.mean()) / exact.std(), abs=0.08)
        assert row["se_ratio"] == pytest.approx(se / exact.std(), rel=0.06)
        assert 0.005 < row["mc_error"] < 0.05


def test_the_prior_and_skewness_are_told_apart(comparison):
    table = rows(comparison, "laplace")
    assert table["cause"].to_dict() == {"pulled": "prior", "plain": "", "rate": "skewness"}
    assert (table["prior"] * table["reference_se"]).tolist() == pytest.approx([0.4, 0, 0], abs=1e-3)
    note = comparison.notes[1]
    assert "on 1 of 3 quantities" in note and "gap in pulled (+0." in note and "rate (-0." in note


def test_a_third_partys_method_is_compared_and_given_no_cause(comparison):
    table = rows(comparison, Variational.name)
    assert (table["gap"].abs() < 0.25).all() and (table["cause"] == "").all()
    assert table["se_ratio"].between(0.8, 1.25).all()
    assert "svi/mean-field agrees with nuts" in str(comparison)


def test_a_users_methods_that_wrap_ours_are_compared_as_ours_are(comparison):
    methods = [Wrapped("nuts", inference.Laplace()), Wrapped("chains", inference.NUTS())]
    found = inference.compare(PROBLEM, methods, seed=1)
    columns = ["gap", "mc_error", "cause", "prior", "skewness", "approximation"]
    assert found.reference == "chains"
    assert rows(found, "nuts")[columns].equals(rows(comparison, "laplace")[columns])


def test_the_marginals_are_the_closed_forms(comparison):
    panels = {a.get_title("left"): a for a in comparison.plots()["comparison_marginals"].axes}
    for name, exact in POSTERIORS.items():
        x, y = panels[name].lines[4].get_data()
        assert np.trapezoid(np.abs(y - exact.pdf(x)), x) < 0.1
    x, y = panels["rate"].lines[0].get_data()
    np.testing.assert_allclose(y, stats.lognorm(3**-0.5).pdf(x), atol=1e-3)
    x, y = panels["pulled"].collections[0].get_paths()[0].vertices.T
    np.testing.assert_allclose(y[y > 0], stats.norm(3.0).pdf(x[y > 0]), atol=0.06)


def test_saved_fits_compare_as_they_did(comparison, tmp_path):
    comparison.write(tmp_path, plots=False)
    listed = json.loads((tmp_path / "summary.json").read_text())["comparison"]["fits"]
    files = [tmp_path / fit["folder"] / "fit.nc" for fit in listed]
    assert files[1].parent.name == "svi-mean-field"
    again = inference.compare([inference.open_fit(file, three_answers) for file in files])
    assert again.table.equals(comparison.table)
    bare = inference.compare([inference.open_fit(file) for file in files])
    assert bare.table["gap"].equals(comparison.table["gap"]) and not bare.table["cause"].any()


def test_fits_of_other_data_get_a_warning_and_no_cause(comparison):
    other = inference.Laplace().fit(PROBLEM.replace(args=(LENGTHS + 1, TAGS)))
    mixed = inference.compare([other, comparison.fits["nuts"]], sites=["plain"])
    assert "differ in their data" in mixed.notes[1]
    assert mixed.table[["quantity", "differs", "cause"]].values.tolist() == [["plain", True, ""]]


def test_a_failed_fit_is_marked_everywhere(comparison):
    failed = inference.Laplace().fit(PROBLEM.replace(args=(LENGTHS * np.nan, TAGS)))
    result = zoo.compare([replace(failed, problem=PROBLEM), *[comparison.fits["laplace"]] * 2])
    assert list(result.fits) == ["laplace", "laplace-2", "laplace-3"]
    assert result.reference == "laplace-2" and result.notes[0].startswith("laplace has NOT CONV")
    assert not result.converged and not rows(result, "laplace")["converged"].any()
    figure = result.plots()["comparison_marginals"]
    assert "NOT CONVERGED" in [text.get_text() for text in figure.texts]


@pytest.mark.parametrize(
    ("methods", "sites", "message"),
    [
        ([inference.Laplace()], None, "two methods"),
        ([inference.Laplace, inference.NUTS], None, "not a method"),
        (None, ["rat"], "Did you mean 'rate'"),
    ],
)
def test_a_bad_request_is_refused_before_any_fit(methods, sites, message):
    with pytest.raises(inference.ModelError, match=message):
        inference.compare(PROBLEM, methods, sites=sites, progress=pytest.fail)


def pairs(hits):
    sigma = numpyro.sample("sigma", dist.HalfNormal(5.0))
    z = numpyro.sample("z", dist.Normal().expand([len(hits)]))
    numpyro.sample("hits", dist.Binomial(2, jax.nn.sigmoid(sigma * z)), obs=hits)


def sample_on(grid, log_density, method, problem, integrates=False):
    """An exact sample of sigma, in the form of a sampler's fit."""
    draws = np.random.default_rng(0).choice(grid, (4, 1000), p=special.softmax(log_density))
    verdict = inference.Verdict(True, checks={"max_rhat": 1.0})
    traits = inference.Traits(samples=True, integrates=integrates)
    return inference.Posterior({"sigma": draws}).summarise(method, problem, verdict, traits=traits)


@pytest.mark.parametrize("evidence", [True, False])
def test_the_approximation_is_blamed_only_on_evidence(evidence):
    counts = np.array([220, 160, 220])  # too many effects for importance sampling
    problem = inference.Problem(pairs, (np.repeat([0.0, 1, 2], counts),), random=["z"])
    grid, (nodes, weights) = np.linspace(1, 4, 121), special.roots_hermitenorm(100)
    chances = stats.binom.pmf(np.arange(3)[:, None, None], 2, special.expit(np.outer(grid, nodes)))
    exact = counts @ np.log(chances @ weights) - grid**2 / 50
    fits = [inference.Laplace().fit(problem), sample_on(grid, exact, "nuts", problem)]
    if evidence:
        objective = inference.LaplaceObjective(problem)
        approximate = [-objective(np.log([sigma]))[0] for sigma in grid]
        fits.append(sample_on(grid, approximate, "my-chain", problem, integrates=True))
    result = inference.compare(fits, sites=["sigma"])
    row = rows(result, "laplace").loc["sigma"]
    bias = (row["estimate"] - grid[exact.argmax()]) / row["reference_se"]
    assert bias < -0.5 and not result.check.reliable
    if evidence:
        assert row["approximation"] == pytest.approx(bias, abs=0.3)
        assert result.table["cause"].tolist() == ["approximation"] * 2
    else:
        assert row["cause"] == "unknown" and "add the method nuts-laplace" in str(result)


def test_a_gap_that_the_profile_closes_is_put_down_to_the_fixed_effects():
    def means(y):
        sigma = numpyro.sample("sigma", dist.HalfNormal(100.0))
        level = numpyro.sample("level", dist.Normal(0.0, 100.0).expand([len(y)]).to_event(1))
        numpyro.sample("y", dist.Normal(level[:, None], sigma), obs=y)

    y = np.random.default_rng(0).normal(size=(60, 2))  # Neyman and Scott's problem
    problem = inference.Problem(means, (y,), flat=["sigma", "level"])
    grid = np.linspace(0.3, 2.5, 400)
    exact = -60 * np.log(grid) - 2 * y.var(axis=1).sum() / (2 * grid**2)
    methods = {"ml": inference.Laplace(), "reml": inference.Profile("sigma", points=0)}
    fits = [replace(method.fit(problem), method=name) for name, method in methods.items()]
    result = inference.compare([*fits, sample_on(grid, exact, "nuts", problem)], sites=["sigma"])
    assert result.table["differs"].tolist() == [True, False]
    assert "The profile closes most of ml's gap in sigma (-" in str(result)
