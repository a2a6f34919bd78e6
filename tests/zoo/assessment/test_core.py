import json
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from toy import YEARS, Toy, ToySettings, Wrapped, toy_data

import zoo
from inference import NUTS, Laplace, Profile, Traits, Verdict


def closed_form(step, noise):
    """With a flat first value, the differences between observations carry the likelihood."""
    logs = np.log(toy_data()["index"].values)
    seen = np.flatnonzero(~np.isnan(logs))
    covariance = step**2 * np.minimum.outer(seen, seen) + noise**2 * np.eye(len(seen))
    minus = np.diff(np.eye(len(seen)), axis=0)
    return -stats.multivariate_normal(cov=minus @ covariance @ minus.T).logpdf(minus @ logs[seen])


def test_a_users_own_family_is_fitted_to_the_closed_form_optimum(fitted):
    best = optimize.minimize(lambda x: closed_form(*np.exp(x)), [-1.0, -1.0], tol=1e-10)
    assert fitted.converged
    assert fitted.objective == pytest.approx(best.fun, abs=1e-7)
    assert [fitted.estimate[n] for n in ("step", "noise")] == pytest.approx(np.exp(best.x), 1e-4)


def test_held_values_are_on_the_natural_scale_and_lie_over_the_familys(fitted):
    held = fitted.assessment.with_settings(hold={"step": 0.2}).with_settings(**{"hold.noise": 0.5})
    assert held.fit(Laplace()).objective == pytest.approx(closed_form(0.2, 0.5), abs=1e-8)
    started = fitted.assessment.with_settings(start={"noise": 0.7, "first": np.nan}).problem.start
    assert started == {"noise": 0.7, "first": 5.0, "log_step": -1.0}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": {"nois": 1}}, "Did you mean noise"),
        ({"hold": {"moves": [1, 2]}}, "list of 19 numbers"),
        ({"start": {"moves": ["1"]}}, "Give numbers"),
        ({"hold": {"step": -1}}, "must be positive"),
        ({"start": {"noise": float("inf")}}, "infinite"),
        ({"start": {"noise": -1}}, "noise"),
    ],
)
def test_bad_values_are_input_errors(fitted, change, message):
    with pytest.raises(zoo.InputError, match=message):
        fitted.assessment.with_settings(**change).fit()


def test_changing_a_setting_works_out_dependent_defaults_again(fitted):
    assert fitted.assessment.settings.middle_year == 2010
    assert fitted.assessment.with_settings(last_year=2011).settings.middle_year == 2006
    with pytest.raises(FrozenInstanceError):
        fitted.assessment.name = "other"


def test_summary_follows_the_contract(fitted):
    summary = json.loads(json.dumps(fitted.summary(), allow_nan=False))
    head = {"format": 1, "model": "toy", "method": "laplace", "converged": True}
    assert head.items() <= summary.items()
    assert summary["parameters"]["noise"]["se"] == [fitted.se["noise"]]
    assert summary["series"]["ssb"]["year"] == YEARS.tolist()
    assert summary["series"]["ssb"]["estimate"] == fitted.estimate["ssb"].tolist()


def test_a_failed_fit_is_written_and_marked_everywhere(fitted, tmp_path):
    unknown = {name: np.full(value.shape, np.nan) for name, value in fitted.estimate.items()}
    for blank in (["se", "lower", "upper"], ["estimate", "se", "lower", "upper"]):
        changes = {"verdict": Verdict(False), "objective": np.inf, **dict.fromkeys(blank, unknown)}
        assessment = replace(fitted.assessment, simulated=True)
        failed = zoo.AssessmentFit(assessment, replace(fitted.fit, **changes))
        failed.write(tmp_path)
        summary = json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)
        assert (summary["converged"], summary["objective"]) == (False, None)
        assert summary["series"]["ssb"]["se"] == [None] * 20
        for name in failed.tables():
            table = pd.read_csv(tmp_path / f"{name}.csv")
            assert len(table) and table["simulated"].all() and not table["converged"].any()
        for figure in failed.plots().values():
            words = " ".join(text.get_text() for text in figure.texts)
            assert "NOT CONVERGED" in words and "simulated" in words


def test_a_family_knows_a_users_method_as_the_one_that_it_amounts_to():
    asked = []

    class Listening(Toy):
        def adapt(self, settings, methods):
            asked.extend(methods)
            return {}

    methods = [Wrapped("a", m) for m in (Laplace(), NUTS(), NUTS(integrate=True), Profile())]
    silent = Wrapped("svi", Laplace())
    silent.traits = Traits()
    zoo.Assessment(Listening(), "bay", toy_data(), ToySettings()).adapted(
        [*methods, silent, "nuts"]
    )
    assert asked == ["laplace", "nuts", "nuts-laplace", "profile", "svi", "nuts"]


def test_a_users_profile_is_summarised_as_ours_is_even_when_opened_again(fitted, tmp_path):
    profile = Profile("step", points=3)
    ours, theirs = (fitted.assessment.fit(m) for m in (profile, Wrapped("reml", profile)))
    again = zoo.open_fit(theirs.save(tmp_path / "fit.nc"), model=Toy())
    assert again.summary() == ours.summary() | {"method": "reml"}
    assert "profile" in again.summary() and "profile" in again.tables()


def test_years_with_no_value_are_gaps_and_never_zeros(fitted, tmp_path):
    gap = np.isin(YEARS, [2005, 2007, 2020])

    def blanked(column, value):
        return {**column, "recruitment": np.where(gap, value, column["recruitment"])}

    fit = fitted.fit
    columns = {name: blanked(getattr(fit, name), np.nan) for name in ("estimate", "lower", "upper")}
    result = replace(fitted, fit=replace(fit, se=blanked(fit.se, 0.0), **columns))
    rows = result.tables()["series"].query("site == 'recruitment'")
    assert rows[["estimate", "se", "lower", "upper"]].isna().eq(gap, axis=0).all(axis=None)
    assert result.summary()["series"]["recruitment"]["year"] == YEARS[~gap].tolist()
    (line,) = result.plots()["series"].axes[1].lines
    assert np.isnan(line.get_ydata()[gap]).all() and YEARS[line.get_markevery()] == [2006]
    compared = zoo.compare([result, fitted])
    shown = compared.table.query("site == 'recruitment'")["quantity"]
    assert shown.tolist() == [f"recruitment[{year}]" for year in YEARS[~gap]]
    page = zoo.report([result, fitted], tmp_path, diagnostics=[]).read_text("utf-8")
    row = next(row for row in page.split("<tr") if ">2005<" in row)
    assert row.count(">-<") == 2 and "could not be finished" not in page


def test_observations_are_beside_their_predictions(fitted):
    table, seen = fitted.tables()["observations"], YEARS != 2004
    assert table["year"].tolist() == YEARS[seen].tolist()
    np.testing.assert_array_equal(table["observed"], toy_data()["index"][seen])
    np.testing.assert_array_equal(table["predicted"], fitted.estimate["ssb"][seen])


def test_simulations_have_the_given_variances(fitted):
    stocks = [fitted.assessment.simulate({"step": 0.1, "noise": 0.4}, seed=n) for n in range(150)]
    moves = np.concatenate([np.diff(np.log(stock.truth["ssb"])) for stock in stocks])
    errors = np.concatenate([np.log(stock.data["index"] / stock.truth["ssb"]) for stock in stocks])
    assert stats.kstest(moves / 0.1, "norm").pvalue > 0.01
    assert stats.kstest(errors[~np.isnan(errors)] / 0.4, "norm").pvalue > 0.01
    assert np.isnan(errors).sum() == len(stocks)


def test_simulating_from_a_fit_keeps_the_estimates_and_the_first_year(fitted):
    fresh, kept = fitted.simulate(1), fitted.simulate(1, keep_process=True)
    assert fresh.simulated and fresh.data.equals(fitted.simulate(1).data)
    assert not fresh.data.equals(fitted.simulate(2).data)
    assert fresh.truth["noise"] == fitted.estimate["noise"]
    assert fresh.truth["ssb"][0] == pytest.approx(fitted.estimate["ssb"][0])
    assert not np.allclose(fresh.truth["ssb"], fitted.estimate["ssb"], rtol=0.05)
    np.testing.assert_allclose(kept.truth["ssb"], fitted.estimate["ssb"])


def test_collapses_are_drawn_again_and_then_refused(fitted):
    stocks = [fitted.assessment.simulate({"step": 3.0}, seed=seed) for seed in range(10)]
    assert all(stock.truth["ssb"].min() > 1e-3 * stock.truth["ssb"][0] for stock in stocks)
    assert any("set aside" in " ".join(stock.notes) for stock in stocks)
    with pytest.raises(zoo.InputError, match="collapsed"):
        fitted.assessment.simulate({"moves": -3.0})
    with pytest.raises(zoo.InputError, match="not a parameter"):
        fitted.assessment.simulate({"ssb": 1.0})


def test_a_written_assessment_loads_as_it_was(tmp_path):
    settings = ToySettings(fleet='Ø "1"\n', start={"moves": [0.1] + [np.nan] * 18})
    stock = zoo.Assessment(Toy(), "bay", toy_data(), settings).simulate({"noise": 0.2})
    stock.write(tmp_path / "new")
    again = zoo.load(tmp_path / "new", model=Toy())
    assert again.simulated and again.data.equals(stock.data)
    assert again.settings.model_dump_json() == stock.settings.model_dump_json()
    truth = pd.read_csv(tmp_path / "new" / "truth.csv").set_index("site")
    assert truth.loc["noise", "value"] == 0.2
    np.testing.assert_allclose(truth.loc["ssb", "value"], stock.truth["ssb"])
