"""Normal means with normal priors, whose posterior is known at any power. Simulated data."""

import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest

import inference
from inference.diagnostics.sensitivity import prior_sensitivity

# The data alone give each mean an sd of 1. The priors are weak, strong, and in conflict.
DATA, SCALE = np.array([1.0, 1.0, 1.0, 7.0]), np.array([20.0, 20.0, 1.0, 1.0])
NAMES = ["weak[0]", "weak[1]", "strong", "wrong"]


def means(data):
    weak = numpyro.sample("weak", dist.Normal(0.0, SCALE[:2]).to_event(1))
    strong, wrong = (numpyro.sample(name, dist.Normal()) for name in NAMES[2:])
    numpyro.sample("first", dist.Normal(weak), obs=data[:2])
    numpyro.sample("second", dist.Normal(strong), obs=data[2])
    numpyro.sample("third", dist.Normal(wrong), obs=data[3])


def posterior(power=1.0):
    variance = 1 / (1 + power / SCALE**2)
    return variance * DATA, np.sqrt(variance)


@pytest.fixture(scope="module")
def fit():
    """By maximum likelihood, which leaves every prior out."""
    return inference.laplace(means, (DATA,), priors=False)


def sample_of(fit, problem=None):
    drawn = np.random.default_rng(0).normal(*posterior(), (4, 1000, 4))
    chains = {"weak": drawn[..., :2], "strong": drawn[..., 2], "wrong": drawn[..., 3]}
    return inference.Posterior(chains).summarise("exact", problem or fit.problem, fit.verdict)


@pytest.fixture(scope="module", params=["sample", "laplace"])
def found(request, fit):
    return prior_sensitivity(sample_of(fit) if request.param == "sample" else fit, draws=4000)


def test_the_scaled_means_are_the_exact_ones(found):
    effects = found.effects.set_index(["prior", "quantity"])
    own = effects.loc["strong", "strong"]
    exact = [posterior(power)[0][2] for power in (1.0, 0.5, 2.0)]
    assert own[["mean", "weaker", "stronger"]].tolist() == pytest.approx(exact, abs=0.04)
    slope = (posterior(1.001)[0] - posterior()[0]) / np.log2(1.001) / posterior()[1]
    assert own["shift"] == pytest.approx(slope[2], abs=0.04)
    assert effects.loc[("wrong", "wrong"), "shift"] == pytest.approx(slope[3], rel=0.06)
    assert found.priors["moves"].tolist() == ["", "strong", "wrong", "strong, wrong"]


def test_the_contraction_and_the_conflict_are_the_exact_ones(found):
    table = found.parameters
    assert table["element"].tolist() == NAMES
    np.testing.assert_allclose(table["contraction"], 1 - (posterior()[1] / SCALE) ** 2, atol=0.03)
    np.testing.assert_allclose(table["z"], DATA / np.sqrt(1 + SCALE**2), rtol=0.05, atol=0.04)
    assert table["conflict"].tolist() == [False, False, False, True]
    assert found.flagged and "conflict with the prior of wrong" in found.notes[0]


def test_held_and_shared_elements_have_no_rows_of_their_own(fit):
    problem = fit.problem.replace(hold={"wrong": 0.0}, share={"weak": 0})
    found = prior_sensitivity(
        sample_of(fit, problem), quantities=lambda d: {"sum": d["weak"].sum(1)}
    )
    assert found.parameters["element"].tolist() == ["weak[0]", "strong"]
    assert set(found.effects["quantity"]) == {"sum"} and not found.flagged


def test_bad_requests_are_refused(fit):
    with pytest.raises(inference.ModelError, match="Did you mean 'strong'"):
        prior_sensitivity(fit, quantities="strung")
    hidden = fit.problem.replace(flat=(), random=["weak", "strong", "wrong"])
    with pytest.raises(inference.ModelError, match="none to scale"):
        prior_sensitivity(sample_of(fit, hidden))
