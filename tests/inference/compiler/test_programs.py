"""Over random edits to a model, a fit with warm caches is the fit with none."""

from collections import OrderedDict

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest

import inference
from inference.compiler import cache, programs
from inference.model.identity import problem_digest

EDITS = ["global", "array", "scan", "jit", "branch", "rule", "prior", "data"]


class Editable:
    """A model whose functions stay the same objects while what they read is edited.

    It is linear and normal, so that its fit is known without JAX, and so without any cache.
    """

    def __init__(self):
        self.value = dict.fromkeys(EDITS, 1.0)
        self.weights, self.y = np.array([1.0, 2.0, 3.0]), np.array([2.0, 1.0, 4.0])
        self.step = lambda level, _: (level * self.value["scan"], level)
        self.scaled = jax.jit(lambda x: x * self.value["jit"] * self.weights)
        self.arms = lambda x: x * self.value["branch"], jnp.negative
        self.same = jax.custom_jvp(jax.nn.identity)
        self.same.defjvp(lambda x, dx: (x[0], self.value["rule"] * dx[0]))

    def edit(self, what, value):
        self.value[what] = value
        self.weights[0], self.y[1] = self.value["array"], self.value["data"]

    def model(self, y):
        first = numpyro.sample("first", dist.Normal(0.0, self.value["prior"]))
        numpyro.deterministic("reported", self.same(first))
        path = self.scaled(jax.lax.scan(self.step, first, length=3)[1])
        path = jax.lax.cond(y[0] > 0, *self.arms, path) + self.value["global"]
        numpyro.sample("y", dist.Normal(path), obs=y)

    def exact(self):
        value = self.value
        slope = value["scan"] ** np.arange(3) * value["jit"] * self.weights * value["branch"]
        precision = slope @ slope + value["prior"] ** -2
        return slope @ (self.y - value["global"]) / precision, value["rule"] / np.sqrt(precision)


def test_no_edit_is_lost_in_memory_on_disk_or_in_the_digest(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    rng, subject, digests = np.random.default_rng(0), Editable(), {}
    edits = [(what, rng.uniform(0.3, 1.8)) for what in rng.permutation(EDITS)]
    undone = [(what, 1.0) for what, _ in reversed(edits)]
    loaded = programs.tally["loaded"]
    for what, value in [("data", 1.0), *edits, *undone]:
        subject.edit(what, value)
        if rng.random() < 0.5:  # as in a new process
            monkeypatch.setattr(programs, "_known", OrderedDict())
        fit = inference.laplace(subject.model, (subject.y,))
        assert (fit.estimate["first"], fit.se["reported"]) == pytest.approx(subject.exact()), what
        state = tuple(subject.value.values())
        assert digests.setdefault(problem_digest(fit.problem), state) == state
    assert len(digests) == len(edits) + 1
    assert programs.tally["loaded"] > loaded
