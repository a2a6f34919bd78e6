"""Make the noise of a state process linear in the sampler's coordinates.

Where a process has little noise and is not linear, as survival is not in log F, the states lie on
a thin curved sheet, which a sampler can follow only in tiny steps. So the part of each departure
that is not linear about the mode is taken out of its state, and carried on to later years. A state
is moved only by earlier ones and by other sites, so the Jacobian is 1. It is what a non-centred
model gives, but keeps the sparse Hessian of the centred one.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from inference.arrays import Array
from inference.model.joint import Arguments, Joint

SWEEPS = 3
LINEAR = 1e-9  # a relative change in slope that only rounding explains


class Carry(NamedTuple):
    """Which states of each year may be `moved`, and how they follow those of the year `before`."""

    moved: np.ndarray
    before: np.ndarray


Effects = tuple[jax.Array, jax.Array]
"""θ and u, as `Joint.density` takes them."""


def straighten(
    joint: Joint, carries: dict[str, Carry], mode: Effects, at: Effects, arguments: Arguments
) -> jax.Array:
    """The u of the point `at`, with each of these processes made linear about the `mode`."""
    outer, inner = at
    for site, carry in carries.items():
        departures = partial(joint.departures, site, arguments=arguments)
        level, slope = jax.jvp(departures, mode, (outer - mode[0], inner - mode[1]))
        part = joint.random.packing.slices[site]
        inner = _follow(partial(departures, outer), level + slope, carry, part, inner)
    return inner


def _follow(
    departures: Callable[[jax.Array], jax.Array],
    wanted: jax.Array,
    carry: Carry,
    part: slice,
    inner: jax.Array,
) -> jax.Array:
    """Move this `part` of u towards the `wanted` departures, by Newton's steps with one slope."""

    def year(last: jax.Array, this: tuple[Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        shift = (this[0] * last).sum(axis=1) + this[1]
        return shift, shift

    def sweep(_: int, inner: jax.Array) -> jax.Array:
        short = jnp.where(carry.moved, wanted - departures(inner), 0.0)
        shifts = jax.lax.scan(year, jnp.zeros(short.shape[1]), (carry.before, short))[1]
        return inner + jnp.pad(shifts.ravel(), (part.start, len(inner) - part.stop))

    return jax.lax.fori_loop(0, SWEEPS, sweep, inner)


def find_carries(joint: Joint, theta: np.ndarray, u: np.ndarray) -> dict[str, Carry]:
    """For each process among the random effects that is not linear at this mode."""
    return {
        site: carry for site in _free_processes(joint) if (carry := _carry(joint, site, theta, u))
    }


def _free_processes(joint: Joint) -> Iterator[str]:
    """Those of which no element is held or shared."""
    sources, slices = joint.random.sources, joint.random.packing.slices
    alone = (sources > 0) & (np.bincount(sources)[sources] == 1)
    for what, site in joint.model.outputs:
        plain = site in slices and site not in joint.sites.constrained
        if what == "departures" and plain and alone[slices[site]].all():
            yield site


def _carry(joint: Joint, site: str, theta: np.ndarray, u: np.ndarray) -> Carry | None:
    def slope(outer: jax.Array, inner: jax.Array, step: jax.Array, rest: Arguments) -> jax.Array:
        return jax.jvp(lambda x: joint.departures(site, outer, x, rest), (inner,), (step,))[1]

    rng, outer, inner = np.random.default_rng(0), joint.fixed.expand(theta), joint.random.expand(u)
    program = joint.compile(slope, inner, about=site, light=True)
    (years, states), part = joint.random.packing.shapes[site], joint.random.packing.slices[site]

    def along(step: np.ndarray, at: np.ndarray) -> np.ndarray:
        whole = np.pad(step.ravel(), (part.start, len(inner) - part.stop))
        return np.asarray(program(outer, at, whole, joint.arguments))

    nearby, step = rng.normal(inner, 0.01), rng.normal(size=len(inner))
    here, there = (np.asarray(program(outer, at, step, joint.arguments)) for at in (inner, nearby))
    if np.allclose(here, there, rtol=LINEAR, atol=LINEAR):
        return None
    moved, before = np.zeros((years, states), bool), np.zeros((years, states, states))
    for year in range(years):
        # A state whose expected value depends on its own year or a later one must stay.
        step = rng.uniform(1, 2, (years, states)) * (np.arange(years) >= year)[:, None]
        moved[year] = along(step, nearby)[year] == step[year]
        for state in range(states * bool(year)):
            step = np.zeros((years, states))
            step[year - 1, state] = 1.0
            before[year, :, state] = -along(step, inner)[year] * moved[year]
    return Carry(moved, before) if moved.any() and np.isfinite(before).all() else None
