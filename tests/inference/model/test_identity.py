"""A problem's digest follows all that a fit depends on."""

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist

from inference import Problem
from inference.model.identity import problem_digest


def model(y, factor=2.0):
    mean = numpyro.sample("mean", dist.Normal().expand([2]))
    numpyro.deterministic("scaled", mean * factor)
    numpyro.sample("y", dist.Normal(mean), obs=y)


def test_each_field_changes_the_digest_and_a_copy_does_not():
    problem = Problem(model, (np.ones(2),), on_demand=["scaled"])
    changes = [
        {},
        {"args": (np.zeros(2),)},
        {"kwargs": {"factor": 3.0}},
        {"priors": {"mean": dist.Normal(1.0)}},
        {"on_demand": ()},
        {"several_minima": True},
        {"easier": lambda hard: [[hard.replace(args=(np.zeros(2),))]]},
        {"easier": lambda hard: [[hard.replace(args=(np.full(2, 0.5),))]]},
        {"supports": {"scaled": dist.constraints.positive}},
        {"dims": {"mean": ["side"]}},
        {"coords": {"side": ["left", "right"]}},
        *({role: ["mean"]} for role in ("random", "penalised", "flat", "hyper")),
        *({role: {"mean": 1}} for role in ("start", "hold", "share")),
    ]
    digests = [problem_digest(problem.replace(**change)) for change in changes]
    assert len(set(digests) - {None}) == len(changes)
    assert problem_digest(problem.copy()) == digests[0]


def test_a_model_with_a_callback_has_none():
    def hidden(y):
        model(jax.pure_callback(np.sin, jax.ShapeDtypeStruct((2,), float), y))

    assert problem_digest(Problem(hidden, (np.ones(2),))) is None
