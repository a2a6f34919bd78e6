"""A model's priors, at many draws of its latent sites."""

from collections.abc import Collection, Mapping
from contextlib import suppress

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.distributions.transforms import biject_to

from inference.arrays import Array
from inference.model.layout import by_site
from inference.model.numpyro_internals import Trace, unwrap
from inference.model.replay import replay
from inference.model.tracing import Output, sites
from inference.problem import Problem


def free_elements(problem: Problem) -> dict[str, np.ndarray]:
    """Which elements are not held, for each latent site that has any and is not of the process.

    The density of a process is part of the model, and not a belief about a parameter.
    """
    held = by_site("hold", problem.hold, sites(problem), np.nan)
    free = {name: np.isnan(values) for name, values in held.items() if name not in problem.process}
    return {name: mask for name, mask in free.items() if mask.any()}


def log_priors(problem: Problem, latent: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """By site and draw, the log prior density of each element, or of each vector that has one.

    It is on the site's own scale, with no Jacobian, and is 0 for an element that is held.
    """
    free = free_elements(problem)

    def read(trace: Trace, _: jax.Array) -> dict[str, Array]:
        out: dict[str, Array] = {}
        for name in _sampled(trace, free):
            site, (base, mask) = trace[name], unwrap(trace[name]["fn"])
            weight = jnp.asarray(1.0 if site["scale"] is None else site["scale"])
            weight = weight.reshape(weight.shape + (1,) * site["fn"].event_dim) * mask
            weight = jnp.broadcast_to(weight, site["value"].shape)[(..., *[0] * base.event_dim)]
            out[name] = jnp.where(weight != 0, weight * base.log_prob(site["value"]), 0.0)
        return out

    terms = replay(problem, latent, read)
    for name, term in terms.items():
        within = tuple(range(term.ndim - 1, free[name].ndim))
        terms[name] = np.where(free[name].any(axis=within), term, 0.0)
    return {name: terms[name] for name in free if name in terms}


def beside_priors(
    problem: Problem, latent: Mapping[str, np.ndarray], each: int, seed: int
) -> dict[Output, np.ndarray]:
    """By (what, site) and draw: `each` fresh draws from the site's ``prior``, unless it has none.

    They are given the other sites. ``free_prior`` and ``free`` are those draws and the site's own
    value on the real line, or as they are if the elements constrain each other.
    """
    free = free_elements(problem)

    def read(trace: Trace, key: jax.Array) -> dict[Output, Array]:
        out: dict[Output, Array] = {}
        for number, name in enumerate(_sampled(trace, free)):
            base, value = unwrap(trace[name]["fn"])[0], trace[name]["value"]
            to_site = biject_to(base.support)
            alike = to_site.inverse_shape(value.shape) == value.shape
            out["free", name] = to_site.inv(value) if alike else value
            with suppress(NotImplementedError):
                whole = base.expand(value.shape[: value.ndim - base.event_dim])
                out["prior", name] = drawn = whole.sample(jax.random.fold_in(key, number), (each,))
                out["free_prior", name] = to_site.inv(drawn) if alike else drawn
        return out

    return replay(problem, latent, read, seed)


def _sampled(trace: Trace, names: Collection[str]) -> list[str]:
    """Those that have a distribution, as a ``param`` has not."""
    return [name for name in names if trace[name]["type"] == "sample"]
