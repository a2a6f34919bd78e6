"""Diagnostics of the zoo's families: against SAM's own, and on data that each one simulated."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from support import reference

import zoo
from inference.compiler.programs import tally
from zoo import diagnostics
from zoo.models.catalogue import BUILT_IN


@cache
def fitted(name):
    return zoo.load(name).fit()


def assert_same_ends(table, expected):
    assert table["converged"].all()
    expected = pd.DataFrame(expected)
    assert table["last_year"].tolist() == expected["last_year"].tolist()
    np.testing.assert_allclose(table["objective"], expected["objective"], atol=1e-4)
    for name in ("ssb", "recruitment", "fbar"):
        np.testing.assert_allclose(table[name], expected[f"{name}_last"], rtol=1e-3)


def test_peels_and_surveys_left_out_match_sam_and_compile_nothing(shared):
    expected, fit = reference("sam", "nscod-diagnostics"), fitted("nscod")
    before = tally.copy()
    peels = diagnostics.retrospective(fit, workers=1).tables()
    without = diagnostics.leave_out(fit, workers=1).tables()["fits"]
    assert tally == before

    rho = peels["mohn"].set_index("series")["rho"].to_dict()
    assert rho == pytest.approx(expected["retrospective"]["mohn_rho"], abs=1e-3)
    assert_same_ends(peels["peels"], expected["retrospective"]["peels"])
    assert_same_ends(without, [expected["leave_one_out"][f"w.o. {n}"] for n in without["without"]])


def test_residuals_match_sam_once_the_first_states_are_known(shared):
    expected = pd.DataFrame(reference("sam", "nscod-diagnostics")["residuals"])
    fit = fitted("nscod")
    expected["fleet"] = fit.assessment.data["fleet"].values[expected["fleet"] - 1]
    ours = diagnostics.residuals(fit).tables()["values"]
    both = expected.merge(ours, "left", ["year", "fleet", "age"], suffixes=("_sam", ""))
    # SAM's first 12, and two in 1965, are not what its own definition gives. For those two, a
    # dense calculation on the first four years gives 0.340 and 0.837.
    unsettled = (both["year"] == 1965) & (both["age"] > 4)
    later = both[(both["year"] > 1964) & ~unsettled]
    assert len(later) == 555
    np.testing.assert_allclose(later["residual"], later["residual_sam"], atol=0.01)
    np.testing.assert_allclose(both["residual"][unsettled], [0.340, 0.837], atol=0.01)


@pytest.mark.parametrize("family", BUILT_IN)
def test_each_family_passes_on_its_own_simulated_data_and_can_be_peeled(family):
    fit = fitted(f"example-{family}")
    found = diagnostics.residuals(fit)
    tests, values = (found.tables()[name] for name in ("tests", "values"))
    assert not found.flagged, found.notes
    assert {source.site for source in fit.assessment.observations} <= set(values["site"])
    assert len(tests) > len(fit.assessment.observations)  # the processes
    data = values.loc[values["kind"] != "process", "residual"]
    assert abs(data.mean()) < 0.15 and data.std() == pytest.approx(1, abs=0.12)

    before = tally.copy()
    peel = diagnostics.retrospective(fit, peels=1, workers=1)
    assert tally == before
    assert peel.fits[1].converged
    assert peel.fits[1].statistics["n_observations"] < fit.fit.statistics["n_observations"]


def test_a_drift_in_catchability_is_flagged():
    stock = zoo.load("example-sam")
    data = stock.data.copy(deep=True)
    years = data["year"].values
    data["observed"].values[1] *= np.exp(0.06 * (years - years.mean()))[:, None]
    fit = zoo.Assessment(stock.family, "drifting", data, stock.chosen, True).fit()
    found = diagnostics.residuals(fit)
    # The model follows the stronger survey, so the conflict may show in either.
    surveys = found.tables()["tests"].query("kind == 'index'")
    assert found.flagged and surveys["fails"].str.contains("trend").any()


@pytest.mark.slow
def test_a_masked_peel_equals_a_fit_to_fewer_years():
    fit = fitted("example-pop")
    peel = diagnostics.retrospective(fit, peels=2, workers=1)
    year = int(peel.tables()["peels"]["last_year"].iloc[-1])
    short = fit.assessment.with_settings(last_year=year).fit()
    assert peel.fits[2].objective == pytest.approx(short.objective, abs=1e-5)
    np.testing.assert_allclose(peel.fits[2].estimate["ssb"][:-2], short.estimate["ssb"], rtol=1e-4)
    np.testing.assert_allclose(peel.fits[2].se["ssb"][:-2], short.se["ssb"], rtol=1e-3)
