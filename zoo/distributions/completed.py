"""Observations whose gaps are random effects, because no formula integrates them out."""

import copy

import jax
import jax.numpy as jnp
from jax.scipy.stats import norm
from numpyro.distributions import Distribution, constraints

from zoo.distributions.shapes import Array, Batch


class StandIn(Distribution):
    """A normal density for the errors in some gaps, which `Completed` divides out again.

    It has no say in a fit, and so no quantiles to be tested. It keeps the model proper wherever a
    diagnostic hides the observations around a gap.
    """

    support = constraints.real
    loc, scale = 0.0, 0.2

    def __init__(self, shape: tuple[int, ...] = ()) -> None:
        super().__init__(shape, validate_args=False)

    def log_prob(self, value: Batch, intermediates: object = None) -> jax.Array:
        return norm.logpdf(value, scale=self.scale)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        return self.scale * jax.random.normal(key, self.shape(sample_shape))


class Completed(Distribution):
    """Observations whose gaps hold the prediction plus errors that were drawn from a `StandIn`.

    The two densities together are that of `whole` for the completed table.

    Parameters
    ----------
    whole
        A distribution with a ``loc``. If it is of vectors, it has a mask ``present``.
    present, gaps, errors
        Which cells were observed, which are gaps, and the errors there, all in its shape.
    """

    pytree_data_fields = ("whole", "present", "gaps", "errors")

    def __init__(self, whole: Distribution, present: Array, gaps: Array, errors: Array) -> None:
        self.whole, self.present, self.gaps, self.errors = whole, present, gaps, errors
        super().__init__(whole.batch_shape, whole.event_shape, validate_args=False)

    @property
    def support(self) -> constraints.Constraint:
        return self.whole.support

    @property
    def loc(self) -> Array:
        return self.whole.loc

    def _among(self, cells: Array) -> Distribution:
        if not self.event_shape:
            return self.whole.mask(cells)
        part = copy.copy(self.whole)
        part.present = cells
        return part

    def log_prob(self, value: Batch, intermediates: object = None) -> jax.Array:
        filled = jnp.where(self.gaps, self.loc + self.errors, value)
        stand_in = self.gaps * StandIn().log_prob(self.errors)
        stand_in = stand_in.sum(-1) if self.event_shape else stand_in
        return self._among(self.present | self.gaps).log_prob(filled) - stand_in

    def standard_form(self, value: Batch) -> tuple[Distribution, Batch, Batch]:
        """The observations alone, for residuals."""
        return self._among(self.present), value, value

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> Batch:
        return self.whole.sample(key, sample_shape)
