"""Mortality and ageing, against a plain loop."""

import numpy as np

import inference  # noqa: F401  (double precision)
from zoo.biology import survival


def test_equilibrium_is_where_a_long_projection_ends():
    z, log_n = np.array([0.9, 0.2, 0.5, 0.4]), np.zeros(4)
    for _ in range(100):
        log_n = np.append(0.0, survival.log_survivors(log_n, z))
    np.testing.assert_allclose(survival.survivorship(z), np.exp(log_n))
