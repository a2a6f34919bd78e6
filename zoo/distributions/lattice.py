"""A table by year and age that is smooth along the years and along the cohorts."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import solve_triangular
from numpyro.distributions import Distribution, constraints

from zoo.distributions.shapes import Batch, Cells, Matrices, Vectors

Span = tuple[Matrices, Matrices, Matrices, Batch]
"""A run of years with the inner ones integrated out: the precision within its first year, between
its ends and within its last, and the log determinant of what was removed."""


class SmoothTable(Distribution):
    """Normal about a `mean` by age, with precision ``(I + Σ ties[k] L[k]) / scale²``.

    Each L is the Laplacian of a graph that joins cells of adjacent years: those of one age, those
    of one cohort and, if there is a third tie, those of the oldest age once more.
    """

    support = constraints.real_matrix
    pytree_data_fields = ("loc", "scale", "ties")

    def __init__(self, mean: Vectors, scale: Batch, ties: Vectors, years: int) -> None:
        self.loc, self.scale, self.ties = mean, scale, ties
        super().__init__((), (years, len(mean)), validate_args=False)

    def _links(self) -> jax.Array:
        """The tie between each age of one year and each age of the next."""
        ages = self.event_shape[1]
        graphs = np.stack([np.eye(ages), np.eye(ages, k=1), np.diag(np.arange(ages) == ages - 1)])
        return jnp.tensordot(self.ties, graphs[: len(self.ties)], axes=1)

    def log_prob(self, value: Cells, intermediates: object = None) -> Batch:
        x = value - self.loc
        before, after = x[..., :-1, :], x[..., 1:, :]
        steps = after - before, after[..., 1:] - before[..., :-1], (after - before)[..., -1:]
        squares = jnp.square(x).sum((-2, -1))
        for k in range(len(self.ties)):
            squares += self.ties[k] * jnp.square(steps[k]).sum((-2, -1))
        constant = np.prod(self.event_shape) * jnp.log(2 * np.pi * self.scale**2)
        return (self._log_determinant() - constant - squares / self.scale**2) / 2

    def _log_determinant(self) -> Batch:
        """All years are tied alike, so a run of them is doubled until it is long enough."""
        links, unit = self._links(), np.eye(self.event_shape[1])
        step: Span = unit * links.sum(1), -links, unit * links.sum(0), jnp.zeros(())
        digits = f"{self.event_shape[0] - 1:b}"[1:]
        doubles = [double for digit in digits for double in (True, False)[: 1 + int(digit)]]

        def grow(span: Span, double: jax.Array) -> tuple[Span, None]:
            other = jax.tree.map(lambda own, one: jnp.where(double, own, one), span, step)
            root = jnp.linalg.cholesky(span[2] + other[0] + unit)
            both = solve_triangular(root, jnp.hstack([span[1].T, other[1]]), lower=True)
            left, right = jnp.split(both, 2, axis=1)
            removed = span[3] + other[3] + 2 * jnp.log((root * unit).sum(1)).sum()
            first, last = span[0] - left.T @ left, other[2] - right.T @ right
            return (first, -left.T @ right, last, removed), None

        whole: Span = jax.lax.scan(grow, step, jnp.array(doubles, dtype=bool))[0]
        first, across, last, removed = whole
        ends = jnp.linalg.cholesky(jnp.block([[first + unit, across], [across.T, last + unit]]))
        return removed + 2 * jnp.log((ends * np.eye(len(ends))).sum(1)).sum()

    def _root(self) -> jax.Array:
        """The lower Cholesky factor of the precision, over the cells in order."""
        links = jnp.kron(np.eye(self.event_shape[0], k=1), self._links())
        links = links + links.T
        return jnp.linalg.cholesky(jnp.diag(1 + links.sum(1)) - links) / self.scale

    def standardise(self, value: Cells) -> jax.Array:
        """Each cell's residual given those after it: independent standard normals."""
        flat = jnp.reshape(value - self.loc, (*value.shape[:-2], -1))
        return (flat @ self._root()).reshape(value.shape)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> Cells:
        root = self._root()
        noise = jax.random.normal(key, (len(root), int(np.prod(sample_shape))))
        return self.loc + solve_triangular(root.T, noise).T.reshape(self.shape(sample_shape))

    @property
    def mean(self) -> jax.Array:
        return jnp.broadcast_to(self.loc, self.shape())
