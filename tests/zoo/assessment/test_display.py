"""What results show in a notebook."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from toy import Toy, ToySettings, toy_data

import zoo
from inference import Verdict
from inference.results import display
from zoo.assessment import ownership
from zoo.diagnostics.result import Diagnosis

HOSTILE = "<script>alert('&')</script>"


def shown(result):
    """The text and the rows of its HTML, which must be well formed and hold no script."""
    page = ElementTree.fromstring(result if isinstance(result, str) else result._repr_html_())
    assert page.find(".//script") is None
    return " ".join(page.itertext()), [[cell.text for cell in row] for row in page.iter("tr")]


def test_an_assessment_lists_its_data_and_stays_open_to_change():
    stock = zoo.Assessment(Toy(), HOSTILE, toy_data(), ToySettings())
    text, (_, row) = shown(stock)
    seen = stock.observations[0].observed.dropna("year")
    assert HOSTILE in text and not ownership.is_kept(stock)
    assert row[2] == f"{seen.year.item(0)} to {seen.year.item(-1)}" and row[4] == str(seen.size)


def test_a_fit_shows_its_verdict_and_last_values(fitted):
    text, rows = shown(fitted)
    assert "Converged." in text and f"Objective {fitted.objective:.6f}" in text
    last = fitted.fit.table("ssb").iloc[-1]
    assert str(last["year"]) in rows[1][0]
    np.testing.assert_allclose(
        np.array(rows[1][1:], float), last[list(display.HEADINGS)].astype(float), rtol=1e-3
    )


def test_a_sample_has_no_objective_and_a_failure_says_so(fitted):
    verdict = Verdict(False, (HOSTILE,), {"max_rhat": 1.25})
    fit = replace(fitted.fit, method="nuts", objective=np.nan, verdict=verdict, statistics={})
    for result in (fit, replace(fitted, fit=fit)):
        text, _ = shown(result)
        assert "NOT CONVERGED." in text and HOSTILE in text and "R-hat 1.250" in text
        assert "objective" not in (text + repr(result)).lower()
    assert repr(fit).startswith("<Fit by nuts. NOT CONVERGED.")


@pytest.mark.parametrize(
    ("converged", "flagged", "words"),
    [(True, False, "Nothing flagged"), (True, True, "Needs attention"), (False, False, "NOT CONV")],
)
def test_a_diagnosis_shows_its_finding_and_the_head_of_its_summary(converged, flagged, words):
    table = pd.DataFrame(
        {HOSTILE: [HOSTILE] * 40, "rho": np.nan, "peel": pd.array([None] * 40, "Int64")}
    )
    found = Diagnosis("check", HOSTILE, ("It is so.",), converged, {"a": table}, dict, flagged, {})
    text, rows = shown(found)
    assert words in text and "It is so." in text and "The first 15 of 40 rows." in text
    assert rows[:2] == [[HOSTILE, "rho", "peel"], [HOSTILE, "-", "-"]] and len(rows) == 16


def test_a_table_keeps_an_index_that_names_its_rows():
    table = pd.DataFrame({"F": [0.123456, 123456.7]}, index=["Fmsy", "MSY"])
    assert shown(display.card("", None, table, ()))[1][1:] == [
        ["Fmsy", "0.1235"],
        ["MSY", "123457"],
    ]
