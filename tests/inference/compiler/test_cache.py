"""Compiled programs are reused when nothing that they compute has changed, and only then."""

import json
import os
import subprocess
import sys

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from support import ROOT

import inference
from inference.compiler.programs import tally
from inference.model.trace_cache import pure

OFFSET = {"by": 0.0}


def shifted(y, link=lambda mean: mean):
    mean = numpyro.sample("mean", dist.Normal(0, 1))
    u = numpyro.sample("u", dist.Normal(0, 1).expand([len(y)]))
    numpyro.sample("y", dist.Normal(link(mean) + u + OFFSET["by"], 1), obs=y)


def mean_of(*args, **options):
    return inference.laplace(shifted, args, random=["u"], priors=False, **options).estimate["mean"]


def test_new_data_and_new_starts_compile_nothing():
    mean_of(np.arange(5.0))
    before = tally.copy()
    assert mean_of(np.arange(5.0) + 3, start={"mean": 9}) == pytest.approx(5)
    assert mean_of(np.arange(5.0), hold={"mean": 1}) == 1
    assert tally == before


def test_a_change_in_anything_the_model_reads_is_seen(monkeypatch):
    assert mean_of(np.arange(5.0)) == pytest.approx(2)
    monkeypatch.setitem(OFFSET, "by", 1.5)
    assert mean_of(np.arange(5.0)) == pytest.approx(0.5)


def test_a_change_in_a_custom_derivative_is_seen():
    def gradient(slope):
        link = jax.custom_jvp(lambda mean: mean * 1.0)
        link.defjvp(lambda point, step: (link(*point), slope * step[0]))
        problem = inference.Problem(shifted, (np.ones(4), link), random="u", flat="mean")
        return inference.LaplaceObjective(problem)([0.0])[1]

    assert gradient(1.0) == pytest.approx(-2)
    assert gradient(3.0) == pytest.approx(-6)
    before = tally.copy()
    gradient(3.0)
    assert tally == before


SCRIPT = """
import json, numpy as np, numpyro, numpyro.distributions as dist, inference
from inference.programs import tally
def model():
    root = jnp.linalg.cholesky(numpyro.sample("v", dist.HalfNormal(1)) * np.eye(2))
    numpyro.sample("y", dist.MultivariateNormal(0.0, scale_tril=root), obs=np.array([1.0, 3.0]))
import jax.numpy as jnp
print(json.dumps([float(inference.laplace(model, priors=False).estimate["v"]), tally]))
"""


def start(cache, **environment):
    environment = os.environ | {"STOCKZOO_CACHE": str(cache)} | environment
    command, root = [sys.executable, "-W", "default", "-c", SCRIPT], ROOT
    return subprocess.Popen(command, env=environment, cwd=root, stdout=subprocess.PIPE)


def finish(process):
    estimate, counts = json.loads(process.communicate()[0])
    assert estimate == pytest.approx(5)
    return counts


def test_a_shared_corrupt_or_unusable_cache_changes_no_result(tmp_path):
    for process in [start(tmp_path), start(tmp_path)]:
        finish(process)
    assert "traced" not in finish(start(tmp_path))
    files = list((tmp_path / "programs").iterdir())
    for path in files:
        path.write_bytes(path.read_bytes()[:-20] + bytes(20))
    assert "loaded" not in finish(start(tmp_path))
    assert "loaded" not in finish(start(files[0] / "not a folder"))
    assert "loaded" not in finish(start(tmp_path, STOCKZOO_CACHE_MB="0"))


LOCATION = 1.0


def test_a_pure_model_is_traced_once_until_its_arguments_or_its_package_change(monkeypatch):
    runs = []

    @pure
    def model(y, scale):
        runs.append(scale)
        mean = numpyro.sample("mean", dist.Normal(LOCATION, scale))
        numpyro.sample("y", dist.Normal(mean), obs=y)

    def estimate(y, scale):
        return inference.laplace(model, (np.array([y]), scale)).estimate["mean"]

    assert estimate(3.0, 1.0) == pytest.approx(2.0)
    traces = len(runs)
    assert estimate(5.0, 1.0) == pytest.approx(3.0)
    assert len(runs) == traces
    assert estimate(6.0, 2.0) == pytest.approx(5.0)
    monkeypatch.setitem(globals(), "LOCATION", -1.0)
    assert estimate(5.0, 1.0) == pytest.approx(2.0)
