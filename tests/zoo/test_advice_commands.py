import pandas as pd
import pytest

import zoo


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    zoo.load("example-sam").fit().write(folder, plots=False)
    return folder


def test_a_forecast_from_a_saved_fit_is_written_beside_it(run, results):
    year = int(zoo.open_fit(results).assessment.data["year"][-1]) + 1
    status, out, _ = run(
        "forecast", results, "--catch", f"{year}=5000", "--f", "F0.1", "--limit", 1
    )
    table = pd.read_csv(results / "forecast.csv").set_index(["series", "year"])
    assert status == 0 and "simulated data" in out and "<0.01" in out
    assert table.loc[("catch", year), "estimate"] == pytest.approx(5000)
    assert (results / "forecast.png").exists() and (results / "summary.json").exists()


def test_a_source_is_fitted_first(run, results, tmp_path):
    quick = "--draws", 20, "--no-plots", "--spawning-ratio", 0.3
    assert run("reference-points", "example-sam", "--out", tmp_path, *quick)[0] == 0
    assert run("reference-points", results / "fit.nc", *quick)[0] == 0
    fresh, saved = (pd.read_csv(folder / "reference_points.csv") for folder in (tmp_path, results))
    pd.testing.assert_frame_equal(fresh, saved)
    assert "F30%" in set(fresh["point"])


def test_catch_options_have_a_row_each(run, results):
    status, out, _ = run("catch-options", results, "--f", 0, "--catch", 4000, "--f-scale", 1)
    assert status == 0 and "Risk" in out
    options = pd.read_csv(results / "catch_options.csv")["option"]
    assert set(options) == {"F = 0", "catch = 4000", "last F"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--f", "-1"], "not negative"),
        (["--catch", "next=5"], "a year before"),
        (["--f", "0.1", "--f", "0.2"], "more than once"),
        (["--set", "recruitment=ricker"], "saved fit, which --set cannot change"),
    ],
)
def test_bad_input_exits_with_2(run, results, arguments, words):
    status, _, errors = run("forecast", results, *arguments)
    assert status == 2 and words in errors


def test_a_model_without_a_population_says_so(run, folder):
    status, _, errors = run("forecast", folder)
    assert status == 2 and "does not describe its population" in errors
