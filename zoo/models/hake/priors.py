"""Stock Synthesis's parameter lines, and their priors as distributions."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.distributions import Distribution, constraints

from zoo.arrays import Values

NO_PRIOR, BETA, LOGNORMAL, NORMAL = 0, 2, 3, 6
EDGE = 1e-4


class Line(NamedTuple):
    """One parameter, and the first and last year of its deviations, or zeros if it has none."""

    low: float
    high: float
    initial: float
    prior_mean: float = 0.0
    prior_sd: float = 0.0
    prior_type: float = NO_PRIOR
    estimated: float = False
    deviation_first: float = 0
    deviation_last: float = 0

    def penalty(self, value: Values, log: Callable[[Values], Values] = jnp.log) -> Values:
        """Minus the log prior, with Stock Synthesis's constants."""
        mean, sd = self.prior_mean, self.prior_sd
        if self.prior_type == NO_PRIOR:
            return 0.0 * value
        if self.prior_type != BETA:
            return ((log(value) if self.prior_type == LOGNORMAL else value) - mean) ** 2 / sd**2 / 2
        above, below = mean - self.low, self.high - mean
        weight = (above * below / sd**2 - 1) / (above + below)
        rise = log((EDGE + value - self.low) / (EDGE + above))
        fall = log((EDGE + self.high - value) / (EDGE + below))
        return (1 - weight * above) * rise + (1 - weight * below) * fall


class Bounded(Distribution):
    """The prior of one parameter line, or of several as a vector, within their bounds.

    The density keeps Stock Synthesis's constants, which change no posterior. A line with no prior
    is uniform.
    """

    pytree_aux_fields = ("lines",)

    def __init__(self, lines: Line | Sequence[Line]) -> None:
        self.lines = (lines,) if isinstance(lines, Line) else tuple(lines)
        shape = () if isinstance(lines, Line) else (len(lines),)
        super().__init__((), shape, validate_args=False)

    def column(self, name: str) -> np.ndarray:
        """One field of the lines, in the shape of the parameter."""
        return np.array([getattr(line, name) for line in self.lines], float).reshape(self.shape())

    @property
    def support(self) -> constraints.Constraint:
        bounds = constraints.interval(self.column("low"), self.column("high"))
        return constraints.independent(bounds, self.event_dim)

    def log_prob(self, value: Values, intermediates: object = None) -> Values:
        value = jnp.asarray(value) if self.event_dim else jnp.expand_dims(value, -1)
        terms = [
            line.penalty(value[..., i]) for i, line in enumerate(self.lines) if line.prior_type
        ]
        return -sum(terms, jnp.zeros(value.shape[:-1]))

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        draws = []
        for line, share in zip(
            self.lines, jax.random.uniform(key, (len(self.lines), *sample_shape)), strict=True
        ):
            edges = np.linspace(line.low, line.high, 4001 if line.prior_type else 2)
            penalty = np.asarray(line.penalty((edges[1:] + edges[:-1]) / 2, np.log))
            mass = np.append(0.0, np.cumsum(np.exp(penalty.min() - penalty)))
            draws.append(jnp.interp(share, mass / mass[-1], edges))
        return jnp.stack(draws, -1).reshape(self.shape(sample_shape))
