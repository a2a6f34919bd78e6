"""Movement between regions, and the equilibrium of a stock that moves.

Numbers are ``(..., region, sex, age)``. Movement is ``(..., origin, destination, sex, age)``, the
share of each origin's fish that go to each destination, or None if all stay.
"""

import jax
import jax.numpy as jnp
import numpy as np

from zoo.arrays import Array, Values
from zoo.biology.replaceable import replaceable
from zoo.biology.survival import grow_older, survivorship


@replaceable
def move(n: Array, movement: Array | None) -> Array:
    """Numbers after movement."""
    return n if movement is None else (n[..., None, :, :] * movement).sum(-4)


def next_year(recruits: Values, alive: Array) -> Array:
    """Numbers before movement, from the `recruits` (region, sex) and last year's survivors."""
    first = jnp.broadcast_to(jnp.expand_dims(recruits, -1), (*alive.shape[:-1], 1))
    return jnp.concatenate([first, grow_older(alive)], axis=-1)


@replaceable
def equilibrium(recruits: Array, z: Array, movement: Array | None) -> Array:
    """Numbers before movement when `recruits` arrive, move and die at constant rates.

    With G the matrix that moves a year's fish and lets them die, each age is G times the last, and
    the plus group is the geometric series ``(I - G)⁻¹`` of the fish that enter it.
    """
    if movement is None:
        return recruits[..., None] * survivorship(z)
    g = (movement * jnp.exp(-z)).transpose(3, 2, 1, 0)  # age, sex, destination, origin

    def older(n: Array, step: Array) -> tuple[Array, Array]:
        return (step * n[:, None]).sum(-1), n

    entering, young = jax.lax.scan(older, recruits.T, g[:-1])
    plus_group = jnp.linalg.solve(np.eye(len(recruits)) - g[-1], entering[..., None])[..., 0]
    return jnp.concatenate([young, plus_group[None]]).T


def iterate(n: Array, survival: Array, movement: Array | None, cycles: int) -> Array:
    """Numbers before movement, `cycles` years after `n`, whose recruits come again each year."""

    def year(now: Array, _: None) -> tuple[Array, None]:
        return next_year(n[..., 0], move(now, movement) * survival), None

    return jax.lax.scan(year, n, None, length=cycles)[0]
