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


def test_simulate_replaces_only_simulated_data_that_are_not_its_input(folder, run, fitted):
    def refused(source, out, *options):
        before = {file: file.read_bytes() for file in Path(out).iterdir()}
        status = run("simulate", source, "--no-fit", "--seed", 9, "--out", out, *options)[0]
        return status == 2 and before == {file: file.read_bytes() for file in Path(out).iterdir()}

    fitted.assessment.write("real")
    assert refused(folder, folder) and refused(folder, "real")
    for seed in (1, 2):
        assert run("simulate", folder, "--no-fit", "--seed", seed, "--out", "made")[0] == 0
    assert not Path("made/outdated").exists()
    Path("other.toml").write_text('data = "made"')
    assert refused("made", "made") and refused("other.toml", "made")
    with Path("made/index.txt").open("a") as file:
        file.write("# checked against the logbooks\n")
    assert refused(folder, "made")


def test_smooth_does_not_replace_its_own_table(folder, run):
    rows = [f"{year},{0.5 + year % 3 / 10},{1 + year % 2 / 10},2" for year in range(2001, 2009)]
    Path("weights.csv").write_text("\n".join(["year,1,2,3", *rows]))
    zoo.smooth("weights.csv", "weight").write("out", plots=False)
    before = Path("out/smooth_values.csv").read_bytes()
    status, _, err = run("smooth", "out/smooth_values.csv", "--kind", "weight", "--out", "out")
    assert status == 2 and "This is input" in err
    assert Path("out/smooth_values.csv").read_bytes() == before


def test_a_file_in_the_way_of_the_results_is_named_before_the_fit(folder, run, monkeypatch):
    monkeypatch.setattr(Laplace, "fit", pytest.fail)
    (folder / "summary.json").write_text('{"mine": 1}')
    status, _, err = run("fit", folder, "--out", folder)
    assert status == 2 and "summary.json: This is in the way" in err


def test_a_diagnostic_never_lands_beside_another_fit(folder, run):
    other = "bias-correct", folder, "--no-plots", "--set", "hold.noise=0.5"
    assert run("fit", folder, "--no-plots")[0] == run(*other)[0] == 0
    assert [path.parent.name for path in Path("results").glob("*/bias_correct.json")] == ["bay-2"]
    status, _, err = run(*other, "--out", "results/bay")
    assert status == 2 and "results of another fit" in err
    assert run(*other[:3])[0] == 0 and Path("results/bay/bias_correct.json").exists()


@pytest.mark.parametrize("name", [n for n, stock in stocks.stocks().items() if stock.simulated])
def test_the_examples_converge_near_their_truth(name, run, tmp_path):
    status, out, _ = run("fit", name, "--out", tmp_path)
    found = summary(tmp_path)
    assert status == 0 and "simulated" in out and not found["verdict"]["boundary"]
    truth = pd.read_csv(stocks.DATA / "examples" / name / "truth.csv").query("site == 'ssb'")
    ssb = found["series"]["ssb"]
    assert np.all(np.abs(ssb["estimate"] - truth["value"]) < 4 * np.array(ssb["se"]))
    assert len(list(tmp_path.glob("fit_*.png"))) >= 3
