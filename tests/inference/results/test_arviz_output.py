"""These run on both ArviZ 0.23 and 1.x. All data are simulated."""

from dataclasses import replace

import arviz as az
import matplotlib
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from matplotlib import pyplot
from scipy import stats
from toy import YEARS, Toy, ToySettings, toy_data

import inference
import zoo
from inference.diagnostics.power_scaling import sensitivity
from inference.model.priors import log_priors
from inference.model.replay import prior_draws
from inference.pareto import smooth
from inference.problem import Label
from inference.results.labeller import arviz_labeller
from zoo.distributions.compositions import Multinomial
from zoo.distributions.normal import CorrelatedNormal, ar1_correlation

matplotlib.use("agg")
OLD = az.__version__.startswith("0.")
RNG = np.random.default_rng(0)
CATCH, SURVEY = RNG.normal(1.0, 1.0, (2, 6, 3))
CATCH_SEEN, SURVEY_SEEN = np.ones((2, 6, 3), bool)
CATCH_SEEN[0, 1] = SURVEY_SEEN[2] = SURVEY_SEEN[3, 0] = False
CORRELATION = np.asarray(ar1_correlation(0.5, 3))


def two_fleets(catch, catch_seen, survey, survey_seen):
    level = numpyro.sample("level", dist.Normal(0.0, 2.0).expand([3]).to_event(1))
    sd = numpyro.sample("sd", dist.HalfNormal())
    numpyro.deterministic("ratio", level / level[0] * np.array([1.0, 1.0, np.nan]))
    numpyro.factor("penalty", -0.01 * level.sum() ** 2)
    numpyro.sample("catch", dist.Normal(level, sd).mask(catch_seen).to_event(2), obs=catch)
    errors = CorrelatedNormal(level, np.ones(3), CORRELATION, survey_seen)
    numpyro.sample("survey", errors, obs=survey)


PROBLEM = inference.Problem(
    two_fleets,
    (
        np.where(CATCH_SEEN, CATCH, 99.0),
        CATCH_SEEN,
        np.where(SURVEY_SEEN, SURVEY, 99.0),
        SURVEY_SEEN,
    ),
    hold={"sd": 0.8},
    dims={"level": ["age"], "ratio": ["age"], "catch": ["year", "age"], "survey": ["year", "age"]},
    coords={"year": range(2001, 2007), "age": [1, 2, 3]},
    labels={"level": Label("depth", "log")},
)


@pytest.fixture(scope="module")
def fit():
    return inference.Laplace().fit(PROBLEM)


@pytest.fixture(scope="module")
def data(fit):
    """The posterior is normal, so its draws can stand for a sampler's."""
    chains = {k: v.reshape(4, 500, *v.shape[1:]) for k, v in fit.draws(2000).items()}
    records = {"energy": RNG.normal(size=(4, 500)), "diverging": np.zeros((4, 500), bool)}
    return inference.Posterior(chains, records).summarise("mine", PROBLEM, fit.verdict).to_arviz()


def elpd(result):
    return result.elpd_loo if OLD else result.elpd


def test_every_group_is_there_with_its_coordinates(data):
    for group in ("posterior", "prior"):
        assert list(data[group].data_vars) == ["level", "ratio"]
        assert data[group]["ratio_age"].values.tolist() == [1, 2]
        assert data[group]["level"].dims == ("chain", "draw", "age")
    assert data["constant_data"]["sd"] == 0.8
    assert data["sample_stats"]["diverging"].shape == (4, 500)
    observed = data["observed_data"]["catch"]
    np.testing.assert_array_equal(observed, np.where(CATCH_SEEN, CATCH, np.nan))
    assert observed["year"].values.tolist() == list(range(2001, 2007))
    for group, parent in (("posterior_predictive", "posterior"), ("prior_predictive", "prior")):
        errors = data[group]["catch"] - data[parent]["level"]
        assert errors.std().item() == pytest.approx(0.8, rel=0.03)
        np.testing.assert_array_equal(errors.notnull().all(["chain", "draw"]), CATCH_SEEN)
    assert data["prior"]["level"].std().item() == pytest.approx(2.0, rel=0.06)


def test_the_log_likelihood_has_real_observations_only(data):
    terms = data["log_likelihood"]["observations"].isel(chain=1, draw=7)
    level = data["posterior"]["level"].values[1, 7]
    survey = [
        stats.multivariate_normal(level[seen], CORRELATION[seen][:, seen]).logpdf(row[seen])
        for row, seen in zip(SURVEY, SURVEY_SEEN, strict=True)
        if seen.any()
    ]
    np.testing.assert_allclose(terms, [*stats.norm(level, 0.8).logpdf(CATCH)[CATCH_SEEN], *survey])
    assert terms["year"][terms["site"] == "survey"].values.tolist() == [
        2001,
        2002,
        2004,
        2005,
        2006,
    ]
    assert terms["age"].values[:3].tolist() == [1, 3, 1]


def test_loo_by_year_is_that_of_refits_without_each_year(fit):
    exact = 0.0
    for year in range(6):
        kept, (catch, catch_seen, survey, survey_seen) = np.arange(6)[:, None] != year, PROBLEM.args
        without = PROBLEM.replace(args=(catch, catch_seen & kept, survey, survey_seen & kept))
        evidence = [inference.Laplace().fit(p.replace(random="level")) for p in (without, PROBLEM)]
        exact += evidence[0].objective - evidence[1].objective
    grouped = fit.to_arviz(group_by="year")
    assert grouped["log_likelihood"]["year"].values.tolist() == list(range(2001, 2007))
    assert elpd(az.loo(grouped)) == pytest.approx(exact, abs=0.3)
    with pytest.raises(inference.ModelError, match="Choose from: site, year, age"):
        fit.to_arviz(group_by="yaer", draws=4)


def test_summary_and_compare_need_no_reshaping(fit, data):
    summary = az.summary(data)[:3]
    assert list(summary.index) == ["level[1]", "level[2]", "level[3]"]
    np.testing.assert_allclose(summary["mean"].astype(float), fit.estimate["level"], atol=0.03)
    narrow = inference.Laplace().fit(PROBLEM.replace(hold={"sd": 0.4})).to_arviz()
    assert list(az.compare({"narrow": narrow, "wide": data}).index) == ["wide", "narrow"]


LEVEL, FLAT = {"var_names": ["level"]}, {"var_names": ["observations"]}
PLOTS = {"trace": {}, "pair": LEVEL, "energy": {}, "rank": LEVEL, "forest": LEVEL}
if OLD:
    PLOTS |= {"ppc": {"num_pp_samples": 5}, "loo_pit": {"y": "observations"}}
    PLOTS |= {"dist_comparison": LEVEL}
else:
    PLOTS |= {"ppc_dist": {"num_samples": 5}, "loo_pit": FLAT, "ppc_tstat": FLAT}
    PLOTS |= {"ppc_interval": FLAT, "prior_posterior": LEVEL, "psense_dist": LEVEL}


@pytest.mark.parametrize("kind", PLOTS)
def test_plots_need_no_reshaping(data, kind):
    getattr(az, f"plot_{kind}")(data, **PLOTS[kind])
    drawn = [axes for axes in pyplot.gcf().axes if axes.lines or axes.collections]
    assert len(drawn) >= 1 + (kind in ("trace", "pair", "ppc", "ppc_dist"))
    assert all(np.isfinite(axes.dataLim.bounds).all() for axes in drawn)
    pyplot.close("all")


def test_the_log_prior_is_by_element_and_leaves_out_what_is_held_or_random(data):
    assert list(data["log_prior"].data_vars) == ["level"]
    level = data["posterior"]["level"]
    np.testing.assert_allclose(data["log_prior"]["level"], stats.norm(0, 2).logpdf(level))
    partly = PROBLEM.replace(hold={"level": [np.nan, 1.0, np.nan]})
    drawn = {"level": level.values[0], "sd": np.full(500, 0.8)}
    terms = log_priors(partly, drawn)
    assert not terms["level"][:, 1].any() and terms["level"][:, 0].all()
    np.testing.assert_allclose(terms["sd"], stats.halfnorm.logpdf(0.8))
    assert list(log_priors(PROBLEM.replace(hold={}, random="level"), drawn)) == ["sd"]


def test_arvizs_power_scaling_is_ours(data):
    theirs = az.psens(data, component="prior") if OLD else az.psense(data, group="prior")
    level, factor = data["posterior"]["level"], data["log_prior"]["level"].sum("age")
    ours = [sensitivity(level.values[..., k].ravel(), factor.values.ravel()) for k in range(3)]
    np.testing.assert_allclose(theirs["level"], ours, rtol=0.05)


def test_the_flat_observations_are_those_of_the_terms(fit, data):
    rows = SURVEY_SEEN.any(axis=1)
    means = (SURVEY * SURVEY_SEEN).sum(axis=1)[rows] / SURVEY_SEEN.sum(axis=1)[rows]
    flat = data["observed_data"]["observations"]
    np.testing.assert_allclose(flat, [*CATCH[CATCH_SEEN], *means])
    years = data["log_likelihood"]["year"].values
    np.testing.assert_array_equal(flat["observation_year"], years)
    for group in ("posterior_predictive", "prior_predictive"):
        drawn = data[group]["observations"]
        assert drawn.dims == ("chain", "draw", "observation") and drawn.notnull().all()
        np.testing.assert_array_equal(drawn[..., :17], data[group]["catch"].values[..., CATCH_SEEN])
    grouped = fit.to_arviz(group_by="year", draws=4)["observed_data"]["observations"]
    np.testing.assert_allclose(grouped, [flat[years == year].mean() for year in range(2001, 2007)])


def test_the_labeller_gives_words_and_the_names_stay(data):
    labeller = arviz_labeller(data)
    assert labeller.make_label_flat("level", {"age": 2}, {"age": 1}) == "log of depth, age 2"
    assert labeller.make_label_vert("level", {}, {}) == "log of depth"
    assert labeller.make_label_flat("ratio", {"ratio_age": 2}, {"ratio_age": 1}) == "ratio[2]"
    plot = az.plot_posterior if OLD else az.plot_dist
    plot(data, var_names=["level"], labeller=labeller)
    assert pyplot.gcf().axes[2].get_title() == "log of depth\nage 3"
    pyplot.close("all")


def with_ages(catch, catch_seen, survey, survey_seen, ages):
    two_fleets(catch, catch_seen, survey, survey_seen)
    shares = numpyro.sample("shares", dist.Dirichlet(np.ones(3)))
    numpyro.sample("ages", Multinomial(shares, np.full(len(ages), 200.0)), obs=ages)


@pytest.fixture(scope="module")
def true():
    """Many data from the model itself, of which a third are missing."""
    rng = np.random.default_rng(1)
    catch, survey = rng.normal(1, 0.8, (80, 3)), rng.multivariate_normal([1] * 3, CORRELATION, 80)
    seen, ages = rng.random((2, 80, 3)) > 1 / 3, rng.multinomial(200, [0.5, 0.3, 0.2], 80) / 200
    problem = inference.Problem(with_ages, (catch, seen[0], survey, seen[1], ages))
    return inference.Laplace().fit(problem).to_arviz(sites=["level", "sd"], draws=600)


def test_a_composition_is_its_mean_bin(true):
    observed = true["observed_data"]
    np.testing.assert_allclose(observed["observations"][-80:], observed["ages"].values @ [0, 1, 2])
    assert true["log_prior"]["shares"].dims == ("chain", "draw")


def test_pit_values_are_uniform_under_the_true_model(true):
    if OLD:
        pit = az.loo_pit(true, y="observations")
        density = az.plot_bpv(true, var_names="observations").lines[0].get_ydata()
        assert np.abs(density - 1).max() < 0.35
    else:
        pit = az.loo_pit(true, var_names="observations")["observations"]
        drawn = az.plot_ppc_pit(true, var_names="observations")
        excess = drawn.viz["ecdf_lines"]["observations"].item().get_ydata()
        assert np.abs(excess).max() < 0.08  # Kolmogorov's 5% bound for so many
    pyplot.close("all")
    assert pit.shape == true["log_likelihood"]["observation"].shape
    assert stats.kstest(pit, "uniform").pvalue > 0.05


def test_an_assessment_names_its_fleets_and_survives_arvizs_own_file(tmp_path):
    class Labelled(Toy):
        def problem(self, data, settings):
            problem = super().problem(data, settings)
            dims, coords = {"log_index": ["index_year"]}, {"index_year": YEARS}
            return problem.replace(dims=problem.dims | dims, coords=problem.coords | coords)

    result = zoo.Assessment(Labelled(), "bay", toy_data(), ToySettings(fleet="Øst")).fit()
    data = result.to_arviz(draws=40)
    assert list(data["posterior"].data_vars)[:4] == ["step", "noise", "ssb", "recruitment"]
    data.to_netcdf(str(tmp_path / "arviz.nc"))
    terms = az.from_netcdf(tmp_path / "arviz.nc")["log_likelihood"]
    assert terms["year"].values.tolist() == np.delete(YEARS, 3).tolist()
    assert set(terms["fleet"].values) == {"Øst"}


def test_one_whole_site_keeps_its_name_and_an_improper_prior_has_no_group():
    def counts(seen):
        rate = numpyro.sample("rate", dist.ImproperUniform(dist.constraints.positive, (), ()))
        numpyro.sample("seen", dist.Normal(rate), obs=seen)

    fit = replace(inference.laplace(counts, (CATCH[:, 0] + 5,)), verdict=inference.Verdict(False))
    with pytest.warns(UserWarning, match="NOT CONVERGED"):
        data = fit.to_arviz(draws=8)
    assert data["log_likelihood"]["seen"].shape == data["posterior_predictive"]["seen"].shape
    assert not hasattr(data, "prior")


def test_shared_elements_have_one_prior_draw():
    level = prior_draws(PROBLEM.replace(share={"level": [0, -1, 0]}), 5)["level"]
    assert (level[:, 0] == level[:, 2]).all() and len(np.unique(level)) == 10


@pytest.mark.parametrize("spread", [0.3, 2.0])
def test_pareto_smoothing_is_arvizs(spread):
    import xarray as xr

    logs = spread * np.random.default_rng(1).normal(size=3600)  # a square, so no tail is rounded
    if OLD:
        weights, k = az.psislw(logs)
    else:
        ratios = xr.DataArray(-logs[None], dims=("chain", "draw"))
        weights, k = ratios.azstats.psislw(r_eff=1.0, dim=("chain", "draw"))
    smoothed, ours = smooth(logs)
    assert ours == pytest.approx(float(k), abs=0.01)
    np.testing.assert_allclose(
        smoothed - np.logaddexp.reduce(smoothed), np.ravel(weights), atol=0.01
    )
