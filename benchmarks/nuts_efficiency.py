"""The least effective sample size per second, beside NumPyro's default NUTS on the same model.

Usage: python benchmarks/nuts_efficiency.py [STOCK ...] [--chains N] [--draws N] [--default-draws N]

Both times are from an empty cache, and include compiling and warm-up. Ours includes the Laplace
fit. NumPyro's sampler gets the model's starting values, and runs its chains in parallel too.
"""

import argparse
import os
import time
from collections.abc import Callable, Iterator

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import infer

import inference
import zoo
from inference.model.joint import Joint
from inference.sampling.convergence import judge, mixing

Sample = tuple[dict[str, np.ndarray], dict[str, np.ndarray]]


def ours(problem: inference.Problem, chains: int, draws: int | None) -> Sample:
    length = {"draws": draws, "retries": 0} if draws else {}
    posterior = inference.NUTS(chains=chains, **length).fit(problem).uncertainty
    assert isinstance(posterior, inference.Posterior)
    return dict(posterior.samples), dict(posterior.statistics)


def numpyros(joint: Joint, chains: int, draws: int) -> Sample:
    """It is given the posterior density, since it cannot hold part of a site by itself."""

    def effects(z: jax.Array) -> Iterator[jax.Array]:
        for part, free in zip(
            (joint.fixed, joint.random), jnp.split(z, [joint.fixed.size]), strict=True
        ):
            whole = part.size == part.packing.size
            yield (
                free
                if whole
                else jnp.zeros(part.packing.size).at[part.free].set(free[part.parameter])
            )

    chain = infer.MCMC(
        infer.NUTS(potential_fn=lambda z: joint.density(*effects(z), joint.arguments)),
        num_warmup=draws,
        num_samples=draws,
        num_chains=chains,
        progress_bar=False,
    )
    start = np.tile(np.concatenate(joint.start), (chains, 1)).squeeze()
    chain.run(jax.random.key(0), extra_fields=["num_steps"], init_params=start)
    points, extra = jax.device_get((chain.get_samples(True), chain.get_extra_fields(True)))
    values = jax.jit(jax.vmap(lambda z: joint.values(*effects(z), joint.arguments)))
    samples = joint.reported.unpack(np.array([values(one) for one in points]))
    depth = np.log2(extra["num_steps"] + 1)
    return {n: samples[n] for n in joint.sites.latent}, {
        "diverging": extra["diverging"],
        "tree_depth": depth,
    }


def measure(label: str, run: Callable[[], Sample], names: list[str]) -> tuple[Sample, np.ndarray]:
    """Print a row, and return the sample with its least ESS per second and per CPU second."""
    began = np.array([time.perf_counter(), time.process_time()])
    samples, statistics = run()
    seconds = np.array([time.perf_counter(), time.process_time()]) - began
    checks = judge({n: samples[n] for n in names if n in samples}, statistics, 10).checks
    rates = checks["min_ess_bulk"] / seconds
    print(
        f"| {label} | {checks['max_rhat']:.3f} | {checks['divergences']} "
        f"| {checks['min_ess_bulk']:.0f} | {seconds[0]:.0f} | {seconds[1]:.0f} "
        f"| {rates[0]:.3g} | {rates[1]:.3g} |",
        flush=True,
    )
    return (samples, statistics), rates


def largest_gap(first: dict[str, np.ndarray], second: dict[str, np.ndarray]) -> float:
    """The greatest difference between posterior means, in Monte Carlo standard errors."""
    means, variances = [], []
    for samples in (first, second):
        draws = np.dstack([samples[n].reshape(*samples[n].shape[:2], -1) for n in second])
        draws = draws.transpose(2, 0, 1)
        means.append(draws.mean(axis=(1, 2)))
        variances.append(draws.var(axis=(1, 2)) / mixing(draws)[1])
    with np.errstate(all="ignore"):  # held elements have no variance
        gaps = np.abs(means[0] - means[1]) / np.sqrt(sum(variances))
    return float(gaps[sum(variances) > 1e-20].max())


def benchmark(name: str, chains: int, draws: int, short: int | None) -> str:
    problem = zoo.load(name).adapted(["nuts"]).problem
    latent = list(inference.sites(problem).latent)
    (mine, _), fast = measure(f"{name} | stockzoo", lambda: ours(problem, chains, short), latent)
    joint = Joint(problem, bayesian=True)
    (plain, _), slow = measure(f"{name} | NumPyro", lambda: numpyros(joint, chains, draws), latent)
    wall, cpu = fast / slow
    return (
        f"{name}: {wall:.1f} times the ESS per second, and {cpu:.1f} per CPU second. Means differ "
        f"by at most {largest_gap(mine, plain):.1f} Monte Carlo standard errors."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stocks", nargs="*", default=["nscod", "hake-2018"])
    parser.add_argument("--chains", type=int, default=4)
    parser.add_argument("--default-draws", type=int, default=1000, help="and as many to warm up")
    parser.add_argument("--draws", type=int, help="a fixed length for ours, with no retries")
    options = parser.parse_args()
    os.environ["STOCKZOO_CACHE"] = "off"
    numpyro.set_host_device_count(options.chains)
    print("| Stock | Sampler | R-hat | Divergences | Least ESS | s | CPU s | ESS/s | ESS/CPU s |")
    print("|---|---|---|---|---|---|---|---|---|")
    lines = [
        benchmark(name, options.chains, options.default_draws, options.draws)
        for name in options.stocks
    ]
    print("", *lines, sep="\n")


if __name__ == "__main__":
    main()
