"""Every release must open these files, of simulated data. Never write them again."""

from pathlib import Path

import pytest
from toy import Toy, walk

import inference
import zoo

FOLDER = Path(__file__).parent / "format-1"


def test_an_assessment_of_format_1_opens_and_refits():
    result = zoo.open_fit(FOLDER / "assessment.nc", model=Toy())
    assert (result.fit.method, result.fit.seed, result.converged) == ("profile", 7, True)
    assert result.fit.traits == inference.Profile.traits
    assert result.estimate["step"] == 0.2814401805204248
    assert result.fit.details["profile"]["log_marginal"].max() == pytest.approx(-13.88, abs=0.01)
    assert set(result.tables()["observations"]["fleet"]) == {"Øst"}
    assert result.fit.draws(3)["ssb"].shape == (3, 20)
    assert result.assessment.fit().objective == pytest.approx(13.728468967859346)


def test_a_posterior_of_format_1_opens_and_refits():
    fit = inference.open_fit(FOLDER / "posterior.nc", walk)
    assert str(fit.verdict) == "NOT CONVERGED. Too few draws."
    assert fit.uncertainty.samples["noise"].mean() == pytest.approx(0.34446790440768416)
    assert fit.uncertainty.statistics["diverging"].sum() == 2
    assert fit.problem.priors["noise"].mean == 0.4
    assert inference.Laplace().fit(fit.problem).objective == pytest.approx(13.728468967859346)
