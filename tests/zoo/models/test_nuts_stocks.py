import json

import jax
import numpy as np
import pytest
from numpyro import infer
from toy import toy_folder

import zoo
from inference.model.arguments import ReplacePriors
from inference.sampling.convergence import mixing
from zoo.cli import main

# NumPyro's default sampler needs priors that keep the toy's variances away from zero.
PRIORS = {"noise": "LogNormal(-1.2, 0.2)", "step": "LogNormal(-1.2, 0.2)"}


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["fit", "--method", "nuts", "--no-plots", *map(str, arguments)])
    return stop.value.code


def with_priors(problem, data):
    with ReplacePriors(problem.priors):
        problem.model(*data)


def test_a_small_stock_agrees_with_numpyros_default_sampler(tmp_path):
    folder, out = toy_folder(tmp_path / "toy"), tmp_path / "out"
    changes = [f"--set=prior.{name}={text}" for name, text in PRIORS.items()]
    assert run(folder, "--out", out, *changes) == 0
    result = zoo.open_fit(out)
    problem = result.assessment.problem
    kernel = infer.NUTS(lambda *data: with_priors(problem, data))
    chain = infer.MCMC(kernel, num_warmup=500, num_samples=4000, progress_bar=False)
    chain.run(jax.random.key(0), *problem.args)
    both = result.fit.uncertainty.samples, chain.get_samples(group_by_chain=True)
    for name in ("step", "noise", "first", "ssb"):
        draws = [np.atleast_3d(np.log(samples[name])).transpose(2, 0, 1) for samples in both]
        centre = draws[0].mean(axis=(1, 2), keepdims=True)
        for moments in (draws, [(x - centre) ** 2 for x in draws]):
            gap = moments[0].mean(axis=(1, 2)) - moments[1].mean(axis=(1, 2))
            error = np.sqrt(sum(x.var(axis=(1, 2)) / mixing(x)[1] for x in moments))
            assert np.all(np.abs(gap) < 4 * error), name
    summary = json.loads((out / "summary.json").read_text())
    checks, ssb = summary["diagnostics"], both[0]["ssb"].reshape(4000, -1)
    assert checks["max_rhat"] < 1.01 and checks["min_ess_bulk"] >= 400 and not checks["divergences"]
    assert summary["series"]["ssb"]["estimate"] == pytest.approx(ssb.mean(axis=0))
    assert summary["series"]["ssb"]["se"] == pytest.approx(ssb.std(axis=0, ddof=1))

    assert run(folder, "--out", out, *changes, "--set=nuts.draws=20", "--set=nuts.chains=2") == 1
    summary = json.loads((out / "summary.json").read_text())
    assert not summary["converged"] and summary["statistics"]["draws"] == 20
    assert run(folder, "--out", out, "--set=nuts.chains=0") == 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["nscod", "pop"])
def test_real_stocks_converge_with_the_defaults(shared, name):
    checks = zoo.load(name).fit("nuts").verdict.checks
    assert checks["max_rhat"] < 1.01 and checks["min_ess_bulk"] >= 400 and not checks["divergences"]
