"""Simulation studies and model grids, on the toy family."""

import json
import os
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import zoo
from inference import Laplace, Profile
from zoo.cli.studies import listed_values

TRUTH = {"step": 0.3, "noise": 0.3}


@pytest.fixture(scope="module")
def found(fitted):
    return zoo.study(fitted, 6, parameters=TRUTH, seed=5, workers=1)


@dataclass(frozen=True)
class Fragile:
    """Laplace's method, which raises for odd seeds while the file `broken` exists."""

    broken: Path
    name = "fragile"

    def fit(self, problem, *, seed=0, progress=None):
        with self.broken.with_name("calls").open("a") as calls:
            calls.write("x")
        if seed % 2 and self.broken.exists():
            raise RuntimeError("odd seed")
        return Laplace().fit(problem)


def test_scores_are_those_of_fits_made_one_by_one(fitted, found):
    tables = found.tables()
    trials = [fitted.simulate(seed, parameters=TRUTH) for seed in tables["replicates"]["seed"]]
    pairs = [(trial.truth, fit) for trial in trials if (fit := trial.fit().fit).converged]
    assert tables["convergence"]["share_converged"].item() == len(pairs) / 6
    rows = {
        ("noise", ()): tables["parameters"].set_index("name").loc["noise"],
        ("ssb", -1): tables["series"].set_index(["name", "year"]).loc["ssb", 2020],
    }
    for (site, at), row in rows.items():
        truth, estimate, lower, upper = np.array(
            [[part[site][at] for part in (true, f.estimate, f.lower, f.upper)] for true, f in pairs]
        ).T
        error = estimate - truth
        expected = {
            "median": np.median(estimate),
            "bias": error.mean(),
            "bias_se": error.std(ddof=1) / np.sqrt(len(error)),
            "relative_bias": np.median(error / truth),
            "rmse": np.sqrt(np.mean(error**2)),
            "coverage": np.mean((lower < truth) & (truth < upper)),
        }
        assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert set(found.plots()) == {"convergence", "parameters", "series", "coverage"}


def test_a_failed_replicate_is_counted_and_only_it_is_run_again(fitted, found, tmp_path):
    (tmp_path / "broken").touch()
    options = {"parameters": TRUTH, "seed": 5, "store": tmp_path / "store", "workers": 1}
    options["methods"] = {"laplace": Fragile(tmp_path / "broken")}
    first = zoo.study(fitted, 4, **options)
    odd = int((first.tables()["replicates"]["seed"] % 2).sum())
    assert 0 < odd == first.tables()["convergence"]["failed"].item() < 4
    assert "RuntimeError: odd seed" in " ".join(first.notes)
    (tmp_path / "broken").unlink()
    longer = zoo.study(fitted, 6, **options)
    assert len((tmp_path / "calls").read_text()) == 6 + odd
    pd.testing.assert_frame_equal(longer.tables()["estimates"], found.tables()["estimates"])
    other = zoo.study(fitted, 1, **options | {"parameters": {"step": 0.5}})
    assert other.tables()["estimates"].set_index("name")["truth"]["step"] == pytest.approx(0.5)


def test_a_study_in_which_nothing_runs_says_so(fitted, tmp_path):
    lost = zoo.study(fitted, 1, methods=Profile("absent"))
    assert not lost.converged and "absent" in " ".join(lost.notes)
    assert tmp_path / "study_convergence.png" in lost.write(tmp_path)


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_study(
    fitted, found, folder, run, tmp_path
):
    distributed = pytest.importorskip("distributed")
    root = ROOT
    env = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (root, root / "tests")))}
    marker = tmp_path / "killed"

    class Deadly(Laplace):
        """The first worker to begin a fit is killed in the middle of its task."""

        def fit(self, problem, **options):
            try:
                marker.touch(exist_ok=False)
            except FileExistsError:
                return Laplace().fit(problem, **options)
            os.kill(os.getpid(), signal.SIGKILL)

    with (
        distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "2", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(tmp_path)]
        workers = [subprocess.Popen(command, env=env) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=180)
            far = zoo.study(fitted, 6, methods=Deadly(), parameters=TRUTH, seed=5, executor=client)
            assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
            address = cluster.scheduler_address
            output = run("grid", folder, "--vary", "shape", "--scheduler", address, "--no-plots")[1]
            assert "2 of 2 models converged" in output
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    for name in ("replicates", "estimates"):
        pd.testing.assert_frame_equal(far.tables()[name], found.tables()[name], rtol=1e-7)


def test_the_study_command_writes_and_resumes(folder, run):
    command = "study", folder, "--replicates", 2, "--method", "laplace", "--method", "profile"
    command += "--set", "profile.parameter=step", "--parameter", "step=0.4", "--out", "out"
    status, output, _ = run(*command, "--no-plots", "--workers", 1)
    assert status == 0 and "By profile, 2 of 2 converged" in output
    table = pd.read_csv("out/study_parameters.csv").set_index(["name", "method"])
    assert (
        table.loc[("step", "profile"), "truth"] == pytest.approx(0.4) and table["simulated"].all()
    )
    again = run(*command, "--no-plots")
    assert again[1] == output and "Finished 4 of 4" in again[2] and "Finished 0" not in again[2]


def test_a_grid_ranks_by_the_criteria_of_each_fit(fitted):
    stock, nan = fitted.assessment, float("nan")
    found = zoo.grid(stock, {"hold.noise": [0.3, 3.0, nan], "laplace.max_iterations": [1, 500]})
    table = found.tables()["ranking"]
    ranked = table[table["converged"]]
    assert len(table) == 6 and table[~table["converged"]]["aic_rank"].isna().all()
    assert ranked["aic"].is_monotonic_increasing and ranked["aic_weight"].sum() == pytest.approx(1)
    free = ranked[ranked["hold.noise"].isna()].iloc[0]
    assert free["aic"] == pytest.approx(2 * fitted.objective + 2 * 2)
    assert free["bic"] == pytest.approx(2 * fitted.objective + 2 * np.log(19))
    held = stock.with_settings(hold={"noise": 0.3}).fit()
    assert free["aic_delta"] == pytest.approx(2 * (fitted.objective - held.objective) + 2)
    assert table["verdict"].iloc[-1].startswith("NOT CONVERGED")


def test_the_grid_command_tries_every_choice_of_a_setting(folder, run):
    status, output, _ = run("grid", folder, "--vary", "shape", "--vary", "hold.noise=0.2,0.4")
    table = pd.read_csv("results/bay-grid/grid_ranking.csv")
    assert status == 0 and "4 of 4 models converged" in output
    assert set(zip(table["shape"], table["hold.noise"], strict=True)) == {
        (shape, noise) for shape in ("flat", "domed") for noise in (0.2, 0.4)
    }
    assert json.loads(Path("results/bay-grid/grid.json").read_text())["converged"]
    assert Path("results/bay-grid/grid_ranking.png").exists()
    assert listed_values("a, [2,4],1.5,true") == ["a", [2, 4], 1.5, True]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("grid --vary shape=flat,round", "shape cannot be 'round'"),
        ("grid --vary shap", "Did you mean shape"),
        ("grid --vary last_year", "Give the values"),
        ("grid --vary shape=", "0 models"),
        ("grid --vary hold.nose=1,2", "Did you mean noise"),
        ("grid --vary shape --scheduler nonsense://", "no Dask scheduler"),
        ("study --method nut", "no method called"),
        ("study --parameter stp=1", "not a parameter"),
        ("study --refit-set shape=round", "shape cannot be"),
        ("study --no-fit --keep-process", "needs a fit"),
        ("likelihood-profile --parameter step --values a,b", "Give numbers"),
        ("likelihood-profile --parameter step --values 1,-1", "between 0 and inf"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(folder, run, arguments, message):
    name, *options = arguments.split()
    status, _, errors = run(name, folder, *options)
    assert status == 2 and message in errors and not Path("results").exists()
