"""Probing, colouring and factoring, against dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from inference.sparse.banded import BandedPlan
from inference.sparse.cholesky import plan_cholesky
from inference.sparse.colouring import Compression
from inference.sparse.ordering import band_order, bandwidth
from inference.sparse.probing import find_matrix, find_pattern
from inference.sparse.supernodal import SupernodalPlan


def chain(size, width=1):
    offsets = range(-width, width + 1)
    return sparse.diags_array([1.0] * len(offsets), offsets=offsets, shape=(size, size)).tocsr()


def arrow(size, border):
    pattern = chain(size).tolil()
    pattern[:border], pattern[:, :border] = 1, 1
    return pattern.tocsr()


def field(side):
    return sparse.kronsum(chain(side), chain(side)).tocsr()


def positive_definite(pattern, rng):
    """Random values on a pattern, in a random order."""
    lower = sparse.tril(pattern, -1).tocsr().astype(float)
    lower.data = rng.normal(size=lower.nnz)
    matrix = lower + lower.T
    matrix = matrix + sparse.diags_array(
        abs(matrix).sum(axis=0) + rng.uniform(0.1, 1, lower.shape[0])
    )
    order = rng.permutation(lower.shape[0])
    return matrix.tocsr()[order][:, order]


def check_factor(matrix, plan_of, rng):
    compression, dense = Compression(matrix.astype(bool)), matrix.toarray()
    cells, size = (compression.rows, compression.columns), len(dense)
    entries = compression.entries(compression.seeds @ dense)
    np.testing.assert_allclose(entries, dense[cells], atol=1e-12)
    plan, inverse = plan_of(*cells, size), np.linalg.inv(dense)
    factor, vector = plan(entries), rng.normal(size=size)
    assert factor.log_det == pytest.approx(np.linalg.slogdet(dense)[1], abs=1e-9)
    np.testing.assert_allclose(factor.solve(vector), inverse @ vector, atol=1e-10)
    np.testing.assert_allclose(factor.inverse_entries(), inverse[cells], atol=1e-10)
    root = factor.correlate(np.eye(size))
    np.testing.assert_allclose(root @ root.T, inverse, atol=1e-10)
    weights = compression.weights(inverse[cells])
    assert np.sum(weights * (compression.seeds @ dense)) == pytest.approx(size)
    with pytest.raises(np.linalg.LinAlgError):
        plan(entries - compression.diagonal * (np.linalg.eigvalsh(dense)[0] + 1e-3))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(1, 60), st.floats(0, 0.5), st.floats(0, 1), st.integers(0, 2**31))
def test_every_factorisation_agrees_with_dense_algebra(size, density, share, seed):
    rng = np.random.default_rng(seed)
    matrix = positive_definite(sparse.csr_array(rng.random((size, size)) < density), rng)

    def bordered(rows, columns, size):
        return BandedPlan(rows, columns, rng.permutation(size), round(share * size))

    for plan_of in (plan_cholesky, SupernodalPlan, bordered):
        check_factor(matrix, plan_of, rng)


def test_a_field_has_the_right_inverse():
    rng = np.random.default_rng(0)
    check_factor(positive_definite(field(20), rng), SupernodalPlan, rng)


@pytest.mark.parametrize(
    ("pattern", "most_colours", "suits"),
    [
        (chain(3000, 4), 12, lambda plan: plan.width <= 9 and plan.border == 0),
        (arrow(3000, 3), 8, lambda plan: plan.width <= 3 and plan.border == 3),
        (field(120), 10, lambda plan: isinstance(plan, SupernodalPlan)),
        (sparse.csr_array(np.ones((50, 50))), 50, lambda plan: plan.border == 50),
    ],
    ids=["band", "border", "field", "dense"],
)
def test_each_kind_of_pattern_is_found_and_gets_its_own_method(pattern, most_colours, suits):
    matrix, calls = positive_definite(pattern, np.random.default_rng(1)), []
    size = matrix.shape[0]
    found = find_pattern(lambda vector: calls.append(1) or matrix @ vector, size)
    assert (matrix.astype(bool) > found).nnz == 0
    assert found.nnz <= 1.02 * matrix.nnz
    assert len(calls) <= 12 * np.sqrt(size)
    compression = Compression(found)
    assert len(compression.seeds) <= most_colours
    assert suits(plan_cholesky(compression.rows, compression.columns, size))


@pytest.mark.parametrize("density", [0.0, 0.01, 0.7])
def test_a_rectangular_matrix_is_recovered(density):
    matrix = sparse.random_array((70, 500), density=density, rng=0).tocsr()
    np.testing.assert_allclose(find_matrix(matrix.dot, 500).toarray(), matrix.toarray())


@pytest.mark.parametrize("seed", range(5))
def test_shuffled_chains_are_ordered_from_their_ends(seed):
    chain = sparse.diags_array([1.0] * 7, offsets=range(-3, 4), shape=(60, 60)).tolil()
    chain[30, 27:29] = chain[27:29, 30] = chain[30, 32:34] = chain[32:34, 30] = 0  # a thin middle
    shuffle = np.random.default_rng(seed).permutation(121)
    graph = sparse.csr_array(sparse.block_diag([chain, chain, [[1.0]]]))[shuffle][:, shuffle]
    order = band_order(graph)
    assert sorted(order) == list(range(121))
    assert bandwidth(graph, order) <= 5
