"""Stock-recruitment curves, against their definitions."""

import jax
import mpmath
import numpy as np

import inference  # noqa: F401  (double precision)
from zoo.biology.recruitment import beverton_holt, log_hockey_stick


def test_steepness_is_the_share_of_recruitment_at_a_fifth_of_unfished_biomass():
    np.testing.assert_allclose(beverton_holt(np.array([50.0, 10.0]), 8.0, 50.0, 0.7), [8.0, 5.6])


def test_the_hockey_stick_keeps_its_digits_far_from_the_bend():
    log_delta = np.array([-30.0, -3.0, 0.0, 3.9, 8.0, 40.0])
    with mpmath.workdps(80):
        bends, half = [mpmath.exp(x) for x in log_delta], mpmath.sqrt(mpmath.mpf(1) / 40)
        exact = [mpmath.log(50 + mpmath.hypot(d, half) - mpmath.hypot(50 - d, half)) for d in bends]
    found = jax.jit(log_hockey_stick)(50.0, 0.0, log_delta)
    np.testing.assert_allclose(found, np.array(exact, dtype=float), atol=1e-12)
