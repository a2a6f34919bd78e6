import jax
import numpy as np
import pytest
from scipy import signal, sparse
from scipy.stats import norm

from inference.sampling import basis, convergence, metric, transport, tuning
from inference.sampling.record import RECORDS, Record


def chains(seed, correlation, shape=(4, 301)):
    noise = np.random.default_rng(seed).standard_normal(shape)
    return signal.lfilter([1.0], [1.0, -correlation], noise)


def test_mixing_is_arvizs():
    import arviz

    cases = [
        chains(0, 0.0),
        np.exp(chains(1, 0.9)),
        chains(2, -0.5),
        chains(3, 0.5) + np.arange(4)[:, None] / 4,
        chains(4, 0.3) * np.arange(1, 5)[:, None],
        np.round(chains(5, 0.6)),
    ]
    for draws, found in zip(cases, convergence.mixing(np.array(cases)).T, strict=True):
        data = arviz.convert_to_dataset({"x": draws})
        assert found[0] == pytest.approx(float(arviz.rhat(data)["x"]), rel=1e-4)
        assert found[1] == pytest.approx(float(arviz.ess(data, method="bulk")["x"]), rel=0.02)
        tail = arviz.ess(data, method="tail", prob=(0.05, 0.95))
        assert found[2] == pytest.approx(float(tail["x"]), rel=0.02)


def test_the_verdict_names_what_has_not_mixed_and_passes_over_constants():
    calm = {"diverging": np.zeros((4, 1000), bool), "tree_depth": np.full((4, 1000), 4)}
    good = {"a": chains(0, 0.0, (4, 1000)), "held": np.ones((4, 1000, 2))}
    good["gap"] = np.full((4, 1000), np.nan)
    assert convergence.judge(good, calm, 10).converged
    assert "tree depth" in str(convergence.judge(good, calm, 4))
    apart = np.stack([good["a"], good["a"] + np.arange(4)[:, None]], axis=2)
    verdict = convergence.judge(good | {"b": apart}, calm, 10)
    assert not verdict.converged and str(verdict).count("b[1]") == 2
    assert not convergence.judge({"stuck": np.ones((4, 1000))}, calm, 10).converged


def bordered(size):
    """A band, with one effect that touches all others."""
    matrix = sparse.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(size, size)).toarray()
    matrix[3] = matrix[:, 3] = 0.02
    matrix[3, 3] = 4.0
    return matrix


@pytest.mark.parametrize("kind", [basis.DenseBasis, basis.BandedBasis])
def test_a_basis_is_a_root_of_the_inverse_hessian(kind):
    hessian = bordered(100)
    changes = [sparse.diags_array(np.arange(100.0) % k).tocsr() for k in (2, 3)]
    made = kind(sparse.csr_array(hessian), changes)
    root = jax.jit(jax.vmap(lambda unit: basis.colour(made.arrays, unit)))(np.eye(100)).T
    assert np.allclose(root @ root.T, np.linalg.inv(hessian))
    assert np.allclose(made.precisions(sparse.csr_array(3 * hessian)), 3)
    if kind is basis.BandedBasis:
        assert sum(array.size for array in made.arrays.values()) < 100**2 / 3


def test_the_map_reports_its_own_jacobian():
    rng = np.random.default_rng(0)
    funnels = {
        "pick": np.array([[-2.0, 0, 0], [0, 0, 2]]),
        "bends": rng.normal(size=(2, 5)),
        "rate": np.array([1.0, 0.5]),
        "share": rng.uniform(size=(2, 4)),
    }
    made = transport.plain(np.ones(3), np.ones(4)) | {
        "root": rng.normal(size=(3, 3)),
        "basis": {"matrix": rng.normal(size=(4, 4))},
        "centre": rng.normal(size=(4, 3 + 10 + 6)),
        "funnels": funnels,
    }
    push, gaps = jax.jit(lambda z: transport.push(made, z)), []
    for z in rng.normal(size=(3, 7)) / 2:
        moves = [np.hstack(push(z + h)[:2]) - np.hstack(push(z - h)[:2]) for h in 1e-5 * np.eye(7)]
        gaps.append(np.linalg.slogdet(moves)[1] - push(z)[2])
    assert np.ptp(gaps) < 1e-6


def test_warm_up_learns_a_normal_posterior_from_draws_and_gradients(monkeypatch):
    monkeypatch.setattr(metric, "MOST_DRAWS", 10_000)  # so that its prior hardly counts
    rng = np.random.default_rng(0)
    root = np.array([[3.0, 0, 0], [1, 0.5, 0], [0, 0.1, 0.2]])
    noise = rng.standard_normal((5000, 3))
    learned = metric.learn(noise @ root.T, noise @ np.linalg.inv(root), trusted=False)
    columns = learned.stretched(np.eye(3))
    assert np.allclose(columns.T @ columns, root @ root.T, rtol=0.02, atol=1e-3)
    assert np.allclose(learned.unstretched(learned.stretched(noise)), noise, atol=1e-5)
    assert np.allclose(learned.slopes(noise @ columns.T), noise, atol=1e-5)


def test_a_narrow_direction_is_found_from_fewer_draws_than_dimensions():
    rng, axis = np.random.default_rng(0), np.ones(200) / np.sqrt(200)
    noise = rng.standard_normal((60, 200))
    along = np.outer(noise @ axis, axis)
    learned = metric.learn(noise - 0.9 * along, noise + 9 * along, trusted=True)
    assert abs(learned.axes[0] @ axis) > 0.8 and learned.stretch[0] < 0.6


def test_a_long_run_keeps_even_spaces_and_counts_every_divergence():
    record, made = Record(10), 0
    for count in (10, 7, 45, 131):
        index = np.tile(np.arange(made, made := made + count), (2, 1))
        stretch = dict.fromkeys(RECORDS, index) | {"effects": index[..., None]}
        record.add(stretch | {"diverging": index % 50 == 1, "edges": np.zeros((1, 0, 1))})
    effects, records = record.kept()
    assert (record.length, record.divergences) == (193, 8) and effects.shape == (2, 10, 1)
    assert np.abs(records["lp"][0] - np.linspace(0, 192, 10)).max() <= 4


@pytest.mark.parametrize("first", [1e-3, 10.0])
def test_the_step_size_finds_its_acceptance_rate_from_far_away(first):
    tuner = tuning.StepSize(first, 0.9, settled=False)
    for _ in range(100):
        tuner.update(2 * norm.cdf(-(tuner.value**2)))
    assert np.exp(tuner.log_average) == pytest.approx(np.sqrt(-norm.ppf(0.45)), rel=0.05)


@pytest.mark.parametrize("length", [0, 1, 39, 40, 41, 300, 1000])
def test_windows_fill_the_warm_up(length):
    for trusted in (True, False):
        assert sum(count for count, _ in tuning.windows(length, trusted)) == length
