"""Every release must open these files, of simulated stocks. Never write them again.

Commit 666d6a6 wrote them, and ``expected.json`` has what it then worked out from each saved fit.
"""

import json
from pathlib import Path

import jax
import numpy as np
import pytest
from numpyro.infer.util import compute_log_probs

import inference
import zoo
from zoo import advice

FOLDER = Path(__file__).parent / "format-1"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_a_saved_fit_opens_whole_with_its_model_and_priors(name):
    result, want = zoo.open_fit(FOLDER / f"{name}.nc"), EXPECTED[name]
    fit, summary = result.fit, result.summary()
    assert summary["objective"] == want["objective"]
    assert list(summary["parameters"]) == want["parameters"]
    tables = result.tables()
    for table, (rows, *columns) in want["tables"].items():
        assert len(tables[table]) == rows
        assert set(columns) <= set(tables[table].columns)
    np.testing.assert_allclose(fit.draws(3, 1)["ssb"][:, -1], want["last_ssb_draws"], rtol=1e-8)
    points = advice.reference_points(result, draws=0).table
    assert points.loc["F40%", "estimate"] == pytest.approx(want["f40"], rel=1e-6)

    problem = fit.problem
    density = jax.jit(lambda at: compute_log_probs(problem.model, problem.args, {}, at)[0])
    at = {site: fit.estimate[site] for site in inference.sites(problem).latent}
    # A held value may lie outside its prior, whose density is then not a number.
    total = sum(term for term in density(at).values() if np.isfinite(term))
    assert total == pytest.approx(want["log_posterior"], rel=1e-10)


@pytest.mark.parametrize("model", sorted(path.name for path in (FOLDER / "tidy").iterdir()))
def test_tidy_tables_and_their_assessment_file_give_the_saved_observations(model):
    stock, saved = zoo.load(FOLDER / "tidy" / model), zoo.open_fit(FOLDER / f"{model}.nc")
    assert stock.simulated
    for ours, want in zip(stock.observations, saved.assessment.observations, strict=True):
        np.testing.assert_allclose(ours.observed, want.observed, rtol=1e-9)
    leaves = (jax.tree.leaves(one.problem.args[0]) for one in (stock, saved.assessment))
    for ours, want in zip(*leaves, strict=True):
        np.testing.assert_allclose(np.asarray(ours, float), np.asarray(want, float), atol=1e-9)
