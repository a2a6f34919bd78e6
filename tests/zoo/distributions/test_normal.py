"""Normals whose scales and correlations differ by row, against SciPy's."""

import jax
import numpy as np
import pytest
from jax.test_util import check_grads
from scipy import stats

import inference  # noqa: F401  (double precision)
from zoo.distributions.normal import CorrelatedNormal, RowwiseNormal

RNG = np.random.default_rng(0)
ROOTS, X, SCALE = RNG.normal(size=(2, 3, 5)), RNG.normal(size=(2, 3)), RNG.uniform(1, 2, (2, 3))
PRESENT = np.array([[True, True, True], [True, False, True]])


def normal(kind, roots):
    return kind(np.zeros(3), SCALE, roots @ roots.swapaxes(1, 2), PRESENT)


@pytest.mark.parametrize("kind", [CorrelatedNormal, RowwiseNormal])
def test_the_density_and_what_fills_a_gap(kind):
    ours = normal(kind, ROOTS)
    density, (mean, variance) = jax.jit(lambda x: (ours.log_prob(x), ours.fill(x)))(X)
    for row, seen in enumerate(PRESENT):
        whole = ROOTS[row] @ ROOTS[row].T * np.outer(SCALE[row], SCALE[row])
        among = whole[np.ix_(seen, seen)]
        assert density[row] == pytest.approx(
            stats.multivariate_normal(cov=among).logpdf(X[row, seen])
        )
        gain = np.linalg.solve(among, whole[seen, 1])
        assert mean[row, 1] == pytest.approx(gain @ X[row, seen])
        assert variance[row, 1] == pytest.approx(whole[1, 1] - gain @ whole[seen, 1], abs=1e-12)


def test_derivatives_in_the_covariance_match_differences():
    slope = jax.jit(jax.grad(lambda roots: normal(RowwiseNormal, roots).log_prob(X).sum()))
    plain = jax.jit(jax.grad(lambda roots: normal(CorrelatedNormal, roots).log_prob(X).sum()))
    np.testing.assert_allclose(slope(ROOTS), plain(ROOTS), atol=1e-10)
    check_grads(slope, (ROOTS,), order=1, modes=["fwd"])
