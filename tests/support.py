"""What it means to match a reference, for the tests of every model."""

import json
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


def reference(model, case):
    return json.loads((SHARED / "reference" / model / f"{case}.json").read_text())


def assert_matches(name, estimate, se, expected, boundary=False):
    """Estimates within 0.1% or 1% of a standard error, and standard errors within 1%.

    A reference standard error above 100 for a parameter marks a boundary, where it means nothing.
    """
    want = np.ravel(expected["estimate"]).astype(float)
    if "se" in expected:
        want_se = np.ravel(expected["se"]).astype(float)
    else:
        want_se = want * np.ravel(expected["se_log"])
    allowed = np.maximum(1e-3 * np.abs(want), 1e-2 * want_se)
    gap = np.abs(np.ravel(estimate) - want)
    assert np.all(gap <= allowed), f"{name}: {np.max(gap / allowed):.3g} times the tolerance"
    inside = ~(boundary & (want_se > 100))
    ours = np.ravel(se).astype(float)[inside]
    np.testing.assert_allclose(ours, want_se[inside], rtol=1e-2, err_msg=f"se of {name}")
