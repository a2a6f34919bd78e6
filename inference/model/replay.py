"""Run a model at many draws of its latent sites, for whatever follows from them."""

from collections.abc import Callable, Collection, Hashable, Mapping
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

from inference.arrays import Array
from inference.compiler.jax_internals.computation import Computation
from inference.compiler.programs import Clock, Program
from inference.compiler.runtime import numerics
from inference.errors import ModelError
from inference.model.arguments import Run, run_traced, with_arguments
from inference.model.numpyro_internals import Site, Trace, scan_step, unwrap
from inference.model.simulation import Forwards
from inference.model.tracing import Output, is_latent, present
from inference.problem import Problem

Draws = dict[str, np.ndarray]
K = TypeVar("K", bound=Hashable)


@numerics()
def replay(
    problem: Problem,
    latent: Mapping[str, np.ndarray],
    read: Callable[[Trace, jax.Array], dict[K, Array]],
    seed: int = 0,
    *,
    repeat: bool = True,
) -> dict[K, np.ndarray]:
    """``read(trace, key)`` at each draw of the `latent` sites, stacked along a first axis.

    It is compiled once, and returns a dictionary of arrays. Without `repeat`, one whose workings
    read neither the draws nor the key is kept only once, as a view that cannot be changed.
    """
    first, count = {n: np.asarray(v[0], float) for n, v in latent.items()}, _count(latent)

    def build(run: Run, arrays: list[np.ndarray]) -> tuple[Computation, list[np.ndarray]]:
        def once(
            seed: jax.Array, values: Mapping[str, Array], arrays: list[Array]
        ) -> dict[K, Array]:
            def value_of(site: Site) -> Array | None:
                if not is_latent(site):
                    return None
                if site["name"] not in values:
                    raise ModelError(f"The fit has no draws of the latent site {site['name']!r}.")
                return values[site["name"]][scan_step(site)]

            return read(run_traced(run, arrays, value_of), jax.random.key(seed))

        return Computation.of(once, np.int64(0), first, arrays), arrays

    whole, arrays = with_arguments(problem, build)
    (constants, arrays), shapes = jax.device_put((whole.constants, arrays)), whole.shapes
    example = constants, np.int64(0), first, arrays
    program = Program(whole.__call__, example, whole.identity, Clock(), light=True)
    keys = sorted(shapes)
    same = [] if repeat else [key for key in keys if not _varies(whole, keys, key, len(first))]
    rows = {key: 1 if key in same else count for key in keys}
    results = {key: np.empty((rows[key], *shapes[key].shape), shapes[key].dtype) for key in keys}
    for at, own in enumerate(seeds(seed, max(rows.values(), default=0))):
        values = {name: np.asarray(draws[at], float) for name, draws in latent.items()}
        outputs = program(constants, np.int64(own), values, arrays)
        for result, output in zip(results.values(), outputs, strict=True):
            if at < len(result):
                result[at] = output
    return results | {k: np.broadcast_to(results[k], (count, *shapes[k].shape)) for k in same}


def _varies(whole: Computation, keys: list[K], key: K, latent: int) -> bool:
    """Whether one output reads the seed or any of the latent sites, which are the first inputs."""
    return any(whole.only([other == key for other in keys]).reads()[: 1 + latent])


def _count(draws: Mapping[str, np.ndarray]) -> int:
    return len(next(iter(draws.values())))


def seeds(seed: int, count: int) -> list[int]:
    """A seed for each replicate, none of which another `seed` would share."""
    return np.random.SeedSequence(seed).generate_state(count).tolist()


def derived(
    problem: Problem,
    latent: Mapping[str, np.ndarray],
    names: Collection[str],
    *,
    repeat: bool = True,
) -> Draws:
    """Draws of these deterministic sites, those that are given only on demand included."""
    whole = problem.replace(on_demand=())
    return replay(
        whole, latent, lambda trace, _: {n: trace[n]["value"] * 1.0 for n in names}, repeat=repeat
    )


def observations(
    problem: Problem, latent: Mapping[str, np.ndarray], names: Collection[str], seed: int
) -> dict[Output, np.ndarray]:
    """For each of these observed sites, by (what, site) and then by draw:

    its ``value``, which elements are ``present``, the ``log_likelihood`` of each independent
    element or vector, and new data, ``predicted``, if its distribution can draw them.
    """

    def read(trace: Trace, key: jax.Array) -> dict[Output, Array]:
        out: dict[Output, Array] = {}
        for number, name in enumerate(names):
            site, base = trace[name], unwrap(trace[name]["fn"])[0]
            weight = jnp.asarray(1.0 if site["scale"] is None else site["scale"])
            weight = weight.reshape(weight.shape + (1,) * site["fn"].event_dim)
            seen = present(site) & (weight != 0)
            value = jnp.broadcast_to(site["value"], seen.shape)
            batch = seen.shape[: seen.ndim - base.event_dim]
            density = weight[(..., *[0] * base.event_dim)] * base.log_prob(value)
            out["present", name], out["value", name] = seen, value
            out["log_likelihood", name] = jnp.broadcast_to(density, batch)
            if type(base).sample is not dist.Distribution.sample:
                out["predicted", name] = base.expand(batch).sample(jax.random.fold_in(key, number))
        return out

    return replay(problem, latent, read, seed)


def prior_draws(problem: Problem, count: int = 1000, seed: int = 0) -> Draws:
    """Draws of every latent, deterministic and observed site from the prior, along a first axis.

    Held elements keep their values, and elements that are shared take the draw of the first.
    """
    return Forwards(problem)({}, seeds(seed, count))
