"""The attrition of tagged cohorts, as in Brownie's models."""

import jax
import jax.numpy as jnp

from zoo.arrays import Array
from zoo.biology.movement import move, next_year
from zoo.biology.replaceable import replaceable


@replaceable
def recaptures(
    released: Array,
    f: Array,
    z: Array,
    movement: Array | None,
    pools: Array,
    years: int,
    fraction: float = 1.0,
) -> jax.Array:
    """The tagged fish that are caught, ``(year at liberty, release year, cohort, region, pool)``.

    Parameters
    ----------
    released
        The fish that survive tagging, ``(release year, cohort, region, sex, age)``.
    f, z, movement
        The rates at which tags are caught and lost, ``(year, region, sex, age)``, and movement with
        a first axis of years or of length one. Years start with the first release. Nothing is
        caught after they end.
    pools
        Which of the ``(sex, age, pool)`` are counted together.
    years
        The most years at liberty, of which the year of release is the first.
    fraction
        How much of that year is left at release. Unless it is all, the fish do not move in it.
    """
    count = len(released)

    def window(table: Array, at_liberty: Array) -> Array:
        if len(table) == 1:
            return table
        return jax.lax.dynamic_slice_in_dim(table, at_liberty, count)[:, None]

    def padded(table: Array) -> Array:
        return jnp.pad(
            table, [(0, max(count + years - len(table), 0))] + [(0, 0)] * (table.ndim - 1)
        )

    def fates(f: Array, z: Array) -> tuple[Array, Array]:
        survival = jnp.exp(-z)
        return f / z * (1 - survival), survival

    def fish(tagged: Array, caught: Array, survival: Array) -> tuple[Array, jax.Array]:
        return next_year(0.0, tagged * survival), jnp.tensordot(tagged * caught, pools, 2)

    def year(tagged: Array, at_liberty: Array) -> tuple[Array, jax.Array]:
        tagged = move(tagged, None if movement is None else window(movement, at_liberty))
        return fish(tagged, *(window(table, at_liberty) for table in tables))

    tables = [padded(table) for table in fates(f, z)]
    movement = movement if movement is None or len(movement) == 1 else padded(movement)
    if fraction == 1:
        return jax.lax.scan(year, released, jnp.arange(years))[1]
    tagged, first = fish(released, *fates(*(fraction * rate[:count, None] for rate in (f, z))))
    return jnp.concatenate([first[None], jax.lax.scan(year, tagged, jnp.arange(1, years))[1]])
