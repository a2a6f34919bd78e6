"""Advice side by side, its Monte Carlo errors, and the verdict on whether the method matters."""

from dataclasses import replace

import numpy as np
import pytest
from invented import invented

import zoo
from zoo.advice import by_method, catch_options, reference_points, with_advice


def posterior(centre=1.0, sd=0.1, seed=0, count=1000, repeat=1, blim=1000, **more):
    size = centre * np.exp(sd * np.random.default_rng(seed).standard_normal(count // repeat))
    fit = invented(size=np.repeat(size, repeat), **more)
    return with_advice(fit, blim=blim, btrigger=4000, fmsy=0.25)


def test_the_figures_are_those_of_the_catch_options_and_the_reference_points():
    fit = posterior(sd=0.04)
    found = by_method({"one": fit, "other": posterior(sd=0.04, seed=1)}, draws=400)
    own = found.table.query("method == 'one'").set_index("quantity")["estimate"]
    row = catch_options(fit, f="rule", draws=400).table.loc["MSY rule"]
    assert list(own[:4]) == pytest.approx(
        list(row[["catch", "f", "ssb", "probability_below_limit"]])
    )
    assert own["SSB40%"] == reference_points(fit, draws=400).estimate["SSB40%"]
    assert found.matters is False and "does not matter" in found.sentence
    assert list(found.digest()) == ["Quantity", "one", "other"]


def test_the_monte_carlo_error_is_the_spread_between_runs_even_of_a_sticky_chain():
    fits = [posterior(seed=seed, repeat=10) for seed in range(16)]
    table = by_method(fits, draws=1000).table
    for quantity in ("catch", "SSB40%"):
        rows = table[table["quantity"] == quantity]
        assert 0.6 < rows["mc_error"].mean() / rows["estimate"].std() < 1.6


@pytest.mark.parametrize(
    ("other", "matters", "words"),
    [
        ({"centre": 1.1}, True, "matters, by more than 5% of the catch"),
        ({"sd": 0.3}, True, "whether the risk is within 5%"),
        ({"centre": 1.026}, None, "more draws"),
        ({"converged": False}, None, "given-2 has NOT CONVERGED"),
    ],
)
def test_the_verdict(other, matters, words):
    found = by_method([posterior(), posterior(**other)], limit=2300, draws=1000)
    assert found.matters is matters and words in found.sentence


def test_without_agreed_points_each_fit_has_its_own_and_one_without_draws_has_no_risk():
    sample = invented(m=np.linspace(0.15, 0.25, 101))
    alone = replace(sample, fit=replace(sample.fit, uncertainty=None))
    table = by_method({"a": sample, "b": alone}, draws=101).table.set_index(["quantity", "method"])
    assert list(table["estimate"]["f"]) == pytest.approx(list(table["estimate"]["F40%"]))
    assert table["mc_error"]["f", "a"] > 0 and np.isnan(table["estimate"]["risk", "b"])


def test_advice_for_different_years_is_not_judged_and_one_fit_is_refused():
    later = with_advice(posterior(), intermediate={"f": 0.2})
    found = by_method([posterior(), later], draws=40)
    assert found.matters is None and "(2008)" in found.digest().iloc[0, 2]
    with pytest.raises(zoo.InputError, match="two fits or more"):
        by_method([later])
