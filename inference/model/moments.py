"""The mean and the variance of each observation, given the latent sites."""

from collections.abc import Collection, Mapping
from contextlib import suppress

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.distributions import Distribution, constraints

from inference.arrays import Array
from inference.model.numpyro_internals import Trace, unwrap
from inference.model.replay import replay
from inference.model.tracing import Output, present
from inference.problem import Problem


def moments(
    problem: Problem,
    latent: Mapping[str, np.ndarray],
    names: Collection[str],
    samples: int,
    wanted: Collection[str] = ("mean", "variance"),
) -> dict[Output, np.ndarray]:
    """For each of these observed sites, by (what, site) and then by draw of the `latent` sites:

    its ``value``, which elements are ``present``, their ``mean`` and ``variance``, and whether they
    are ``unbounded``. A censored value has the moments that it had before it was censored. Those of
    a distribution that states none come from `samples` draws, which have the same seed throughout.
    That is slow, so name only the moments that are `wanted`.
    """

    def read(trace: Trace, _: jax.Array) -> dict[Output, Array]:
        out: dict[Output, Array] = {}
        for name in names:
            base, seen = unwrap(trace[name]["fn"])[0], present(trace[name])
            value = jnp.broadcast_to(trace[name]["value"], seen.shape)
            unbounded = base.support in (constraints.real, constraints.real_vector)
            out["value", name], out["present", name] = value, seen
            out["unbounded", name] = jnp.asarray(unbounded)
            for what in wanted:
                with suppress(NotImplementedError):
                    moment = _moment(what, base, value, samples)
                    out[what, name] = jnp.broadcast_to(moment * 1.0, seen.shape)
        return out

    return replay(problem, latent, read, repeat=False)


def _moment(what: str, base: Distribution, value: jax.Array, samples: int) -> jax.Array:
    with suppress(NotImplementedError):
        return getattr(base, what)
    if base.support is constraints.real and hasattr(base, "standard_form"):
        with suppress(NotImplementedError):
            return getattr(base.standard_form(value)[0], what)
    drawn = base.sample(jax.random.key(0), (samples,))
    return drawn.mean(axis=0) if what == "mean" else drawn.var(axis=0)
