from inspect import signature

import pandas as pd
import pytest

import zoo
from zoo import advice, cli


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


def test_every_argument_of_the_advice_has_a_flag():
    for name in ("reference_points", "long_term", "forecast", "catch_options"):
        flags, arguments = (
            set(signature(getattr(x, name)).parameters) for x in (cli.advice, advice)
        )
        assert arguments - flags <= {"fit", "spawning_ratios"}


def test_a_saved_fit_takes_other_terms_of_advice(run, results):
    terms = [f"--set=advice.{one}" for one in ("blim=90000", "btrigger=2e5", "fmsy=0.3")]
    rows = "--f", "rule", "--ssb", "Blim", "--catch-change", -0.2, "--catch-limit", 50000
    quick = "--draws", 21, "--no-plots", "--intermediate", "catch=45000"
    status, out, _ = run("catch-options", results, *terms, *rows, *quick)
    table = pd.read_csv(results / "catch_options.csv").set_index("option")
    assert status == 0 and "By the MSY rule, the catch in 2022" in out
    assert table.loc["SSB = Blim", "ssb"] == pytest.approx(90000)
    assert table.loc["last limit -20%", "catch"] == pytest.approx(40000)
    assert (results / "summary.json").exists()


def test_sams_forecast_is_the_same_as_from_python(run, results):
    flags = "--like-sam --f-step 0.9 --landings 2021=30000 --average 2011-2013,2020 --no-f-noise"
    flags += " --selectivity 1,2,3,3,3,2 --series biomass --estimate mean --draws 20 --no-plots"
    assert run("forecast", results, *flags.split())[0] == 0
    expected = advice.forecast(
        zoo.open_fit(results),
        like_sam=True,
        f_step=0.9,
        landings={2021: 30000},
        average=[2011, 2012, 2013, 2020],
        f_noise=False,
        selectivity=[1, 2, 3, 3, 3, 2],
        series=["biomass"],
        estimate="mean",
        draws=20,
    ).table
    pd.testing.assert_frame_equal(pd.read_csv(results / "forecast.csv")[list(expected)], expected)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--f", "-1"], "not negative"),
        (["--catch", "next=5"], "a year before"),
        (["--f", "0.1", "--f", "0.2"], "more than once"),
        (["--average", "2014-2005"], "such as 2005-2014"),
        (["--selectivity", "1;2"], "cannot take '1;2'"),
        (["--set", "advice.blim=-1"], "blim should be greater than 0"),
        (["--set", "recruitment=ricker"], "saved fit, which --set cannot change"),
    ],
)
def test_bad_input_exits_with_2(run, results, arguments, words):
    status, _, errors = run("forecast", results, *arguments)
    assert status == 2 and words in errors


def test_a_model_without_a_population_says_so(run, folder):
    status, _, errors = run("forecast", folder)
    assert status == 2 and "does not describe its population" in errors
