"""SAM from default starts, against the original program."""

import numpy as np
import pytest
from support import assert_matches, reference

import zoo
from inference import LaplaceObjective

CASES = [
    "nscod",
    "nscod-default",
    "nscod-ar1",
    "nscod-igar",
    "nscod-us",
    "nscod-qpow",
    "nsher",
    "nsher-ricker",
    "nsher-beverton-holt",
    "mackerel",
    "cod-greenland-inshore",
]


@pytest.mark.parametrize("case", CASES)
def test_the_fit_matches(shared, case):
    expected = reference("sam", case)
    config = shared / "reference" / "sam" / expected["config"]["cfg"]
    stock = zoo.load(shared / expected["config"]["data"], config=config)

    checkpoint, objective = expected["checkpoint"], LaplaceObjective(stock.problem)
    value, gradient = objective(objective.vector(checkpoint["parameters"]))
    assert value == pytest.approx(checkpoint["objective"], abs=1e-5)
    for name, slope in checkpoint["gradient"].items():
        if name != "sigmaObsParUS":  # bounded, so our gradient is on another scale
            ours = gradient[[label.startswith(f"{name}[") for label in objective.names]]
            np.testing.assert_allclose(ours, slope, rtol=1e-4, atol=1e-4)

    result = stock.fit()
    summary = result.summary()
    assert result.converged
    assert result.objective == pytest.approx(expected["objective"], abs=1e-4)
    assert result.fit.statistics["n_fixed"] == expected["n_fixed"]
    for group in ("parameters", "series"):
        for name, values in expected[group].items():
            ours = summary[group][name]
            assert ours.get("year") == values.get("year")
            assert_matches(name, ours["estimate"], ours["se"], values, group == "parameters")
    if case == "nscod-igar":  # SAM's first distance runs off, so that its correlation is zero
        assert result.verdict.boundary == ("transfIRARdist[0]",)
        ours, theirs = (
            np.exp(x["parameters"]["transfIRARdist"]["estimate"]) for x in (summary, expected)
        )
        np.testing.assert_allclose(0.5**ours, 0.5**theirs, atol=1e-3)
    for site, name in (("logN", "log_n"), ("logF", "log_f")):
        np.testing.assert_allclose(
            result.estimate[site][-1], expected["last_year"][name], atol=1e-3
        )
