"""Settings are checked with the data, and say which deviations are integrated."""

import numpy as np
import pytest

import zoo
from zoo.settings.layers import assignments


@pytest.fixture(scope="module")
def stock():
    return zoo.load("example-sporc")


def changed(stock, text):
    return stock.with_settings(**assignments(text.split("; ")))


TRAWL = "fleets.trawl"


@pytest.mark.parametrize(
    "text, message",
    [
        ("recruitment.modle=mean", "recruitment.modle is not a setting. Did you mean model"),
        (f"{TRAWL}.selectivity.form=1", f"{TRAWL}.selectivity.form cannot be .* 'logistic'"),
        (f"{TRAWL}.selectivity.deviations.sigma=1", "deviations.process is missing"),
        (f"{TRAWL}=3", "a table of settings"),
        ("recruitment.sigma=-1", "greater than 0, or 'estimate'"),
        ("fleets.trwal.timing=0.5", "Did you mean trawl"),
        ("last_year=2030", "from 2003 to 2020"),
        ("lengths=[1, 2]", "0 length bins"),
        ("mortality.value=[0.1, 0.2, 0.3]", "20 by 3 by 2 by 8"),
        ("mortality.by_sex=true", "M is not estimated"),
        ("movement.age_blocks=[1, 9]", "has the age 9"),
        ("movement.prior=0", "not positive"),
        ("recruitment.bias_ramp=[2001, 2010, 2005, 2020]", "out of order"),
        ("recruitment.steepness_prior={mean=0.9, sd=0.5}", "a variance below"),
        ("recruitment.first_late_year=2005", "no early sigma"),
        ("tags.max_years_at_liberty=9", "go only to 4"),
        ("tags.first_fitted_year_at_liberty=5", "from 1 to 4"),
        (f"{TRAWL}.selectivity.over=length", "no size at age"),
        (f"{TRAWL}.selectivity.same_as=trawl", "no fleet with a curve of its own"),
        (f"{TRAWL}.selectivity.prior.phi={{median=1, log_sd=1}}", "a logistic curve lacks"),
        (f"{TRAWL}.selectivity.deviations={{process='iid', rho_year=0.5}}", "no use for it"),
        (f"{TRAWL}.age_comps.weight=[1, 2]", "wrong length"),
        (
            f"{TRAWL}.age_comps={{structure='split', likelihood='logistic_normal_2d'}}",
            "joint samples",
        ),
        ("fleets.survey.index.covariates.depth=1", "Add covariates.csv"),
        ("share.trawl.log_q=a", "not a parameter"),
        ("share.trawl.log_F_mean=['a', 'a']", r"3 \(region\)"),
    ],
)
def test_a_setting_that_does_not_fit_is_explained(stock, text, message):
    with pytest.raises(zoo.InputError, match=message):
        changed(stock, text)


@pytest.mark.parametrize(
    "text, random, estimated",
    [
        ("recruitment.sigma=0.4", [], []),
        ("recruitment.integrate=true", ["recruitment_dev"], []),
        (
            "recruitment.sigma=estimate; initial.deviations=all_ages",
            ["init_age_dev", "recruitment_dev"],
            ["sigma_R"],
        ),
        (f"{TRAWL}.fishing.integrate=true", ["trawl.log_F_dev"], ["trawl.F_sigma"]),
        ("movement.deviations.sigma=estimate", ["movement_dev"], ["movement_sigma"]),
        (
            f"{TRAWL}.selectivity.deviations={{process='ar1_2d', integrate=true, rho_bin=0.5}}",
            ["trawl.selectivity_dev"],
            ["trawl.selectivity_sigma", "trawl.selectivity_rho_year"],
        ),
    ],
)
def test_any_deviations_are_penalised_or_integrated(stock, text, random, estimated):
    problem = changed(stock, text).problem
    assert list(problem.random) == random
    assert [name for name in problem.hyper if name not in problem.hold] == estimated


def test_a_fleets_parameters_are_reached_by_their_dotted_names(stock):
    problem = changed(stock, "hold.survey.log_q=-1; share.trawl.log_F_mean=['a', '', 'a']").problem
    assert problem.hold["survey.log_q"] == -1
    np.testing.assert_array_equal(problem.share["trawl.log_F_mean"], [1, -1, 1])


def test_a_peel_moves_the_ramp_and_the_last_deviation(stock):
    ramp = "recruitment.last_deviation_year={}; recruitment.bias_ramp=[2001, 2005, {}, {}]"
    whole = changed(stock, ramp.format(2018, 2015, 2019))
    peeled = whole.family.peel(whole.data, whole.settings, whole.problem, 2017)
    short = changed(stock, "last_year=2017; " + ramp.format(2015, 2012, 2016)).problem
    want = np.pad(short.args[0]["bias_correction"], [(0, 3), (0, 0)])
    np.testing.assert_allclose(peeled.args[0]["bias_correction"], want)
    assert (peeled.hold["recruitment_dev"][:, 0] == 0).tolist() == [False] * 15 + [True] * 3


def test_tags_released_after_the_last_year_are_left_out(stock):
    assert "tag_reporting" in stock.parameters
    assert "tag_reporting" not in changed(stock, "last_year=2003").parameters


def test_a_block_after_the_last_year_is_held_and_noted(stock):
    short = changed(stock, f"last_year=2010; {TRAWL}.selectivity.year_blocks=[2015]")
    held = short.problem.hold["trawl.selectivity_log_k"]
    assert np.isnan(held).tolist() == [[True, True], [False, False]]
    assert "after the last year" in short.family.notes(short.data, short.settings)[-1]
