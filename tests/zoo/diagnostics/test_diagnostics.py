"""Diagnostics of a user's own family, in Python and on the command line."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from toy import YEARS, Toy, ToySettings, Wrapped, toy_data

import zoo
from inference import Laplace, Traits, Verdict
from zoo import diagnostics

CHEAP = {
    "residuals": [],
    "retrospective": ["--peels", 2, "--workers", 1],
    "jitter": ["--runs", 2, "--workers", 1],
    "self-test": ["--runs", 2, "--workers", 1],
    "laplace-check": ["--runs", 10],
    "bias-correct": [],
}


def test_rho_and_mase_by_hand(fitted):
    found = diagnostics.retrospective(fitted, peels=3, workers=1).tables()
    index, changes, errors = toy_data()["index"].values, [], []
    for peel in (1, 2, 3):
        data = toy_data().where(toy_data()["year"] <= YEARS[-1] - peel)
        last = zoo.Assessment(Toy(), "short", data, ToySettings()).fit().estimate["ssb"][-1 - peel]
        changes.append(last / fitted.estimate["ssb"][-1 - peel] - 1)
        errors.append(np.log(last / index[-peel]))  # a random walk forecasts its last value
    assert found["mohn"]["rho"][0] == pytest.approx(np.mean(changes), abs=1e-5)
    naive = np.abs(np.diff(np.log(index[-4:]))).mean()
    assert found["mase"]["mase"].item() == pytest.approx(np.abs(errors).mean() / naive, rel=1e-4)
    assert found["series"].groupby("peel")["year"].max().tolist() == [2019, 2018, 2017]


class Fragile(Toy):
    def peel(self, data, settings, problem, last_year):
        if last_year != 2018:
            raise RuntimeError("No ramp for this year.")
        return problem.replace(hold={"noise": 0.2})


def test_a_peel_that_fails_is_marked_and_the_rest_stand():
    fit = zoo.Assessment(Fragile(), "bay", toy_data(), ToySettings()).fit()
    found = diagnostics.retrospective(fit, peels=3, workers=1)
    peels, mohn = found.tables()["peels"], found.tables()["mohn"]
    assert peels["converged"].tolist() == [False, True, False]
    assert "No ramp" in peels["verdict"][0] and found.fits[2].estimate["noise"] == 0.2
    assert mohn["rho"][0] == peels["ssb_change"][1] and mohn["peels"][0] == 1
    assert found.flagged and found.converged and "1, 3" in found.notes[-1]

    none = diagnostics.retrospective(fit, peels=1, workers=1)
    assert not none.converged and "No peel converged" in none.notes[0]
    assert set(none.plots()) == {"series", "change"}


def test_a_fit_that_did_not_converge_or_is_not_laplace_says_so(fitted):
    bad = replace(fitted, fit=replace(fitted.fit, verdict=Verdict(False), uncertainty=None))
    found = diagnostics.residuals(bad)
    assert not found.converged and "NOT CONVERGED" in found.notes[-1]
    assert not found.tables()["values"]["converged"].any()
    assert any(text.get_text() == "NOT CONVERGED" for text in found.plots()["qq"].texts)

    sample = replace(fitted.fit, method="laplace", traits=Traits(samples=True))
    other = diagnostics.bias_correct(replace(fitted, fit=sample))
    assert "started from" in other.notes[-1] and other.converged
    own = diagnostics.bias_correct(fitted.assessment.fit(Wrapped("mine", Laplace())))
    assert own.notes == other.notes[:-1]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("retrospective", {"peels": 18}, "at most 17"),
        ("retrospective", {"peels": 1.5}, "whole number"),
        ("leave_out", {}, "no second survey"),
        ("leave_out", {"fleets": "Survy"}, "Survey"),
        ("jitter", {"sd": float("nan")}, "positive"),
        ("self_test", {"runs": 1}, "from 2 up"),
        ("residuals", {"seed": -1}, "from 0 up"),
    ],
)
def test_bad_options(fitted, name, options, message):
    with pytest.raises(zoo.InputError, match=message):
        getattr(diagnostics, name)(fitted, **options)


def test_every_command_on_a_saved_fit(folder, run, tmp_path):
    out = tmp_path / "out"
    assert run("fit", folder, "--set", 'fleet="=1+1"', "--out", out, "--no-plots")[0] == 0
    for command, options in CHEAP.items():
        status, text, errors = run(command, out, *options)
        assert status == 0, errors
        name = command.replace("-", "_")
        assert json.loads((out / f"{name}.json").read_text())["notes"][0] in text
        assert list(out.glob(f"{name}_*.png"))
    assert pd.read_csv(out / "residuals_tests.csv")["fleet"][0] == "'=1+1"
    assert pd.read_csv(out / "jitter_runs.csv")["rise"].abs().max() < 1e-6
    assert (out / "summary.json").exists()

    status, text, _ = run("leave-out", out, "--fleet", "=1+1", "--workers", 1)
    assert status == 1 and "No refit converged" in text  # nothing is left to fit
    assert run("retrospective", folder, "--peels", 40)[0] == 2
