"""Multivariate normals that may have gaps, and the correlation matrices that go in them."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import solve_triangular
from numpyro.distributions import Distribution, constraints

from zoo.distributions.shapes import Batch, Matrices, Present, Vectors


class CorrelatedNormal(Distribution):
    """A multivariate normal over the last axis, with any missing elements integrated out.

    The covariance is inverted apart from the residuals, so that derivatives in `loc` never pass
    through a factorisation.

    Parameters
    ----------
    loc, scale, correlation
        The means ``(..., n)``, standard deviations ``(n,)`` and correlation matrix ``(n, n)``.
    present
        Which elements were observed, ``(..., n)``. The others may hold any value, even NaN.
    """

    support = constraints.real_vector
    pytree_data_fields = ("loc", "covariance_matrix", "present")

    def __init__(
        self, loc: Vectors, scale: Vectors, correlation: Matrices, present: Present = True
    ) -> None:
        self.loc, self.covariance_matrix = loc, correlation * scale * scale[:, None]
        self.present = present
        shape = jnp.broadcast_shapes(jnp.shape(loc), jnp.shape(present))
        super().__init__(shape[:-1], shape[-1:], validate_args=False)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        noise = jax.random.normal(key, self.shape(sample_shape))
        return self.loc + noise @ jnp.linalg.cholesky(self.covariance_matrix).T

    def _whitener(self) -> tuple[Matrices, Vectors]:
        """The inverse Cholesky factor of what is present, and the mask of that."""
        size = self.event_shape[0]
        present = jnp.broadcast_to(self.present, (*jnp.shape(self.present)[:-1], size))
        pairs = present[..., None] & present[..., None, :]
        root = jnp.linalg.cholesky(jnp.where(pairs, self.covariance_matrix, np.eye(size)))
        return solve_triangular(
            root, jnp.broadcast_to(np.eye(size), root.shape), lower=True
        ), present

    def standardise(self, value: Vectors) -> jax.Array:
        """Each element's residual given those before it: independent normals, and 0 in gaps."""
        whitener, present = self._whitener()
        residual = jnp.where(present, value - self.loc, 0.0)
        return jnp.einsum("...ij,...j->...i", whitener, residual)

    def log_prob(self, value: Vectors, intermediates: object = None) -> jax.Array:
        whitener, present = self._whitener()
        pivots = (whitener * np.eye(self.event_shape[0])).sum(-1)
        constant = jnp.log(pivots) - present * np.log(2 * np.pi) / 2
        return constant.sum(-1) - jnp.square(self.standardise(value)).sum(-1) / 2

    def fill(self, value: Vectors) -> tuple[Vectors, Vectors]:
        """The mean and the variance of every element, given those that are present."""
        whitener, present = self._whitener()
        gain = whitener @ (present[..., None] * self.covariance_matrix)
        mean = self.loc + jnp.einsum("...ij,...i->...j", gain, self.standardise(value))
        return mean, jnp.diag(self.covariance_matrix) - jnp.square(gain).sum(-2)

    @property
    def mean(self) -> jax.Array:
        return jnp.broadcast_to(self.loc, self.shape())

    @property
    def variance(self) -> jax.Array:
        return jnp.broadcast_to(jnp.diag(self.covariance_matrix), self.shape())


class MarkovNormal(CorrelatedNormal):
    """The same for a Markov chain, such as `ar1_correlation` and `grid_correlation` describe.

    Each element then needs only the last one present before it, and nothing has to be factored.
    """

    def _whitener(self) -> tuple[Matrices, Vectors]:
        index, covariance = np.arange(self.event_shape[0]), self.covariance_matrix
        present = jnp.broadcast_to(self.present, (*jnp.shape(self.present)[:-1], len(index)))
        earlier = present[..., None] & present[..., None, :] & (index < index[:, None])
        last = jnp.where(earlier, index, -1).max(-1, keepdims=True) == index
        variance = (covariance * np.eye(len(index))).sum(-1)
        slope = last * (covariance / variance)
        left = jnp.where(present, variance - (slope * covariance).sum(-1), 1.0)
        return (np.eye(len(index)) - slope) * jax.lax.rsqrt(left)[..., None], present


def compound_correlation(rho: Batch, size: int) -> jax.Array:
    """The same correlation between every pair."""
    return jnp.where(np.eye(size, dtype=bool), 1.0, rho)


def ar1_correlation(rho: Batch, size: int) -> jax.Array:
    """``rho ** |i - j|``."""
    lag = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    return jnp.where(lag == 0, 1.0, rho ** np.maximum(lag, 1))


def product_correlation(rho: Vectors) -> jax.Array:
    """``rho[i] * rho[j]``, as if each element followed one common factor."""
    return compound_correlation(rho[..., None] * rho[..., None, :], rho.shape[-1])


def grid_correlation(steps: Vectors) -> jax.Array:
    """``0.5 ** distance`` between points on a line, with these `steps` from each to the next."""
    point, step = np.arange(len(steps) + 1), np.arange(len(steps))
    between = (step < point[:, None, None]) != (step < point[:, None])
    return jnp.exp(-np.log(2) * (between * 1.0) @ steps)


def unstructured_correlation(lower: Vectors, size: int) -> jax.Array:
    """``L Lᵀ`` scaled to a unit diagonal, with `lower` filling a unit triangular L row by row."""
    root = jnp.eye(size).at[np.tril_indices(size, -1)].set(lower)
    root = root / jnp.sqrt(jnp.square(root).sum(1, keepdims=True))
    return root @ root.T
