"""The fishing mortality that takes a known catch."""

import jax
import jax.numpy as jnp
import numpy as np

from zoo.arrays import ByAge, ByFleet, ByFleetAge, Matrix, Scalar, Values
from zoo.biology.replaceable import replaceable

SETTLED, MOST_STEPS = 1e-7, 30
Search = tuple[ByFleet, ByFleet, Matrix, Scalar]
"""F, the F before it, the slope there, and the steps taken."""


@replaceable
def fishing_for(
    catch: ByFleet, biomass: ByFleetAge, selectivity: ByFleetAge, m: ByAge, most: Values
) -> ByFleet:
    """Each fleet's F in one year, from Baranov's ``catch = Σ biomass (F s / Z) (1 - exp(-Z))``.

    `catch` is ``(fleet,)``. `biomass`, at the start of the year in each fleet's weights, and
    `selectivity` are ``(fleet, age)``. A fleet that would need more than `most` gets `most`.

    The root is found outside the differentiated path. A step with a constant slope then makes its
    first derivatives exact, and a last Newton step its second and third, in a small program.
    """

    def balance(
        f: ByFleet, selected: ByFleetAge, s: ByFleetAge, m: ByAge
    ) -> tuple[ByFleet, Matrix]:
        """The catch still to take, and the slope in F of what is taken."""
        z = m + (f[:, None] * s).sum(0)
        alive = jnp.exp(-z)
        mean = (1 - alive) / z
        exposed = (selected * mean).sum(-1)
        crowding = ((selected * ((alive - mean) / z))[:, None] * s).sum(-1)
        return catch - f * exposed, exposed * np.eye(len(f)) + f[:, None] * crowding

    def step(f: ByFleet, short: ByFleet, slope: Matrix) -> ByFleet:
        capped = (f >= most) & (short > 0)
        short = jnp.where(capped, 0.0, short)
        if len(f) == 1:
            return f + short / slope[0]
        return f + jnp.linalg.solve(jnp.where(capped[:, None], np.eye(len(f)), slope), short)

    moving = biomass * selectivity, selectivity, m
    still = jax.lax.stop_gradient(moving)
    pope = catch / (still[0] * jnp.exp(-still[2] / 2)).sum(-1)

    def newton(state: Search) -> Search:
        f, _, _, steps = state
        short, slope = balance(f, *still)
        return jnp.clip(step(f, short, slope), 0.0, most), f, slope, steps + 1

    def unsettled(state: Search) -> jax.Array:
        f, before, _, steps = state
        return (jnp.abs(f - before) > SETTLED).any() & (steps < MOST_STEPS)

    guess = jnp.minimum(-jnp.log1p(-jnp.minimum(pope, 0.99)), most)
    start: Search = guess, guess - 1, jnp.eye(len(catch)), 0
    f, _, slope, _ = jax.lax.stop_gradient(jax.lax.while_loop(unsettled, newton, start))
    f = step(f, balance(f, *moving)[0], slope)
    return step(f, *balance(f, *moving))
