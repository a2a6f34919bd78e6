"""Every family's bundled example as a model for NumPyro's own tools."""

import jax
import numpy as np
import pytest
from numpyro import handlers
from numpyro.infer import Predictive
from numpyro.infer.inspect import get_model_relations
from numpyro.infer.util import log_density, potential_energy, unconstrain_fn

import zoo
from inference.model.joint import Joint
from zoo.assessment import stocks

EXAMPLES = [stock.name for stock in stocks.stocks().values() if stock.simulated]
CHANGES = {
    "example-sam": {"hold": {"logFpar[1]": -5.0}, "prior": {"logFpar[2]": "Uniform(-9, -1)"}},
    "example-pop": {"prior": {"h": "Beta(4, 2)"}, "hold": {"M1": 0.07}},
    "example-sporc": {"recruitment": {"sigma": "estimate", "weight": 2.0}},
}


def latent_sites(model):
    def values():
        trace = handlers.trace(handlers.seed(model, 0)).get_trace()
        free = [s for s in trace.values() if s["type"] == "sample" and not s["is_observed"]]
        return {site["name"]: site["value"] for site in free}

    return jax.eval_shape(values)


@pytest.fixture(scope="module", params=EXAMPLES)
def stock(request):
    return zoo.load(request.param, settings=CHANGES.get(request.param, {}))


def test_the_density_is_the_one_that_nuts_samples_centred_or_not(stock):
    joint, rng = Joint(stock.problem, bayesian=True), np.random.default_rng(0)
    theta, u = (rng.normal(part, 0.02) for part in joint.start)
    found = joint.describe(theta, u)
    values = {name: found["value", name] for name in joint.sites.latent}
    ours = jax.jit(joint.density)(
        joint.fixed.expand(theta), joint.random.expand(u), joint.arguments
    )

    centred, other = stock.numpyro_model(), stock.numpyro_model(centred=False)
    values = other.start(values)
    noise = {name: values[name] for name in latent_sites(other)}
    assert {f"{name}_base" for name in stock.problem.process} - set(noise) <= {
        f"{name}_base" for name, held in joint.held.items() if not np.isnan(held).any()
    }

    @jax.jit
    def theirs(values, noise):
        free = unconstrain_fn(centred, (), {}, values)
        followed = log_density(other, (), {}, noise)[1]
        return (
            free,
            potential_energy(centred, (), {}, free),
            {n: followed[n]["value"] for n in values},
        )

    free, energy, followed = theirs({name: values[name] for name in latent_sites(centred)}, noise)
    assert energy == pytest.approx(float(ours), rel=1e-10)
    assert sum(part.size for part in free.values()) == len(theta) + len(u)
    for name, value in followed.items():
        np.testing.assert_allclose(value, values[name], atol=1e-8)


def test_it_can_draw_its_observations_and_be_drawn_as_a_graph(stock):
    sources = {source.site for source in stock.observations}
    predictive = Predictive(stock.numpyro_model(observed=False), num_samples=2)
    drawn = jax.eval_shape(predictive, jax.random.key(0))
    shapes = Joint(stock.problem).sites.observed
    assert {site: drawn[site].shape[1:] for site in sources} == {s: shapes[s] for s in sources}
    graph = get_model_relations(stock.numpyro_model())
    assert sources <= set(graph["observed"]) and all(graph["sample_sample"][s] for s in sources)


def test_sporc_has_a_density_with_no_tagging_mortality():
    problem = zoo.load("example-sporc").problem
    joint = Joint(problem)
    found = joint.describe(*joint.start)
    values = {name: found["value", name] for name in joint.sites.latent}
    assert values["tag_mortality"] == 0
    assert np.isfinite(
        jax.jit(lambda x: log_density(problem.model, problem.args, {}, x)[0])(values)
    )
