"""The change of variables from the sampler's coordinates z to the effects θ and u.

With Δ the distance of θ from its mode, ``u = û + centre(Δ) + W z / sqrt(precision(Δ))``. The centre
and the precision follow the normal approximation to u given θ, so that a variance near zero narrows
u and leaves z as it was. A poor map makes sampling slow, but never changes the posterior.
"""

from functools import reduce
from operator import mul
from typing import NotRequired, TypedDict

import jax
import jax.numpy as jnp
import numpy as np

from inference.sampling.basis import colour, times
from inference.sampling.metric import Metric
from inference.sampling.processes import Carry
from inference.sampling.valley import Valley


class Funnels(TypedDict):
    """The elements of θ that change the precision of u.

    Each row of `pick` finds one in Δ, and gives its depth: ``-2 Δ`` for a log standard deviation.
    It multiplies a `share` of each precision by ``exp(rate depth)``. The centre bends at the
    depths in `bends`.
    """

    pick: np.ndarray
    bends: np.ndarray
    rate: np.ndarray
    share: np.ndarray


class Transport(TypedDict):
    """Arrays by name, which compiled code takes as an argument.

    Attributes
    ----------
    theta, u
        The point that z = 0 stands for.
    metric
        What warm-up has learned, which is applied to z first.
    root
        What then multiplies the part for θ: a matrix, or a vector.
    basis, centre
        W, and the weights of Δ's `features` in the centre. Absent if there was no usable mode.
    processes
        Those that are straightened afterwards, by site.
    valley
        Any that is filled. Its log weight counts with the log determinant.
    """

    theta: np.ndarray
    u: np.ndarray
    metric: Metric
    root: np.ndarray
    basis: NotRequired[dict[str, np.ndarray]]
    centre: NotRequired[np.ndarray]
    funnels: NotRequired[Funnels]
    processes: NotRequired[dict[str, Carry]]
    valley: NotRequired[Valley]


def plain(theta: np.ndarray, u: np.ndarray) -> Transport:
    """The map that knows only a point to start from."""
    metric = Metric.unit(len(theta) + len(u))
    return {"theta": theta, "u": u, "metric": metric, "root": np.ones(len(theta))}


def push(transport: Transport, z: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
    """θ, u, and the log determinant of the map, less a constant."""
    root, funnels = transport["root"], transport.get("funnels")
    z = transport["metric"].stretched(z)
    delta = root @ z[: len(root)] if root.ndim == 2 else root * z[: len(root)]
    moved, log_det = z[len(root) :], jnp.zeros(())
    if funnels:
        growth = jnp.expm1(funnels["rate"] * (funnels["pick"] @ delta))
        precision = reduce(mul, 1 + funnels["share"] * growth[:, None])
        moved, log_det = moved / jnp.sqrt(precision), -jnp.log(precision).sum() / 2
    if "basis" in transport:
        shift = times(transport["centre"], features(funnels, delta) if funnels else delta)
        moved = shift + colour(transport["basis"], moved)
    if valley := transport.get("valley"):
        log_det += valley.log_weight(delta, jnp)
    return transport["theta"] + delta, transport["u"] + moved, log_det


def features(funnels: Funnels, delta: jax.Array) -> jax.Array:
    """Δ with each funnel levelled off, a few curves in each funnel, and each funnel times the rest.

    They all level off down a funnel as fast as the mode of u does, which its narrow end requires.
    """
    depth = funnels["pick"] @ delta
    level = 2 * jnp.tanh(depth / 2)
    levelled = delta + (level - depth) @ funnels["pick"] / 4
    curves = jnp.tanh((depth[:, None] - funnels["bends"]) / 2) + jnp.tanh(funnels["bends"] / 2)
    return jnp.concatenate([levelled, curves.ravel(), jnp.outer(level, levelled).ravel()])
