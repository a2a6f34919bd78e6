"""The predictive checks, the bands and prior sensitivity of assessments. All data are simulated."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PolyCollection
from scipy import stats

import inference
import zoo
from zoo.assessment.bands import with_bands
from zoo.diagnostics.predictive import predictive_check
from zoo.diagnostics.sensitivity import prior_sensitivity

SAVED = Path(__file__).parents[1] / "assessment/format-1"


def test_the_band_is_the_predictive_interval_of_a_linear_model(fitted):
    (values,) = with_bands(fitted.assessment.observations, fitted.fit)
    level, error = np.log(fitted.estimate["ssb"]), fitted.se["ssb"] / fitted.estimate["ssb"]
    ends = stats.norm(level, np.hypot(error, fitted.estimate["noise"])).interval(0.95)
    for name, end in zip(("predictive_lower", "predictive_upper"), ends, strict=True):
        np.testing.assert_allclose(
            values[name], np.where(values["observed"] > 0, np.exp(end), np.nan)
        )
    bands = [a for a in fitted.plots()["fit_index"].artists if isinstance(a, PolyCollection)]
    assert len(bands) == 2


def test_the_tables_are_on_the_datas_own_scale(fitted):
    tables = predictive_check(fitted, draws=400).tables()
    (band,) = with_bands(fitted.assessment.observations, fitted.fit)
    rows, band = tables["values"].query("check == 'states'"), band.dropna("year")
    assert rows["year"].tolist() == band["year"].values.tolist()
    np.testing.assert_allclose(rows["observed"], band["observed"])
    np.testing.assert_allclose(rows["predicted"], band["predicted"], rtol=0.1)
    assert tables["fleets"]["check"].tolist() == ["prior", "process", "states"]
    first = tables["prior"].iloc[0]  # the log of the first SSB has the prior Normal(0, 10)
    assert np.log(first["upper_quartile"]) == pytest.approx(6.74, abs=1.5)
    alone = predictive_check(fitted.assessment, draws=400).tables()
    pd.testing.assert_frame_equal(alone["values"], tables["values"].query("check == 'prior'"))


def test_a_wrong_prior_is_found_from_a_fit_that_left_it_out(fitted):
    assert not prior_sensitivity(fitted, draws=400).tables()["parameters"]["conflict"].any()
    stock = fitted.assessment.with_settings(prior={"first": "Normal(5, 0.3)"})
    found = prior_sensitivity(stock.fit(), draws=400, limit=1000)
    assert found.flagged and found.tables()["priors"].set_index("prior")["conflicts"]["first"]
    assert "below 1000" in found.notes[1]


def test_a_fit_that_did_not_converge_says_so_and_bad_input_is_refused(fitted):
    failed = replace(fitted, fit=replace(fitted.fit, verdict=inference.Verdict(False)))
    for check in (predictive_check, prior_sensitivity):
        found = check(failed, draws=200)
        assert not found.converged and "NOT CONVERGED" in " ".join(found.notes)
        assert not any(table["converged"].any() for table in found.tables().values())
        with pytest.raises(zoo.InputError, match="draws cannot be 5"):
            check(fitted, draws=5)
        with pytest.raises(zoo.InputError, match="not Fit"):
            check(fitted.fit)


@pytest.mark.parametrize("family", ["sam-nuts", "pop", "hake", "spam", "cod-growth", "sporc"])
def test_every_familys_bands_hold_its_data(family):
    fit = zoo.open_fit(SAVED / f"{family}.nc")
    sources = [source for source in fit.assessment.observations if source.kind != "recaptures"]
    for values in with_bands(sources, fit.fit):
        low, high = values["predictive_lower"], values["predictive_upper"]
        inside = (low <= values["observed"].clip(0.0)) & (values["observed"] <= high)
        assert inside.sum() / low.notnull().sum() > 0.85


LARGER = [pytest.param(name, marks=pytest.mark.slow) for name in ("hake", "cod-growth", "sporc")]


@pytest.mark.parametrize("family", ["sam-nuts", "pop", "spam", *LARGER])
def test_every_family_passes_on_its_own_simulated_data(family):
    fit = zoo.open_fit(SAVED / f"{family}.nc")
    sources = [source for source in fit.assessment.observations if source.kind != "recaptures"]
    tables = (found := predictive_check(fit, draws=200)).tables()
    assert not found.flagged, found.notes
    assert set(tables["years"]["site"]) >= {source.site for source in sources}
    assert tables["fleets"].query("check == 'states'")["coverage"].min() > 0.85

    chains = {name: values[None] for name, values in fit.fit.draws(200).items()}
    sample = inference.Posterior(chains).summarise("draws", fit.fit.problem, fit.verdict)
    tables = prior_sensitivity(replace(fit, fit=sample)).tables()
    assert len(tables["parameters"]) >= 5 and tables["parameters"]["z"].notna().all()
    assert tables["effects"].groupby("prior").size().eq(3).all()
