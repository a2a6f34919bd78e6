"""Normals with bounds on some elements, against SciPy's truncated normal."""

import jax
import numpy as np
from numpyro.distributions.transforms import biject_to
from scipy import stats

import inference  # noqa: F401  (double precision)
from zoo.distributions.bounded import BoundedNormal

LOW, HIGH = np.array([-np.inf, 90.0, -np.inf, -1.0]), np.array([np.inf, np.inf, 0.5, 2.0])
OURS = BoundedNormal(1.0, 2.0, LOW, HIGH)


def test_the_density_far_into_a_tail():
    x, expected = (
        np.array([0.0, 91.0, -1.0, 1.5]),
        stats.truncnorm((LOW - 1) / 2, (HIGH - 1) / 2, 1, 2),
    )
    np.testing.assert_allclose(jax.jit(OURS.log_prob)(x), expected.logpdf(x))


def test_the_real_line_maps_onto_the_bounds():
    @jax.jit
    def through(x):
        onto = biject_to(OURS.support)
        y, slope = jax.jvp(onto, (x,), (np.ones(4),))
        return y, onto._inverse(y), slope, onto.log_abs_det_jacobian(x, y)

    for x in np.random.default_rng(0).normal(0, 4, (5, 4)):
        y, back, slope, log_slope = through(x)
        assert np.all((y > LOW) & (y < HIGH))
        np.testing.assert_allclose(back, x, rtol=1e-6)
        np.testing.assert_allclose(np.exp(log_slope), np.abs(slope))
