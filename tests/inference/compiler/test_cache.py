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
from inference.compiler import cache
from inference.compiler.programs import tally
from inference.model.purity import pure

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
import json, os, warnings, jax, numpyro
import jax.numpy as jnp, numpy as np, numpyro.distributions as dist
import pandas, scipy.linalg, scipy.sparse, scipy.stats, xarray  # these add filters of their own
def state():
    return dict(jax.config.values), dict(os.environ), list(warnings.filters)
before = state()
import inference
from inference.compiler.programs import tally
def model():
    root = jnp.linalg.cholesky(numpyro.sample("v", dist.HalfNormal(1)) * np.eye(2))
    numpyro.sample("y", dist.MultivariateNormal(0.0, scale_tril=root), obs=np.array([1.0, 3.0]))
estimate = float(inference.laplace(model, priors=False).estimate["v"])
after = state()
changed = [name for name, value in before[0].items() if after[0][name] != value]
changed += set(before[1].items()) ^ set(after[1].items())
changed += [str(rule) for rule in after[2] if rule not in before[2]]
print(json.dumps([estimate, tally, changed]))
"""


def start(folder):
    environment = os.environ | {
        "STOCKZOO_CACHE": str(folder),
        "JAX_COMPILATION_CACHE_DIR": str(folder / "the user's"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    command, root = [sys.executable, "-W", "default", "-c", SCRIPT], ROOT
    return subprocess.Popen(command, env=environment, cwd=root, stdout=subprocess.PIPE)


def finish(process):
    estimate, counts, changed = json.loads(process.communicate()[0])
    assert estimate == pytest.approx(5)
    assert changed == ["jax_enable_x64"]  # all else in the process is as the user had it
    return counts


def test_a_shared_or_corrupt_cache_changes_no_result(tmp_path):
    for process in [start(tmp_path), start(tmp_path)]:
        finish(process)
    assert "traced" not in finish(start(tmp_path))
    assert not list((tmp_path / "the user's").glob("*survey*"))  # every fit has such a program
    files = list((tmp_path / "programs").iterdir())
    for path in files:
        path.write_bytes(path.read_bytes()[:-20] + bytes(20))
    assert "loaded" not in finish(start(tmp_path))


def test_the_folder_is_trimmed_and_one_that_cannot_be_made_is_done_without(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folder", cache.folder.__wrapped__)
    monkeypatch.setenv("STOCKZOO_CACHE", str(tmp_path))
    monkeypatch.setenv("STOCKZOO_CACHE_MB", "1")
    content = np.random.default_rng(0).bytes(600_000)
    cache.write("old", content)
    os.utime(tmp_path / "programs" / "old", (0, 0))
    cache.write("new", content)
    assert (cache.read("old"), cache.read("new")) == (None, content)
    monkeypatch.setenv("STOCKZOO_CACHE", str(tmp_path / "programs" / "new"))
    cache.write("other", content)
    assert cache.read("other") is None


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


def test_a_users_function_in_the_arguments_of_a_pure_model_is_traced_again():
    shift = [0.0]
    model, link = pure(lambda *args: shifted(*args)), jax.jit(lambda mean: mean + shift[0])
    for shift[0] in (0.0, 1.5):
        fit = inference.laplace(model, (np.arange(5.0), link), random=["u"], priors=False)
        assert fit.estimate["mean"] == pytest.approx(2 - shift[0])


def test_a_pattern_found_with_a_parameter_held_does_not_serve_with_it_free():
    def model():
        tie = numpyro.sample("tie", dist.Normal())
        u = numpyro.sample("u", dist.Normal().expand([3]))
        numpyro.factor("chain", (u[0] * u[1] + u[1] * u[2]) / 2 + tie * u[0] * u[2])

    problem = inference.Problem(model, random="u", flat="tie")
    inference.LaplaceObjective(problem.replace(hold={"tie": 0.0}))([])
    hessian = np.eye(3) - (np.eye(3, k=1) + np.eye(3, k=-1)) / 2
    slope = inference.LaplaceObjective(problem)([0.0])[1]
    assert slope == pytest.approx(-np.linalg.inv(hessian)[0, 2])
