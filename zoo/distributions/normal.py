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
        The means and standard deviations ``(..., n)``, and correlation matrices ``(..., n, n)``.
    present
        Which elements were observed, ``(..., n)``. The others may hold any value, even NaN.
    """

    support = constraints.real_vector
    pytree_data_fields = ("loc", "_covariance", "_units", "present")

    def __init__(
        self, loc: Vectors, scale: Vectors, correlation: Matrices, present: Present = True
    ) -> None:
        self.loc, self.present = loc, present
        # Scales that differ by row may follow `loc`, so they too stay out of the factorisation.
        self._units = scale if jnp.ndim(scale) > 1 else None
        self._covariance = _scaled(correlation, scale) if self._units is None else correlation
        shapes = *map(jnp.shape, (loc, scale, present)), jnp.shape(correlation)[:-1]
        shape = jnp.broadcast_shapes(*shapes)
        super().__init__(shape[:-1], shape[-1:], validate_args=False)

    @property
    def covariance_matrix(self) -> Matrices:
        return self._covariance if self._units is None else _scaled(self._covariance, self._units)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> Vectors:
        return self.correlate(jax.random.normal(key, self.shape(sample_shape)))

    def correlate(self, noise: Vectors) -> Vectors:
        """The value that `standardise` turns into this noise, if nothing is missing."""
        root = jnp.linalg.cholesky(self.covariance_matrix)
        return self.loc + jnp.einsum("...ij,...j->...i", root, noise)

    def _whitener(self) -> tuple[Matrices, Vectors]:
        """The inverse Cholesky factor of what is present, and the mask of that."""
        covariance, present = self._among_present()
        return self._inverse_root(covariance), present

    def _among_present(self) -> tuple[Matrices, Vectors]:
        size = self.event_shape[0]
        present = jnp.broadcast_to(self.present, (*jnp.shape(self.present)[:-1], size))
        pairs = present[..., None] & present[..., None, :]
        return jnp.where(pairs, self._covariance, np.eye(size)), present

    def _inverse_root(self, covariance: Matrices) -> Matrices:
        root = jnp.linalg.cholesky(covariance)
        unit = jnp.broadcast_to(np.eye(root.shape[-1]), root.shape)
        return solve_triangular(root, unit, lower=True)

    def whiten(self, value: Vectors) -> tuple[jax.Array, jax.Array, Vectors]:
        """What `standardise` gives, the log of each element's slope in that, and the mask."""
        whitener, present = self._whitener()
        residual = jnp.where(present, value - self.loc, 0.0)
        log_slopes = jnp.log((whitener * np.eye(self.event_shape[0])).sum(-1))
        if self._units is not None:
            residual = residual / self._units
            log_slopes = log_slopes - present * jnp.log(self._units)
        return jnp.einsum("...ij,...j->...i", whitener, residual), log_slopes, present

    def standardise(self, value: Vectors) -> jax.Array:
        """Each element's residual given those before it: independent normals, and 0 in gaps."""
        return self.whiten(value)[0]

    def log_prob(self, value: Vectors, intermediates: object = None) -> jax.Array:
        scores, log_slopes, present = self.whiten(value)
        constant = log_slopes - present * np.log(2 * np.pi) / 2
        return constant.sum(-1) - jnp.square(scores).sum(-1) / 2

    def fill(self, value: Vectors) -> tuple[Vectors, Vectors]:
        """The mean and the variance of every element, given those that are present."""
        whitener, present = self._whitener()
        gain = whitener @ (present[..., None] * self._covariance)
        gain = gain if self._units is None else gain * self._units[..., None, :]
        mean = self.loc + jnp.einsum("...ij,...i->...j", gain, self.standardise(value))
        return mean, _diagonal(self.covariance_matrix) - jnp.square(gain).sum(-2)

    @property
    def mean(self) -> jax.Array:
        return jnp.broadcast_to(self.loc, self.shape())

    @property
    def variance(self) -> jax.Array:
        return jnp.broadcast_to(_diagonal(self.covariance_matrix), self.shape())


def _scaled(correlation: Matrices, scale: Vectors) -> Matrices:
    return correlation * (scale if scale.ndim == 1 else scale[..., None, :]) * scale[..., None]


def _diagonal(matrices: Matrices) -> jax.Array:
    return jnp.diagonal(matrices, axis1=-2, axis2=-1)


class MarkovNormal(CorrelatedNormal):
    """The same for a Markov chain, such as `ar1_correlation` and `grid_correlation` describe.

    Each element then needs only the last one present before it, and nothing has to be factored.
    There is one correlation matrix for all rows.
    """

    def _whitener(self) -> tuple[Matrices, Vectors]:
        index, covariance = np.arange(self.event_shape[0]), self._covariance
        present = jnp.broadcast_to(self.present, (*jnp.shape(self.present)[:-1], len(index)))
        earlier = present[..., None] & present[..., None, :] & (index < index[:, None])
        last = jnp.where(earlier, index, -1).max(-1, keepdims=True) == index
        variance = (covariance * np.eye(len(index))).sum(-1)
        slope = last * (covariance / variance)
        left = jnp.where(present, variance - (slope * covariance).sum(-1), 1.0)
        return (np.eye(len(index)) - slope) * jax.lax.rsqrt(left)[..., None], present


class RowwiseNormal(CorrelatedNormal):
    """The same for a correlation matrix in each row, which may itself follow the random effects.

    The density's derivatives are products of matrices. Those of a factorisation would be thousands
    of tiny solves by LAPACK, and two such batches can wait on each other in XLA's threads for ever.
    """

    def _inverse_root(self, covariance: Matrices) -> Matrices:
        return _eliminated(covariance)

    def log_prob(self, value: Vectors, intermediates: object = None) -> jax.Array:
        covariance, present = self._among_present()
        precision, log_determinant = _inverted(covariance)
        units = 1.0 if self._units is None else self._units
        residual = jnp.where(present, value - self.loc, 0.0) / units
        squares = (precision * residual[..., None, :]).sum(-1) * residual
        return -(log_determinant + (squares + present * jnp.log(2 * np.pi * units**2)).sum(-1)) / 2


def _eliminated(covariance: Matrices) -> jax.Array:
    """The inverse Cholesky factors, by Gaussian elimination."""
    size = covariance.shape[-1]

    def eliminate(both: jax.Array, masks: tuple[Vectors, Vectors]) -> tuple[jax.Array, Vectors]:
        here, later = masks
        row = (both * here[:, None]).sum(-2)
        column, pivot = row[..., :size], (row[..., :size] * here).sum(-1, keepdims=True)
        both = both - (later * column / pivot)[..., None] * row[..., None, :]
        return both, row[..., size:] * jax.lax.rsqrt(pivot)

    both = jnp.concatenate([covariance, jnp.broadcast_to(np.eye(size), covariance.shape)], -1)
    rows = jax.lax.scan(eliminate, both, (np.eye(size), np.tri(size, k=-1).T))[1]
    return jnp.moveaxis(rows, 0, -2)


@jax.custom_jvp
def _inverted(covariance: Matrices) -> tuple[Matrices, Batch]:
    """The inverses, and the logs of the determinants."""
    root = _eliminated(covariance)
    return jnp.swapaxes(root, -1, -2) @ root, -2 * jnp.log(_diagonal(root)).sum(-1)


@_inverted.defjvp
def _inverted_slope(
    primals: tuple[Matrices], tangents: tuple[Matrices]
) -> tuple[tuple[Matrices, Batch], tuple[Matrices, Batch]]:
    (inverse, log_determinant), (change,) = _inverted(*primals), tangents
    slopes = -inverse @ change @ inverse, (inverse * change).sum((-2, -1))
    return (inverse, log_determinant), slopes


def normal_for(correlation: Matrices) -> type[CorrelatedNormal]:
    """The kind of normal that suits one matrix, or one for each row."""
    return RowwiseNormal if correlation.ndim > 2 else CorrelatedNormal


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
