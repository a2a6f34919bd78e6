"""Zero-mean normal deviations that are correlated over years, or over years and bins.

Each density is written in independent innovations, so none needs a covariance matrix. As a
`Process` does, each gives that `noise`, and the ways from it and back: `follow` and `departures`.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import solve_triangular
from jax.scipy.stats import norm
from numpyro.distributions import Distribution, Normal, constraints

from zoo.distributions.shapes import Array, Batch, Cells, Vectors


class _Deviations(Distribution):
    """A function of independent normal innovations, whose standard deviations are `scales`."""

    pytree_data_fields = ("scales",)
    scales: Array

    @property
    def noise(self) -> Distribution:
        return Normal(0.0, self.scales, validate_args=False)

    def follow(self, noise: Array) -> jax.Array:
        """The values that these innovations make."""
        raise NotImplementedError

    def departures(self, value: Array) -> jax.Array:
        """The innovations that make these values."""
        raise NotImplementedError

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        return self.follow(self.scales * jax.random.normal(key, self.shape(sample_shape)))

    def log_prob(self, value: Array, intermediates: object = None) -> jax.Array:
        within = tuple(range(-self.event_dim, 0))
        return norm.logpdf(self.departures(value), scale=self.scales).sum(within)


class RandomWalk(_Deviations):
    """`years` values that start with standard deviation `first` and take steps of `scale`."""

    support = constraints.real_vector

    def __init__(self, scale: Batch, years: int, first: float = 5.0) -> None:
        self.scales = jnp.where(np.arange(years) == 0, first, jnp.expand_dims(scale, -1))
        super().__init__(jnp.shape(scale), (years,), validate_args=False)

    def follow(self, noise: Vectors) -> jax.Array:
        return jnp.cumsum(noise, axis=-1)

    def departures(self, value: Vectors) -> jax.Array:
        return jnp.subtract(value, _before(value, -1))


class _Field(_Deviations):
    """Cells (year, bin), each a weighted sum of three neighbours plus an innovation.

    The neighbours are the year before, the bin before, and the cell before in both.
    """

    support = constraints.real_matrix
    pytree_data_fields = ("weights",)

    def __init__(self, weights: tuple[Array, Array, Array], scales: Cells) -> None:
        self.weights, self.scales = weights, scales
        super().__init__(scales.shape[:-2], scales.shape[-2:], validate_args=False)

    def follow(self, noise: Cells) -> jax.Array:
        return _respond(noise, *self.weights)

    def departures(self, value: Cells) -> jax.Array:
        (year, bin_, both), earlier = self.weights, _before(value, -2)
        return value - year * earlier - _before(bin_ * value + both * earlier, -1)


class SeparableAR1(_Field):
    """Covariance ``scale² R_year ⊗ R_bin / ((1 - rho_year²) (1 - rho_bin²))``, each R an AR(1)."""

    def __init__(
        self, scale: Batch, rho_year: Batch, rho_bin: Batch, shape: tuple[int, int]
    ) -> None:
        scale, year, bin_ = _by_cell(scale, rho_year, rho_bin)
        first_year, first_bin = np.indices(shape) == 0
        stationary = (1 - first_year * year**2) * (1 - first_bin * bin_**2)
        super().__init__((year, bin_, -year * bin_), scale / jnp.sqrt(stationary))


class CohortField(_Field):
    """A Gaussian Markov random field with partial correlations by year, age and cohort.

    `scale` is the standard deviation of the innovations or, if `marginal`, of every cell. Large
    correlations make that impossible, and the density is then NaN.
    """

    def __init__(
        self,
        scale: Batch,
        rho_year: Batch,
        rho_age: Batch,
        rho_cohort: Batch,
        shape: tuple[int, int],
        *,
        marginal: bool = False,
    ) -> None:
        scale, year, age, cohort = _by_cell(scale, rho_year, rho_age, rho_cohort)
        shares = jnp.ones(scale.shape[:-2] + shape)
        if marginal:
            impulse = shares * (np.indices(shape).sum(0) == 0)
            squares = _respond(impulse, year, age, cohort) ** 2
            shares = jnp.vectorize(_unit_variances, signature="(y,a)->(y,a)")(squares)
        super().__init__((year, age, cohort), scale * jnp.sqrt(shares))


def _by_cell(*values: Batch) -> list[jax.Array]:
    return [value[..., None, None] for value in jnp.broadcast_arrays(*map(jnp.asarray, values))]


def _before(x: Array, axis: int) -> jax.Array:
    """Each element's predecessor along `axis`, and zero for the first."""
    widths = [(0, 0, 0)] * x.ndim
    widths[axis] = (1, -1, 0)
    return jax.lax.pad(x, 0.0, widths)


def _respond(innovations: Cells, year: Array, bin_: Array, both: Array) -> jax.Array:
    """The field that these innovations make."""
    lag = np.subtract.outer(*[np.arange(innovations.shape[-1])] * 2)
    powers = jnp.cumprod(jnp.where(lag > 0, bin_, 1.0), axis=-2) * (lag >= 0)

    def step(last: jax.Array, fresh: jax.Array) -> tuple[jax.Array, jax.Array]:
        pushed = fresh + year[..., 0] * last + both[..., 0] * _before(last, -1)
        return ((powers * pushed[..., None, :]).sum(-1),) * 2

    by_year = jnp.moveaxis(innovations, -2, 0)
    return jnp.moveaxis(jax.lax.scan(step, jnp.zeros(by_year.shape[1:]), by_year)[1], 0, -2)


def _unit_variances(squares: jax.Array) -> jax.Array:
    """The innovation variances whose convolution with the squared response is 1 in every cell."""
    lag = np.subtract.outer(*[np.arange(squares.shape[1])] * 2)
    spread = squares[:, np.maximum(lag, 0)] * (lag >= 0)
    undo = solve_triangular(spread[0], np.eye(len(lag)), lower=True)

    def year(inherited: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
        variances = undo @ (1 - inherited[0])
        return jnp.roll(inherited + spread @ variances, -1, axis=0), variances

    return jax.lax.scan(year, jnp.zeros(squares.shape), None, length=len(squares))[1]
