"""SPAM's density, against the report's equations written out a year at a time with SciPy."""

import jax
import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpyro.infer.util import log_density
from scipy import stats

import zoo
from inference import Laplace, LaplaceObjective, diagnostics, sites
from inference.compiler import programs
from inference.model.joint import Joint
from zoo.biology.catch import continuation_logits, proportions_from_logits
from zoo.models.spam.family import Spam
from zoo.models.spam.model import CURVES

FORMS = [
    ("random-walk", "independent", "custom"),
    ("ricker", "parallel", "ar1"),
    ("beverton-holt", "compound", "parallel"),
    ("smooth-hockey-stick", "ar1", "compound"),
    ("ricker", "custom", "independent"),
]


@pytest.fixture(scope="module")
def stock():
    return zoo.load("example-spam", settings={"search": False})


@pytest.fixture(scope="module")
def fitted(stock):
    return stock.fit()


def with_forms(stock, recruitment, f, crl, **others):
    forms = {"recruitment": recruitment, "f_correlation": f, "crl_correlation": crl}
    return stock.with_settings(**forms, **others)


def covariance(form, sd, t_all, t_each, keys):
    rho, each = np.tanh(t_all[0]), [0.0 if key < 0 else np.tanh(t_each[key]) for key in keys]
    matrix = np.eye(len(sd))
    for i, j in zip(*np.nonzero(1 - matrix), strict=True):
        forms = {"independent": 0, "parallel": 0.999, "compound": rho, "ar1": rho ** abs(i - j)}
        matrix[i, j] = forms.get(form, each[i] * each[j])
    return matrix * np.outer(sd, sd)


def logits(catch):
    return [np.log(catch[age] / catch[age + 1 :].sum()) for age in range(len(catch) - 1)]


def by_hand(stock, p):
    """The log density of the later years' states, and of each kind of data."""
    data, s = {name: table.values for name, table in stock.data.items()}, stock.settings
    states = np.vstack([p["logF_first"], p["logF"]])
    f, n = np.exp(states[:, s.f_state_by_age]), np.exp(np.vstack([p["logN_first"], p["logN"]]))
    z, (a, b) = f + 0.2, np.exp(p["rec_parm"])
    ssb, catch = (n * data["stock_weight"] * data["maturity"]).sum(1), n * f / z * (1 - np.exp(-z))
    sd_f, sd_crl = np.exp(p["log_std_logF"]), np.exp(p["log_std_CRL"][list(s.crl_sd_key_by_age)])
    steps = covariance(s.f_correlation, sd_f, p["tRhoF_all"], p["tRhoF"], s.f_rho_key_by_state)
    errors = covariance(
        s.crl_correlation, sd_crl, p["tRhoCRL_all"], p["tRhoCRL"], s.crl_rho_key_by_age
    )
    total = dict.fromkeys(("logF", "logN", "catch_logits", "log_landings", "log_index"), 0.0)
    for y in range(1, len(n)):
        total["logF"] += stats.multivariate_normal.logpdf(states[y], states[y - 1], steps)
        x, alive = ssb[max(y - s.spawning_lag, 0)], n[y - 1] * np.exp(-z[y - 1])
        recruits = {
            "random-walk": n[y - 1, 0],
            "ricker": a * x * np.exp(-b * x),
            "beverton-holt": a * x / (1 + b * x),
            "smooth-hockey-stick": a * (x + np.sqrt(b**2 + 0.025) - np.sqrt((x - b) ** 2 + 0.025)),
        }[s.recruitment]
        expected = np.log([recruits, *alive[:-2], alive[-2] + alive[-1]])
        sd = np.exp([*p["log_std_log_R"], *np.repeat(p["log_sdS"], len(alive) - 1)])
        total["logN"] += stats.norm.logpdf(np.log(n[y]), expected, sd).sum()
    for y in range(len(n)):
        seen = logits(data["catch"][y])
        total["catch_logits"] += stats.multivariate_normal.logpdf(seen, logits(catch[y]), errors)
        ratio = data["landings"][y] / 1000 / (catch[y] @ data["catch_weight"][y])
        low, high = (np.log(ratio * data[end][y]) / 0.02 for end in ("lower", "upper"))
        with mpmath.workdps(200):
            total["log_landings"] += float(mpmath.log(mpmath.ncdf(high) - mpmath.ncdf(low)))
    for name, year, t, index in zip(
        *(data[column] for column in ("survey", "cruise_year", "time", "index")), strict=True
    ):
        y, survey = year - 1996, ["autumn", "spring"].index(name)
        log_q = p["log_qparm"].reshape(2, -1)[survey, list(s.q_key_by_age)]
        normal = stats.norm(log_q + np.log(n[y]) - t * z[y], np.exp(p["log_std_index"][survey]))
        at = np.log(np.maximum(index, s.detection_limit))
        total["log_index"] += np.where(index == 0, normal.logcdf(at), normal.logpdf(at)).sum()
    return total


def near(fitted, stock):
    rng, names = np.random.default_rng(0), sites(stock.problem).latent
    point = {name: rng.normal(fitted.estimate[name], 0.02) for name in names}
    return point | {
        "rec_parm": np.array([-0.5, 4.0 if "stick" in stock.settings.recruitment else -4.0])
    }


@pytest.mark.parametrize("forms", FORMS)
def test_each_form_has_the_reports_density(stock, fitted, forms):
    stock = with_forms(stock, *forms)
    point, joint = near(fitted, stock), Joint(stock.problem.replace(hold={}))
    found = joint.describe(*joint.locate(point))
    for site, expected in by_hand(stock, point).items():
        ours = sum(found["density", name] for name in joint.counted if name.startswith(site))
        assert ours == pytest.approx(expected, rel=1e-9), site


def test_a_spawning_lag_takes_an_earlier_ssb(stock, fitted):
    stock = stock.with_settings(recruitment="beverton-holt", spawning_lag=2)
    point, problem = near(fitted, stock), stock.problem

    def numbers(point):
        site = log_density(problem.model, problem.args, {}, point)[1]["logN"]
        return site["fn"].log_prob(site["value"])

    assert jax.jit(numbers)(point) == pytest.approx(by_hand(stock, point)["logN"], rel=1e-9)


def test_other_forms_and_bounds_do_not_compile_again(stock, fitted):
    before = programs.tally.total()
    for forms in FORMS:
        problem = with_forms(stock, *forms, landings_bounds=[0.8, 1.3], landings_sd=0.03).problem
        objective = LaplaceObjective(problem)
        assert np.isfinite(objective(objective.start)[0])
    assert programs.tally.total() == before


def test_only_the_chosen_forms_count_as_parameters(stock):
    custom = with_forms(stock, "ricker", "custom", "compound")
    free = {name.partition("[")[0] for name in LaplaceObjective(custom.problem).names}
    assert free == set(custom.parameters) - {"sigma_R"}
    assert free - set(stock.parameters) == {"rec_parm", "tRhoF", "tRhoCRL_all"}


def test_a_correlation_held_at_zero_is_independence(stock):
    held = stock.with_settings(hold={"tRhoF_all": 0.0}).fit()
    assert held.converged
    independent = stock.with_settings(f_correlation="independent").fit()
    assert held.objective == pytest.approx(independent.objective, abs=1e-6)


def test_the_default_is_a_search_that_refits_do_not_repeat(fitted, tmp_path):
    result = zoo.load("example-spam").fit(Laplace())
    assert result.converged and result.objective == pytest.approx(fitted.objective, abs=1e-5)
    assert "8 starts led to 1 minimum" in str(result.verdict)
    result.write(tmp_path, plots=False)
    assert (tmp_path / "minima.csv").exists()
    assert zoo.open_fit(tmp_path).summary()["minima"]["reached"] == [8]
    assert "starts" not in diagnostics.jitter(result.fit, runs=1, workers=1)[1].value.statistics


def test_a_fit_from_one_start_says_so(stock, fitted):
    assert "minima" not in fitted.summary() and "minima" not in fitted.tables()
    assert any("search = true" in note for note in fitted.summary()["notes"])
    once = stock.with_settings(search=True, laplace={"starts": 1}).fit()
    assert "from one start" in once.summary()["notes"][0]
    assert stock.with_settings(soften=True).problem.several_minima


def test_each_easier_problem_keeps_the_users_holds_and_only_a_curve_is_straightened(stock):
    problem = stock.with_settings(recruitment="ricker", hold={"log_sdS": -2.0}).problem
    softer, straight = problem.easier(problem)
    assert [stage.args[0]["landings_sd"] for stage in softer] == [0.2, 0.07]
    assert all(stage.hold["log_sdS"] == -2 for stage in (*softer, *straight))
    assert np.isnan(straight[0].hold["rec_parm"]).tolist() == [True, False]
    assert len(stock.problem.easier(stock.problem)) == 1


def test_a_users_family_may_give_routes_of_its_own(stock, fitted):
    class Routed(Spam):
        def routes(self, data, settings):
            return [[[{"landings_sd": 0.1}]]]

    result = zoo.Assessment(Routed(), "routed", stock.data, stock.chosen).fit()
    assert result.objective == pytest.approx(fitted.objective, abs=1e-5)
    np.testing.assert_allclose(result.fit.problem.start["logN"], fitted.estimate["logN"], atol=0.01)


def test_a_simulated_stock_is_recovered_and_survives_its_files(stock, fitted, tmp_path):
    simulated = fitted.simulate(3)
    result = simulated.fit()
    assert result.converged
    for name in ("ssb", "fbar", "log_qparm", "log_std_index"):
        assert np.all(np.abs(result.estimate[name] - simulated.truth[name]) < 4 * result.se[name])
    simulated.write(tmp_path / "again")
    assert zoo.load(tmp_path / "again").data.equals(simulated.data)


def test_results_mark_censored_indices_and_bounds(stock, fitted):
    table = fitted.tables()["observations"]
    censored = table[table["censored"]]
    assert len(censored) == (stock.data["index"] == 0).sum() > 0
    assert (censored["observed"] == stock.settings.detection_limit).all()
    landings = table[table["fleet"] == "Landings"]
    assert (
        landings["predicted"]
        .between(0.95 * landings.lower_bound, 1.05 * landings.upper_bound)
        .all()
    )
    keys = {
        name: [text.get_text() for legend in figure.legends for text in legend.get_texts()]
        for name, figure in fitted.plots().items()
    }
    assert "bounds" in keys["fit_landings"] and "censored" in keys["fit_index_autumn"]


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.floats(-25, 10), min_size=2, max_size=15))
def test_logits_and_proportions_undo_each_other(log_catch):
    catch, found = np.exp(log_catch), continuation_logits(np.array(log_catch), np)
    np.testing.assert_allclose(found, logits(catch), atol=1e-11)
    np.testing.assert_allclose(proportions_from_logits(found), catch / catch.sum(), rtol=1e-10)


@pytest.mark.parametrize("form", ["beverton-holt", "ricker", "smooth-hockey-stick"])
def test_each_curve_starts_near_the_starting_recruits(stock, form):
    problem = stock.with_settings(recruitment=form).problem
    log_n = np.vstack([problem.start["logN_first"], problem.start["logN"]])
    ssb = (np.exp(log_n) * problem.args[0]["fecundity"]).sum(axis=1)
    predicted = CURVES[form](np.exp(np.log(ssb).mean()), *problem.start["rec_parm"])
    assert predicted == pytest.approx(log_n[:, 0].mean(), abs=0.5)
