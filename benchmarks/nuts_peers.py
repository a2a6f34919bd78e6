"""One chain of another sampler on a stock's posterior, for a given time. It prints a line of JSON.

Usage: python benchmarks/nuts_peers.py numpyro|nutpie STOCK SECONDS

Each has its own default warm-up, starts where our Laplace fit does, and compiles as JAX does by
default. Its ESS is the least over the latent parameters alone, which can only flatter it.
"""

import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

os.environ["PJRT_NPROC"] = "1"
BEGAN = time.perf_counter()

import jax  # noqa: E402
import jax.numpy as jnp  # noqa: E402
import numpy as np  # noqa: E402
from numpyro import infer  # noqa: E402

import zoo  # noqa: E402
from inference.model.joint import Joint  # noqa: E402
from inference.sampling.convergence import mixing  # noqa: E402

Potential = Callable[[jax.Array], jax.Array]
NUMPYROS_WARMUP, MOST_DRAWS = 1000, 20_000


def posterior(stock: zoo.Assessment) -> tuple[Joint, Potential]:
    """The negative log density that our NUTS samples, as a function of one vector."""
    joint = Joint(stock.adapted(["nuts"]).problem, bayesian=True)

    def potential(z: jax.Array) -> jax.Array:
        parts = zip((joint.fixed, joint.random), jnp.split(z, [joint.fixed.size]), strict=True)
        outer, inner = (
            x if len(x) == len(part.sources) else jnp.append(0.0, x)[part.sources]
            for part, x in parts
        )
        return joint.density(outer, inner, joint.arguments)

    return joint, potential


def plain_nuts(
    potential: Potential, start: np.ndarray, seed: int
) -> Iterator[tuple[np.ndarray, bool] | None]:
    """NumPyro's transitions without end: each draw and whether it diverged, or None in warm-up."""
    kernel = infer.NUTS(potential_fn=potential)
    state = kernel.init(jax.random.key(seed), NUMPYROS_WARMUP, jnp.asarray(start))
    step = jax.jit(lambda state: kernel.sample(state, (), {}))
    while True:
        state = step(state)
        yield (np.asarray(state.z), bool(state.diverging)) if state.i > NUMPYROS_WARMUP else None


def by_numpyro(potential: Potential, start: np.ndarray, end: float) -> np.ndarray:
    draws = []
    for made in plain_nuts(potential, start, 0):
        draws += [made[0]] if made else []
        if time.perf_counter() > end or len(draws) == MOST_DRAWS:
            break
    return np.array(draws)


def by_nutpie(potential: Potential, start: np.ndarray, end: float) -> np.ndarray:
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    jax.config.update("jax_cpu_enable_async_dispatch", False)
    both = jax.jit(lambda z: jnp.append(*jax.value_and_grad(lambda z: -potential(z))(z)))

    def log_density(z: np.ndarray) -> tuple[float, np.ndarray]:
        out = np.array(both(z))
        return out[0], out[1:]

    model = from_pyfunc(
        len(start),
        lambda: log_density,
        lambda *_: lambda z: {"z": np.array(z)},
        [np.dtype(float)],
        [start.shape],
        ["z"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).normal(start, 0.01),
    )
    options = {"chains": 1, "seed": 1, "progress_bar": False, "save_warmup": False}
    sampler = nutpie.sample(
        model, draws=MOST_DRAWS, low_rank_modified_mass_matrix=True, blocking=False, **options
    )
    with suppress(TimeoutError):
        return sampler.wait(timeout=max(end - time.perf_counter(), 0.0)).posterior["z"].values[0]
    with suppress(AttributeError, KeyError, ValueError):  # it has not finished its warm-up
        return sampler.abort().posterior["z"].values[0]
    return np.zeros((0, len(start)))


def main() -> None:
    sampler, name, seconds = sys.argv[1:]
    stock = zoo.load("nscod", model=name) if name == "cod-growth" else zoo.load(name)
    joint, potential = posterior(stock)
    run = {"numpyro": by_numpyro, "nutpie": by_nutpie}[sampler]
    draws = run(potential, np.concatenate(joint.start), BEGAN + float(seconds))
    figures = {"seconds": min(time.perf_counter() - BEGAN, float(seconds)), "draws": len(draws)}
    figures |= {"ess": 0.0, "rhat": np.nan}
    if len(draws) >= 20:
        parts = np.array_split(draws.T[:, None], 1 + draws.shape[1] // 100)
        rhat, bulk, _ = np.hstack([mixing(np.ascontiguousarray(part)) for part in parts])
        figures |= {"ess": float(np.nanmin(bulk)), "rhat": float(np.nanmax(rhat))}
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
