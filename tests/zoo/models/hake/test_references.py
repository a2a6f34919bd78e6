"""The hake model against Stock Synthesis 3.30.25."""

import numpy as np
import pytest
from support import assert_matches, reference
from xarray.testing import assert_allclose

import zoo

NEUTRAL = {
    "M": 0.2,
    "h": 0.7,
    "log_R0": 15.0,
    "extra_sd": 0.1,
    "log_theta": 0,
    "selectivity_step": 0,
}
SITES = {
    "M": "NatM",
    "log_R0": "SR_LN(R0)",
    "h": "SR_BH_steep",
    "extra_sd": "Q_extraSD",
    "log_theta": "ln(DM_theta)",
    "recruitment_deviation": ("Early_", "Main_", "Late_"),
}


# The control file's initial values are already Stock Synthesis's estimates.
@pytest.mark.parametrize("start", [{}, NEUTRAL], ids=["the file's start", "a neutral start"])
def test_the_fit_matches(shared, start):
    expected = reference("hake", "hake-2018")
    result = zoo.load("hake-2018", settings={"start": start}).fit()
    assert result.converged
    assert result.objective == pytest.approx(expected["total"], abs=1e-4)

    parts = result.tables()["components"].set_index("component")["value"]
    assert parts.sum() == pytest.approx(result.objective, abs=1e-8)
    for name, value in expected["components"].items():
        assert parts.get(name, 0.0) == pytest.approx(value, rel=1e-5, abs=1e-8), name

    series = result.summary()["series"]
    for name, values in expected["series"].items():
        assert series[name]["year"] == values["year"]
        if "se" in values:
            assert_matches(name, series[name]["estimate"], series[name]["se"], values)
        else:
            np.testing.assert_allclose(series[name]["estimate"], values["estimate"], rtol=1e-4)

    theirs = expected["parameters"]
    names = {site: [n for n in theirs if n.startswith(start)] for site, start in SITES.items()}
    names["selectivity_deviation"] = [n for n in theirs if "DEVadd" in n]
    names["selectivity_step"] = [n for n in theirs if n.startswith("AgeSel") and "DEV" not in n]
    for site, own in names.items():
        free = result.se[site] > 0
        wanted = {column: [theirs[name][column] for name in own] for column in ("estimate", "se")}
        assert_matches(site, result.estimate[site][free], result.se[site][free], wanted)
    assert_matches("B0", result.estimate["B0"], result.se["B0"], expected["derived"]["SSB_Virgin"])
    assert result.estimate["log_q"] == pytest.approx(expected["derived"]["log_q"], abs=1e-5)


def test_the_stock_survives_both_layouts(shared, tmp_path):
    stock = zoo.load("hake-2018")
    stock.family.write(stock.data, tmp_path)
    assert_allclose(zoo.load(tmp_path).data, stock.data, rtol=1e-12)
    assert_allclose(zoo.from_frames("hake", stock.frames()).data, stock.data, rtol=1e-12)


@pytest.mark.slow
def test_the_profile_and_marginal_likelihood_nearly_agree_on_sigma_r(shared):
    stock = zoo.load("hake-2018")
    profile, marginal = stock.fit("profile"), stock.with_settings(sigma_r="estimate").fit()
    curves = profile.fit.details["profile"]
    assert profile.converged and marginal.converged and not curves["failed"].any()
    assert curves["penalised_estimate"] < curves["lower"]
    assert abs(profile.estimate["sigma_R"] - marginal.estimate["sigma_R"]) < profile.se["sigma_R"]
