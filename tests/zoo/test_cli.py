import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import zoo
from inference import Laplace
from zoo.assessment import stocks
from zoo.settings import methods


def summary(folder):
    return json.loads((Path(folder) / "summary.json").read_text())


@pytest.mark.parametrize("arguments", [["--help"], ["fit", "--help"], ["list"]])
def test_help_and_list_import_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "zoo.cli", *arguments]
    root = Path(zoo.__file__).parents[1]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=root)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & {"jax", "pandas", "numpy", "matplotlib"}
    assert ("example-sam" if arguments == ["list"] else "Usage") in done.stdout


def test_fit_writes_to_a_folder_named_after_the_stock(folder, run, fitted):
    (folder / "assessment.toml").write_text('name = "../[bold]Bay[/x] :fish:"')
    status, out, err = run("fit", folder)
    assert status == 0 and "Converged." in out and f"{fitted.objective:.6f}" in out
    assert "[bold]Bay[/x] :fish:" in out and "\x1b" not in out + err
    (results,) = Path("results").iterdir()
    assert summary(results)["objective"] == pytest.approx(fitted.objective)
    assert (results / "series.png").exists()
    assert run("fit", folder, "--no-plots")[0] == 0
    assert (results / "series.csv").exists() and not list(results.glob("*.png"))


def test_a_fit_that_does_not_converge_exits_with_1(folder, run, monkeypatch):
    monkeypatch.setattr(methods, "find", lambda *given: Laplace(max_iterations=0))
    status, out, _ = run("fit", folder, "--set", "start.noise=1e-4", "--set", "start.step=1e4")
    assert status == 1 and "NOT CONVERGED" in out
    assert summary("results/bay")["converged"] is False


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "shap=flat"], "Did you mean shape"),
        (["--set", "start.nosie=1"], "Did you mean noise"),
        (["--method", "laplas"], "Did you mean laplace"),
        (["--out", "out/summary.json/below"], "not a folder"),
        (["--seed", "-1"], "--seed"),
    ],
)
def test_bad_input_exits_with_2_before_fitting(folder, run, arguments, message):
    Path("out").mkdir()
    Path("out/summary.json").write_text("earlier")
    status, out, err = run("fit", folder, "--out", "out", *arguments)
    assert (status, out) == (2, "") and message in err.splitlines()[-1] and "Compiling" not in err
    assert [path.read_text() for path in Path("out").iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("fault", "wanted", "message"),
    [(KeyboardInterrupt, 130, "Interrupted"), (ZeroDivisionError, 3, "not in your input")],
)
def test_other_endings_have_their_own_status(folder, run, monkeypatch, fault, wanted, message):
    def stop(*args, **kwargs):
        raise fault

    monkeypatch.setattr(Laplace, "fit", stop)
    status, _, err = run("fit", folder)
    assert status == wanted and message in err and not Path("results").exists()


def test_a_simulated_folder_can_be_fitted(folder, run, fitted):
    Path("true.toml").write_text("noise = 0.1\nfirst = 3")
    given = "--parameters", "true.toml", "--parameter", "noise=0.25"
    assert run("simulate", folder, *given, "--seed", 4, "--out", "made")[0] == 0
    truth = pd.read_csv("made/truth.csv").groupby("site")["value"].first()
    wanted = [0.25, np.exp(3), float(fitted.estimate["step"])]
    assert truth[["noise", "ssb", "step"]].tolist() == pytest.approx(wanted)
    status, out, _ = run("fit", "made", "--out", "made", "--no-plots")
    assert status == 0 and "simulated" in out and summary("made")["simulated"]
    assert Path("made/truth.csv").exists()


def test_simulate_does_not_overwrite_real_data(folder, run):
    before = (folder / "index.txt").read_bytes()
    status, _, err = run("simulate", folder, "--no-fit", "--out", folder)
    assert status == 2 and "in the way" in err and (folder / "index.txt").read_bytes() == before


@pytest.mark.parametrize("name", [n for n, stock in stocks.stocks().items() if stock.simulated])
def test_the_examples_converge_near_their_truth(name, run, tmp_path):
    status, out, _ = run("fit", name, "--out", tmp_path)
    found = summary(tmp_path)
    assert status == 0 and "simulated" in out and not found["verdict"]["boundary"]
    truth = pd.read_csv(stocks.DATA / "examples" / name / "truth.csv").query("site == 'ssb'")
    ssb = found["series"]["ssb"]
    assert np.all(np.abs(ssb["estimate"] - truth["value"]) < 4 * np.array(ssb["se"]))
    assert len(list(tmp_path.glob("fit_*.png"))) >= 3
