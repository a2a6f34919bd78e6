"""Straightening a process must keep volumes, and make its noise linear."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpyro import sample

from inference import Problem
from inference.model.joint import Joint
from inference.sampling.processes import find_carries, straighten
from zoo.distributions.process import Process

YEARS = 3


def model():
    rate, noise = sample("rate", dist.Normal()), dist.Normal(np.zeros((YEARS, 3)), 0.1)
    walk = Process(np.zeros(3), lambda path: path[:-1], noise)
    effort = jnp.exp(sample("effort", walk) + rate)

    def expected(path):
        """The first state depends on its own value, so it cannot be moved."""
        merged = jnp.logaddexp(path[:-1, 1], path[:-1, 2])
        return jnp.column_stack([jnp.sin(path[1:, 0]) / 2, path[:-1, 0], merged]) - effort

    sample("stock", Process(np.ones(3), expected, noise))


def test_the_jacobian_is_one_and_the_departures_are_linear():
    joint, rng = Joint(Problem(model, random=["effort", "stock"])), np.random.default_rng(0)
    mode = rng.normal(size=1), rng.normal(size=joint.random.size)
    carries = find_carries(joint, *mode)
    assert list(carries) == ["stock"]
    assert (carries["stock"].moved == [False, True, True]).all()

    @jax.jit
    def placed(x):
        u = straighten(joint, carries, mode, (x[:1], x[1:]), joint.arguments)
        return jnp.append(x[:1], u), joint.departures("stock", x[:1], u, joint.arguments)[:, 1:]

    centre, step = np.concatenate(mode), rng.normal(size=1 + joint.random.size)
    moves = [placed(centre + step + h)[0] - placed(centre + step - h)[0] for h in 1e-6 * np.eye(19)]
    assert abs(np.linalg.det(np.array(moves) / 2e-6) - 1) < 1e-6
    low, middle, high = (placed(centre + side * step)[1] for side in (-1, 0, 1))
    assert np.allclose(low + high, 2 * middle) and not np.allclose(low, high)
    assert np.allclose(placed(centre)[0], centre)


def test_a_process_with_a_held_state_is_left_as_it_is():
    held = np.where(np.eye(YEARS, 3), 0.0, np.nan)
    joint = Joint(Problem(model, random=["effort", "stock"], hold={"stock": held}))
    assert not find_carries(joint, *joint.start)
