"""A prior cut to its parameter's range, perhaps for a site that is the parameter's log."""

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.distributions import Distribution, constraints

from zoo.distributions.shapes import Batch


class Restricted(Distribution):
    """`base` between `low` and `high`, where it has this `mass`, or its log if `logged`."""

    pytree_data_fields = ("base", "mass")
    pytree_aux_fields = ("low", "high", "logged")

    def __init__(
        self, base: Distribution, low: float, high: float, mass: Batch, logged: bool
    ) -> None:
        self.base, self.low, self.high, self.mass, self.logged = base, low, high, mass, logged
        super().__init__(base.batch_shape, validate_args=False)

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and greatest value of the site."""
        with np.errstate(divide="ignore"):
            low, high = np.log([self.low, self.high]) if self.logged else (self.low, self.high)
        return float(low), float(high)

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> constraints.Constraint:
        low, high = self.bounds
        if np.isfinite(low):
            return (
                constraints.interval(low, high) if high < np.inf else constraints.greater_than(low)
            )
        return constraints.less_than(high) if high < np.inf else constraints.real

    def log_prob(self, value: Batch, intermediates: object = None) -> Batch:
        if self.logged:
            return self.base.log_prob(jnp.exp(value)) + value - jnp.log(self.mass)
        return self.base.log_prob(value) - jnp.log(self.mass)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> Batch:
        def outside(draws: jax.Array) -> jax.Array:
            return ~((draws > self.low) & (draws < self.high))

        def again(state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
            (key, fresh), draws = jax.random.split(state[0]), state[1]
            return key, jnp.where(outside(draws), self.base.sample(fresh, sample_shape), draws)

        nothing = key, jnp.full(self.shape(sample_shape), jnp.nan, dtype=float)
        draws = jax.lax.while_loop(lambda state: outside(state[1]).any(), again, nothing)[1]
        return jnp.log(draws) if self.logged else draws
