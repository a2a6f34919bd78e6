"""POP from default starts, against the original program."""

import pytest
from support import assert_matches, reference

import zoo


@pytest.mark.parametrize(
    "case", ["pop", "pop-sigma-0.4", "pop-sigma-estimated", "pop-binomial", "pop-no-priors"]
)
def test_the_fit_matches(shared, case):
    expected = reference("pop", case)
    settings = dict(expected["config"])
    result = zoo.load(shared / settings.pop("data"), settings=settings).fit()
    summary = result.summary()
    assert result.converged
    assert result.objective == pytest.approx(expected["objective"], abs=1e-4)
    assert result.fit.statistics["n_fixed"] == expected["n_fixed"]
    for group in ("parameters", "series"):
        for name, values in expected[group].items():
            assert_matches(
                name, summary[group][name]["estimate"], summary[group][name]["se"], values
            )
    if females := expected.get("female_numbers_last_year"):
        numbers = result.fit.labelled("numbers").sel(year=2012, sex="female")
        assert_matches("numbers", numbers["estimate"], numbers["se"], females)
