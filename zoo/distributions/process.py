"""A state process over all years as one site, so that its density needs no loop."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from numpyro.distributions import Distribution, constraints

from zoo.distributions.shapes import States, Vectors


class Process(Distribution):
    """The states that follow `first`, each being its expected value plus `noise`.

    Parameters
    ----------
    first
        The states of the first year, ``(state,)``.
    expected
        Maps the states of all years, ``(year, state)``, to the expected states of all years but
        the first. An element may depend on any that come before it.
    noise
        The distribution of the departures, ``(year - 1, state)``.
    """

    support = constraints.real_matrix
    pytree_data_fields = ("first", "noise")
    pytree_aux_fields = ("expected",)

    def __init__(
        self, first: Vectors, expected: Callable[[States], States], noise: Distribution
    ) -> None:
        self.first, self.expected, self.noise = first, expected, noise
        super().__init__((), noise.shape(), validate_args=False)

    def path(self, later: States) -> jax.Array:
        """The states of all years."""
        return jnp.concatenate([self.first[None], later])

    def departures(self, later: States) -> States:
        """The noise that gives these states."""
        if later.ndim > 2:
            return jax.vmap(self.departures)(later)
        return later - self.expected(self.path(later))

    def log_prob(self, value: States, intermediates: object = None) -> jax.Array:
        def one(later: States) -> jax.Array:
            return self.noise.log_prob(self.departures(later)).sum()

        return one(value) if value.ndim == 2 else jnp.vectorize(one, signature="(y,s)->()")(value)

    def standard_form(self, value: States) -> tuple[Distribution, States, States]:
        noise = self.departures(value)
        return self.noise, noise, noise

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        return jnp.asarray(self.follow(self.noise.sample(key, sample_shape)))

    def follow(self, noise: States) -> States:
        """The states that this noise gives. Each sweep over the years settles at least one more."""
        if noise.ndim > 2:
            return jax.vmap(self.follow)(noise)

        def sweep(_: int, later: jax.Array) -> jax.Array:
            moved = self.expected(self.path(later)) + noise
            return jnp.where(jnp.isfinite(moved), moved, later)

        later = jnp.broadcast_to(self.first, noise.shape)
        later = jax.lax.fori_loop(0, 2 * len(noise) + 20, sweep, later)
        return self.expected(self.path(later)) + noise
