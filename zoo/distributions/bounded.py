"""A normal prior in which each element has its own bounds, or none."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm
from numpyro.distributions import Distribution, constraints
from numpyro.distributions.transforms import Transform, biject_to
from scipy.special import log_ndtr

from zoo.distributions.shapes import Array, Batch

Ends = tuple[float, ...]


class BoundedNormal(Distribution):
    """Normals, each cut to between its `low` and `high`, which may be infinite."""

    pytree_data_fields = ("loc", "scale", "log_mass")
    pytree_aux_fields = ("low", "high")

    def __init__(self, loc: Batch, scale: Batch, low: np.ndarray, high: np.ndarray) -> None:
        self.loc, self.scale = np.asarray(loc, dtype=float), np.asarray(scale, dtype=float)
        self.low: Ends = tuple(low.ravel().tolist())
        self.high: Ends = tuple(high.ravel().tolist())
        ends = (np.array([low, high]) - self.loc) / self.scale
        # The lower tail keeps its digits, however far out the bounds are.
        below, above = log_ndtr(np.where(ends[0] > 0, -ends[::-1], ends))
        self.log_mass = above + np.log1p(-np.exp(below - above))
        super().__init__(low.shape, validate_args=False)

    def _ends(self) -> np.ndarray:
        return np.reshape([self.low, self.high], (2, *self.batch_shape))

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> constraints.Constraint:
        return Between(*self._ends())

    def log_prob(self, value: Batch, intermediates: object = None) -> jax.Array:
        return norm.logpdf(value, self.loc, self.scale) - self.log_mass

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        low, high = ((end - self.loc) / self.scale for end in self._ends())
        noise = jax.random.truncated_normal(key, low, high, self.shape(sample_shape))
        return self.loc + self.scale * noise


class Between(constraints.interval):  # type: ignore[misc, valid-type]
    """An interval whose ends may be infinite in some elements."""


class _Onto(Transform):
    """A logistic between two bounds, an exponential beside one, and otherwise no change."""

    def __init__(self, low: Array, high: Array) -> None:
        self.low, self.high = low, high

    @property
    def codomain(self) -> constraints.Constraint:  # type: ignore[override]
        return Between(self.low, self.high)

    def _ends(self) -> tuple[list[jax.Array], jax.Array, jax.Array]:
        """Where there are both bounds, a lower and an upper one, and finite values for them."""
        above, below = jnp.isfinite(self.low), jnp.isfinite(self.high)
        low = jnp.where(above, self.low, jnp.where(below, self.high - 1, 0.0))
        return [above & below, above, below], low, jnp.where(below, self.high, low + 1)

    def __call__(self, x: Array) -> jax.Array:
        cases, low, high = self._ends()
        rise = jnp.exp(jnp.where(cases[1] ^ cases[2], x, 0.0))
        return _pick(cases, [low + (high - low) * jax.nn.sigmoid(x), low + rise, high - rise], x)

    def _inverse(self, y: Array) -> jax.Array:
        cases, low, high = self._ends()
        rise = jnp.log(jnp.where(cases[1], y - low, 1.0))
        fall = jnp.log(jnp.where(cases[2], high - y, 1.0))
        return _pick(cases, [rise - fall, rise, fall], y)

    def log_abs_det_jacobian(self, x: Array, y: Array, intermediates: object = None) -> jax.Array:
        cases, low, high = self._ends()
        logistic = jnp.log(high - low) - jnp.logaddexp(0.0, x) - jnp.logaddexp(0.0, -x)
        return _pick(cases, [logistic, x, x], 0.0)

    def tree_flatten(self) -> tuple[tuple[Array, Array], tuple[tuple[str, str], dict[str, object]]]:
        return (self.low, self.high), (("low", "high"), {})


def _pick(cases: list[jax.Array], values: list[Batch], otherwise: Batch) -> jax.Array:
    rest = jnp.where(cases[1], values[1], jnp.where(cases[2], values[2], otherwise))
    return jnp.where(cases[0], values[0], rest)


@biject_to.register(Between)
def _onto(between: Between) -> Transform:
    return _Onto(between.lower_bound, between.upper_bound)
