"""Amounts at age that are seen as proportions and, independently, as a total."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm
from numpyro.distributions import Distribution, constraints

from zoo.distributions.heavy_tails import CorrelatedHeavyTailed, HeavyTailed
from zoo.distributions.normal import CorrelatedNormal, RowwiseNormal, normal_for
from zoo.distributions.shapes import Batch, Matrices, Present, Vectors


class ProportionsAndTotal(Distribution):
    """Log amounts whose ratios to the last are normal, and so is the log of their total.

    The change to those from the log amounts has a determinant of 1, so this is their own density.

    Parameters
    ----------
    loc
        The predicted log amounts, ``(..., n)``.
    scale, correlation
        Of the log ratios, ``(n - 1,)`` and ``(n - 1, n - 1)``.
    total_scale
        The standard deviation of the log total.
    share
        The share of heavy tails in the log ratios, or None.
    present
        Which elements were observed. The ratios and the total are then among those alone, which is
        exact for the ratios and rough for the total: see `zoo.distributions.completed`.
    """

    support = constraints.real_vector
    pytree_data_fields = ("loc", "scale", "correlation", "total_scale", "share", "present")

    def __init__(
        self,
        loc: Vectors,
        scale: Vectors,
        correlation: Matrices,
        total_scale: Batch,
        share: float | None = None,
        present: Present = True,
    ) -> None:
        self.loc, self.scale, self.correlation = loc, scale, correlation
        self.total_scale, self.share, self.present = total_scale, share, present
        super().__init__(loc.shape[:-1], loc.shape[-1:], validate_args=False)

    def _errors(
        self, scale: Vectors, correlation: Matrices, present: Present = True
    ) -> CorrelatedNormal | CorrelatedHeavyTailed:
        loc = np.zeros((*self.batch_shape, len(scale)))
        if self.share is None:
            return normal_for(correlation)(loc, scale, correlation, present)
        return CorrelatedHeavyTailed(loc, scale, correlation, self.share, present)

    def _parts(self, value: Vectors) -> tuple[Matrices, Vectors, Vectors, Vectors, Vectors]:
        """The ratios' covariance, mask and errors, the total's error, and the last element."""
        present = jnp.broadcast_to(self.present, self.shape())
        last = present & (jnp.cumsum(present, axis=-1) == present.sum(-1, keepdims=True))
        covariance = jnp.pad(self.correlation * self.scale * self.scale[:, None], (0, 1))
        contrast = jnp.eye(len(covariance)) - last[..., None, :]
        covariance = contrast @ covariance @ jnp.swapaxes(contrast, -1, -2)
        value = jnp.where(present, value, 0.0)
        errors = jnp.subtract(value, self.loc)
        errors = errors - (errors * last).sum(-1, keepdims=True)
        total = _log_total(value, present) - _log_total(self.loc, present)
        return covariance, present & ~last, errors, total, last

    def log_prob(self, value: Vectors, intermediates: object = None) -> jax.Array:
        covariance, used, errors, total, last = self._parts(value)
        ratios = self._errors(np.ones(self.event_shape), covariance, used).log_prob(errors)
        return ratios + last.any(-1) * norm.logpdf(total[..., 0], scale=self.total_scale)

    def standard_form(self, value: Vectors) -> tuple[Distribution, Vectors, Vectors]:
        """Independent errors, for residuals. The total's stands in the place of the last age."""
        covariance, used, errors, total, last = self._parts(value)
        scores = RowwiseNormal(0 * errors, np.ones(self.event_shape), covariance, used)
        both = jnp.where(last, total / self.total_scale, scores.standardise(errors))
        return HeavyTailed(0.0, 1.0, used * (0.0 if self.share is None else self.share)), both, both

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> Vectors:
        first, second = jax.random.split(key)
        errors = self._errors(self.scale, self.correlation).sample(first, sample_shape)
        shape = self.loc + jnp.concatenate([errors, jnp.zeros_like(errors[..., :1])], axis=-1)
        total = self.total_scale * jax.random.normal(second, errors[..., :1].shape)
        return shape - _log_total(shape, True) + _log_total(self.loc, True) + total


def _log_total(logs: Vectors, present: Present) -> jax.Array:
    total = (jnp.exp(logs) * present).sum(-1, keepdims=True)
    return jnp.log(jnp.where(total > 0, total, 1.0))
