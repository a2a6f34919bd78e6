"""Changed models. The oracles are SciPy's densities, and the usual model on changed data."""

import pickle

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from invented import at_start, unfitted
from numpyro import deterministic, sample
from scipy import stats
from toy import Toy, ToySettings, toy_data

import zoo
from zoo import advice, diagnostics
from zoo.biology.recruitment import beverton_holt, log_ricker


def toy(**changes):
    return zoo.Assessment(zoo.change(Toy(), **changes), "bay", toy_data(), ToySettings())


def changed(name, settings=None, **changes):
    return zoo.load(f"example-{name}", model=zoo.change(name, **changes), settings=settings)


def heavy(old):
    return dist.StudentT(4.0, old.loc, old.scale)


def scaled(m):
    return m * deterministic("scale", jnp.exp(sample("log_scale", dist.Normal(0.4, 0.5))))


def test_a_new_parameter_is_fitted_reported_and_kept_by_workers_and_files(fitted, tmp_path):
    stock = toy(values={"step": scaled}).with_settings(hold={"log_step": -1.0})
    fit = stock.fit()
    assert fit.objective == pytest.approx(fitted.objective)  # so its prior is left out
    assert fit.estimate["scale"] == pytest.approx(np.e * fitted.estimate["step"], rel=1e-5)
    summary = fit.summary()
    assert list(summary["parameters"]) == ["step", "noise", "log_scale", "scale"]
    assert summary["notes"] == ["This is not the usual toy model: it changes the value of step."]
    assert diagnostics.jitter(fit, runs=1, workers=1).converged
    here, there = (zoo.study(fit, 1, workers=n).tables()["estimates"] for n in (1, 2))
    assert "log_scale" in set(there["name"])
    np.testing.assert_allclose(there["estimate"], here["estimate"], rtol=1e-6)
    file = fit.save(tmp_path / "fit.nc")
    assert zoo.open_fit(file, model=stock.family).summary() == summary
    with pytest.raises(zoo.InputError, match="not the one that was fitted"):
        zoo.open_fit(file, model=Toy())


def test_roles_and_starts_suit_the_new_sites():
    def varying(step):
        spread = sample("spread", dist.HalfNormal())
        luck = sample("luck", dist.Normal(0.0, spread)) + sample("shift", dist.Normal())
        return step * jnp.exp(luck + sample("wobble", dist.Normal()))

    roles = {"spread": "variance", "shift": "penalty", "wobble": "random"}
    stock = toy(values={"step": varying}, distributions={"noise": dist.Uniform(1, 2)}, roles=roles)
    problem = stock.problem
    assert set(problem.flat) == {"first", "log_step", "noise", "spread"}
    assert (problem.hyper, problem.random) == (("spread",), ("first", "moves", "wobble"))
    assert at_start(stock)["value", "noise"] == pytest.approx(1.5)
    assert "leaves out the new prior of noise" in stock.family.notes(stock.data, stock.settings)[0]


def test_new_distributions_keep_the_gaps_and_the_process():
    stock = toy(
        distributions={"log_index": heavy, "moves": lambda _, *, step: dist.Laplace(0, step)}
    )
    found, logs = at_start(stock), np.log(stock.data["index"].values)
    assert found["density", "log_index"] == pytest.approx(
        np.nansum(stats.t.logpdf(logs, 4, 5, 0.3))
    )
    assert found["density", "moves"] == pytest.approx(19 * stats.laplace.logpdf(0, 0, np.exp(-1)))

    found = at_start(changed("sam", distributions={"logN": heavy}))
    log_n, sd = np.log(found["value", "numbers"]), np.exp(found["value", "logSdLogN"])
    m = zoo.load("example-sam").data["natural_mortality"].values
    alive = np.exp(log_n - m - found["value", "fishing_mortality"])[:-1]
    older = np.log(np.column_stack([alive[:, :-2], alive[:, -2:].sum(axis=1)]))
    want = stats.t.logpdf(np.diff(log_n[:, 0]), 4, 0, sd[0]).sum()
    want += stats.t.logpdf(log_n[1:, 1:], 4, older, sd[1]).sum()
    assert found["density", "logN"] == pytest.approx(want)


def test_a_new_curve_reaches_sams_process_and_its_advice():
    def more(ssb, log_alpha, log_beta, *, gain):
        return log_ricker(ssb, log_alpha, log_beta) + gain

    ricker = {"recruitment": "ricker"}
    parameters = {"gain": dist.Normal(0.7, 1.0)}
    stock = changed("sam", ricker, functions={"log_ricker": more}, parameters=parameters)
    usual = zoo.load("example-sam", settings=ricker)
    same = usual.with_settings(
        start={"rec_pars": np.add(usual.problem.start["rec_pars"], [0.7, 0])}
    )
    ours, want, old = (at_start(one)["density", "logN"] for one in (stock, same, usual))
    assert ours == pytest.approx(want) and ours != pytest.approx(old)
    ours, want = (advice.reference_points(unfitted(one), draws=2) for one in (stock, same))
    assert ours.estimate["Fmsy"] > 0 and "NOT FOLLOW" not in repr(ours)
    assert ours.estimate == pytest.approx(want.estimate, rel=1e-6, nan_ok=True)


def test_a_jitted_part_is_never_shared_with_the_usual_model():
    def doubled(ssb, r0, ssb0, steepness):
        return 2 * beverton_holt(ssb, r0, ssb0, steepness)

    before = at_start(zoo.load("example-hake"))["value", "recruitment"]
    ours = at_start(changed("hake", functions={"beverton_holt": doubled}))["value", "recruitment"]
    assert ours[0] == pytest.approx(2 * before[0])
    np.testing.assert_array_equal(
        at_start(zoo.load("example-hake"))["value", "recruitment"], before
    )


def test_changes_add_up_and_travel():
    family = zoo.change(zoo.change("sam", values={"maturity": 1.0}), distributions={"logN": heavy})
    again = pickle.loads(pickle.dumps(family))
    assert isinstance(again, type(zoo.load("example-sam").family))
    assert str(again.changes) == "it changes the distribution of logN, and the value of maturity"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "nothing to change"),
        ({"values": {"stepp": 1.0}}, "no site 'stepp'.*Did you mean step"),
        ({"values": {"noise": 1.0}}, "under distributions"),
        ({"values": {"ssb": 1.0}}, "only reports ssb"),
        ({"values": {"step": [1.0, 2.0]}}, r"step has shape \(2,\)"),
        ({"values": {"step": lambda old, *, ssb: old}}, "asks for 'ssb'"),
        ({"values": {"step": lambda: 1.0}}, "does not take the arguments"),
        (
            {"values": {"step": lambda _: sample("noise", dist.Normal())}},
            "two sites called 'noise'",
        ),
        ({"distributions": {"step": heavy}}, "under values"),
        ({"distributions": {"noise": lambda old: 3}}, "Return a NumPyro distribution"),
        ({"distributions": {"moves": dist.Normal(np.zeros(3))}}, r"moves has shape \(3,\)"),
        ({"distributions": {"log_index": lambda old: old.to_event(1)}}, "may have gaps"),
        ({"functions": {"log_rickr": np.log}}, "Did you mean log_ricker"),
        ({"functions": {"log_ricker": np.log}}, "never uses the function log_ricker"),
        ({"roles": {"noise": "free"}}, "role of noise cannot be"),
        ({"roles": {"nois": "penalty"}}, "Did you mean noise"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused_by_name(changes, message):
    with pytest.raises(zoo.InputError, match=message):
        _ = toy(**changes).problem


def test_a_curve_that_has_no_weight_or_makes_a_site_is_refused():
    with pytest.raises(zoo.InputError, match="never uses the function log_ricker"):
        _ = changed(
            "spam", {"recruitment": "random-walk"}, functions={"log_ricker": log_ricker}
        ).problem
    with pytest.raises(zoo.InputError, match="makes the site 'x'"):
        _ = changed("pop", functions={"logistic": lambda *_: sample("x", dist.Normal())}).problem
