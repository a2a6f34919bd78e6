"""Runs of the toy family that differ in their years, values and settings. Data are simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from toy import Toy, ToySettings, toy_data

import zoo
from inference import Verdict
from zoo.cli.saved import names
from zoo.studies.ranking_runs import by_loo
from zoo.studies.runs import are_runs, side_by_side


def fit(data, **settings):
    return zoo.Assessment(Toy(), "bay", data, ToySettings(**settings)).fit()


@pytest.fixture(scope="module")
def runs(fitted):
    return {
        "now": fitted,
        "before": fit(toy_data().isel(year=slice(-1))),
        "held": fit(toy_data(), hold={"noise": 0.1}, fleet="Renamed"),
    }


def test_each_run_is_set_against_the_first_in_their_last_common_year(runs):
    found = side_by_side(runs)
    change = found.tables()["change"].query("site == 'ssb'").set_index("run")
    now, before, held = (run.estimate["ssb"] for run in runs.values())
    assert change["year"].to_dict() == {"before": 2019, "held": 2020}
    np.testing.assert_allclose(change["change"], [before[-1] / now[-2] - 1, held[-1] / now[-1] - 1])
    assert f"{before[-1] / now[-2] - 1:+.1%} by before in 2019" in found.notes[0]
    lines = [line for line in found.plots()["series"].axes[0].lines if line.get_linewidth() > 1]
    assert [line.get_xdata()[-1] for line in lines] == [2020, 2019, 2020]


def test_aic_is_given_only_between_runs_of_the_same_observations(runs):
    data = toy_data()
    data["index"][5] *= 1.01  # as many observations, but not the same
    failed = replace(runs["held"], fit=replace(runs["held"].fit, verdict=Verdict(False)))
    found = side_by_side(runs | {"revised": fit(data), "failed": failed})
    table = found.tables()["fits"].set_index("run")
    assert table["same_observations_as"].tolist() == ["now", "before", "now", "revised", "now"]
    assert table["aic"].dropna().to_dict() == {n: runs[n].fit.aic for n in ("now", "held")}
    assert table["aic_delta"].max() == pytest.approx(abs(runs["now"].fit.aic - failed.fit.aic))
    assert found.flagged and found.notes[0].startswith("NOT CONVERGED: failed")
    assert any("only rank runs of the same observations" in note for note in found.notes)


def test_loo_ranks_only_the_runs_of_the_same_observations(runs):
    held = fit(toy_data(), hold={"noise": 0.05, "log_step": -3.0})  # far too little noise
    found = by_loo({"held": held, "before": runs["before"], "now": runs["now"]})
    table = found.tables()["loo"]
    assert table["run"].tolist() == ["now", "held"] and "before" in found.notes[-1]
    assert table["elpd_below_best"][1] > 2 * table["se_of_difference"][1] > 0
    with pytest.raises(zoo.InputError, match="same observations"):
        by_loo({name: runs[name] for name in ("now", "before")})


def test_fits_that_differ_only_in_method_are_not_runs(runs, fitted):
    other = replace(runs["held"], fit=replace(runs["held"].fit, method="other"))
    assert not are_runs({"a": fitted, "b": fitted}) and not are_runs({"a": fitted, "b": other})
    assert are_runs({"a": fitted, "b": runs["held"]})


def test_compare_keeps_the_years_that_runs_share(runs):
    found = zoo.compare(runs)
    assert list(found.fits) == list(runs) and found.title.startswith("Runs now, before, held")
    rows = found.headline().query("site == 'ssb'").set_index("method")
    assert rows["quantity"].to_dict() == {"before": "ssb[2019]", "held": "ssb[2020]"}
    assert rows.loc["before", "reference_estimate"] == runs["now"].estimate["ssb"][-2]
    assert set(found.plots()) == {"comparison_marginals", "comparison_series"}


def test_the_commands_name_each_run_after_its_folder(runs, folder, run):
    for name, result in runs.items():
        result.write(name, plots=False)
    status, out, _ = run("compare", *runs, "--out", "both", "--no-plots")
    assert status == 0 and "lacks 2020" in out and "laplace-2" not in out
    assert set(pd.read_csv("both/comparison_runs_change.csv")["run"]) == {"before", "held"}
    assert run("report", *runs, "--diagnostic", "none")[0] == 0
    page = (folder.parent / "now" / "report.html").read_text("utf-8")
    assert "Comparison of runs" in page and "Comparison of methods" not in page
    assert "could not be finished" not in page and "hold.noise" in page
    assert f"{runs['held'].fit.aic:.3f}" in page and f"{runs['before'].fit.aic:.3f}" not in page
    for arguments, words in [
        (["now"], "only one saved fit"),
        (["now", "held", "--set", "shape=domed"], "--set cannot change"),
        (["now", "held", "--out", "held"], "would replace"),
    ]:
        status, _, errors = run("compare", *arguments)
        assert status == 2 and words in errors


def test_folders_of_one_name_are_told_apart(tmp_path):
    paths = [tmp_path / "2014/laplace/fit.nc", tmp_path / "2015/laplace/fit.nc"]
    assert names(paths) == ["2014/laplace", "2015/laplace"]
    assert names([paths[0], tmp_path / "other.nc"]) == ["2014/laplace", "other"]
    assert names([paths[0], tmp_path / "2014/nuts/fit.nc"]) == ["laplace", "nuts"]
