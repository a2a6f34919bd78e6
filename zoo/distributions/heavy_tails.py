"""Normal errors with a share of Student's t mixed in, so that an outlier pulls less."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr
from numpyro.distributions import Distribution, constraints

from zoo.distributions.normal import CorrelatedNormal, MarkovNormal, RowwiseNormal
from zoo.distributions.shapes import Batch, Matrices, Present, Vectors


class HeavyTailed(Distribution):
    """``loc + scale z``, where z has three degrees of freedom with chance `share`, or is normal.

    The t is not rescaled, so its variance is 3.
    """

    support = constraints.real
    pytree_data_fields = ("loc", "scale", "share")

    def __init__(self, loc: Batch, scale: Batch, share: Batch) -> None:
        self.loc, self.scale, self.share = loc, scale, share
        shape = jnp.broadcast_shapes(*map(jnp.shape, (loc, scale, share)))
        super().__init__(shape, validate_args=False)

    def log_prob(self, value: Batch, intermediates: object = None) -> jax.Array:
        square = jnp.square((value - self.loc) / self.scale)
        normal = jnp.log1p(-self.share) - np.log(2 * np.pi) / 2 - square / 2
        student = jnp.log(self.share * 2 / (np.pi * np.sqrt(3))) - 2 * jnp.log1p(square / 3)
        return jnp.logaddexp(normal, student) - jnp.log(self.scale)

    def cdf(self, value: Batch) -> jax.Array:
        z = (value - self.loc) / self.scale
        x = z / np.sqrt(3)
        student = 0.5 + (x / (1 + x * x) + jnp.arctan(x)) / np.pi
        return (1 - self.share) * ndtr(z) + self.share * student

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> Vectors:
        (first, second), shape = jax.random.split(key), self.shape(sample_shape)
        normals = jax.random.normal(first, (4, *shape))
        divisor = jnp.sqrt(jnp.square(normals[1:]).mean(axis=0))
        heavy = jax.random.uniform(second, shape) < self.share
        return self.loc + self.scale * normals[0] / jnp.where(heavy, divisor, 1.0)

    @property
    def mean(self) -> jax.Array:
        return jnp.broadcast_to(self.loc, self.shape())

    @property
    def variance(self) -> jax.Array:
        return jnp.broadcast_to((1 + 2 * self.share) * self.scale**2, self.shape())


class CorrelatedHeavyTailed(Distribution):
    """A `CorrelatedNormal` in which each element, given those before it, is `HeavyTailed`.

    Elements that are not `present` are left out of that sequence. That integrates them out exactly
    if they come last, and otherwise only roughly: see `zoo.distributions.completed`. A `markov`
    correlation is one that suits a `MarkovNormal`.
    """

    support = constraints.real_vector
    pytree_data_fields = ("loc", "scale", "correlation", "share", "present")
    pytree_aux_fields = ("markov",)

    def __init__(
        self,
        loc: Vectors,
        scale: Vectors,
        correlation: Matrices,
        share: Batch,
        present: Present = True,
        *,
        markov: bool = False,
    ) -> None:
        self.loc, self.scale, self.correlation = loc, scale, correlation
        self.share, self.present, self.markov = share, present, markov
        shapes = *map(jnp.shape, (loc, scale, present)), jnp.shape(correlation)[:-1]
        shape = jnp.broadcast_shapes(*shapes)
        super().__init__(shape[:-1], shape[-1:], validate_args=False)

    def _normal(self) -> CorrelatedNormal:
        by_row = self.correlation.ndim > 2 or jnp.ndim(self.present) > 1
        kind = MarkovNormal if self.markov else RowwiseNormal if by_row else CorrelatedNormal
        return kind(self.loc, self.scale, self.correlation, self.present)

    def log_prob(self, value: Vectors, intermediates: object = None) -> jax.Array:
        scores, log_slopes, present = self._normal().whiten(value)
        return (present * HeavyTailed(0.0, 1.0, self.share).log_prob(scores) + log_slopes).sum(-1)

    def standard_form(self, value: Vectors) -> tuple[Distribution, Vectors, Vectors]:
        """The same observation as independent errors, for residuals."""
        scores = self._normal().standardise(value)
        return HeavyTailed(0.0, 1.0, self.share), scores, scores

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> Vectors:
        noise = HeavyTailed(np.zeros(self.shape()), 1.0, self.share).sample(key, sample_shape)
        return self._normal().correlate(noise)

    @property
    def mean(self) -> jax.Array:
        return jnp.broadcast_to(self.loc, self.shape())
