"""Each thing that stockzoo assumes of the parts of NumPyro which may change without notice."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro import handlers, sample
from numpyro.contrib.control_flow import cond, scan
from numpyro.primitives import Messenger

from inference.model import numpyro_internals as internals


def trace_of(model):
    return handlers.trace(handlers.seed(model, 0)).get_trace()


def test_a_scan_says_which_step_it_is_at_and_then_shows_all_steps():
    def model():
        sample("outside", dist.Normal())
        scan(lambda carry, _: (sample("inside", dist.Normal()), None), 0.0, None, length=3)

    def value_of(site):
        if site["type"] == "sample":
            return jnp.arange(10.0, 13.0)[internals.scan_step(site)]

    trace = trace_of(handlers.substitute(model, substitute_fn=value_of))
    assert trace["inside"]["value"].tolist() == trace["outside"]["value"].tolist() == [10, 11, 12]
    assert [internals.is_stacked(trace[name]) for name in ("outside", "inside")] == [False, True]


def test_a_handler_can_be_put_around_the_bodies_of_scan_and_cond():
    class Inside(Messenger):
        def process_message(self, msg):
            if msg["type"] == "control_flow":
                internals.wrap_bodies(msg, lambda body: handlers.scope(body, "in"))

    def model():
        scan(lambda carry, _: (sample("a", dist.Normal()), None), 0.0, None, length=2)
        cond(True, *[lambda _: sample("b", dist.Normal())] * 2, None)

    assert list(trace_of(Inside(model))) == ["in/a", "in/b"]


def test_a_plate_can_be_given_all_its_indices():
    class Whole(Messenger):
        def process_message(self, msg):
            if msg["type"] == "plate":
                internals.take_whole_plate(msg)

    def model():
        with numpyro.plate("all", 5, subsample_size=2):
            sample("y", dist.Normal(), obs=numpyro.subsample(jnp.arange(5.0), 0))

    site = trace_of(Whole(model))["y"]
    assert (site["value"].tolist(), site["scale"]) == ([0, 1, 2, 3, 4], None)


def test_what_sample_and_param_statements_record():
    def model():
        sample("many", dist.HalfNormal(), sample_shape=(3,))
        numpyro.param("rate", 2.0, constraint=dist.constraints.positive)
        numpyro.param("drawn", jax.random.normal)
        with numpyro.plate("all", 2):
            sample("y", dist.Normal(), obs=np.ones(2), obs_mask=np.array([True, False]))

    trace = trace_of(model)
    assert internals.sample_shape(trace["many"]) == (3,)
    supports = [internals.support_of(trace[name]) for name in ("many", "rate", "drawn")]
    assert [bool(support(-1.0)) for support in supports] == [False, False, True]
    assert [internals.initial_value(trace[name]) for name in ("rate", "drawn")] == [2.0, None]
    assert [internals.gaps_of(trace[name]) for name in ("y_unobserved", "many")] == ["y", None]


def test_masks_are_found_through_wrappers():
    base, across, down = dist.Normal(), np.array([True, False]), np.array([True, True, False])
    found, present = internals.unwrap(base.expand([3, 2]).mask(across).to_event(1).mask(down))
    assert found is base
    np.testing.assert_array_equal(present, down[:, None] & across)


def test_parameters_are_flattened_in_the_order_of_their_names():
    priors = [dist.Normal(1.0, 2.0).mask(np.array([True])), dist.Gamma(3.0, 4.0), 5.0]
    leaves, tree = jax.tree.flatten(internals.in_fixed_order(priors))
    assert np.hstack(leaves).tolist() == [True, 1, 2, 3, 4, 5]
    back = jax.tree.unflatten(tree, leaves)
    assert [d.log_prob(0.5) for d in back[:2]] == [d.log_prob(0.5) for d in priors[:2]]


def test_a_handler_can_answer_a_statement_from_outside_its_plates_and_weights():
    class Forward(Messenger):
        def process_message(self, msg):
            if msg["type"] == "sample":
                with internals.outside(self):
                    internals.answer(msg, numpyro.sample("outer", dist.Normal(), obs=2.0))

    with handlers.trace() as trace, Forward(), handlers.scale(scale=3.0), numpyro.plate("all", 4):
        assert numpyro.sample("inner", dist.Normal()) == 2.0
    assert "inner" not in trace
    assert trace["outer"]["scale"] is None and trace["outer"]["fn"].shape() == ()
