"""The logistic-normal distribution of compositions."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.distributions import Distribution, constraints

from zoo.distributions.normal import CorrelatedNormal
from zoo.distributions.shapes import Batch, Present, Shares, Vectors


class LogisticNormal(Distribution):
    """Proportions whose log ratios to the last bin are normal about the expected log ratios.

    The density is that of the log ratios, with no Jacobian. Bins in which nothing was observed are
    dropped, and the last of the others is the reference.

    Parameters
    ----------
    expected, scale
        The expected proportions ``(..., bin)``, and the standard deviation ``(...)``.
    rho
        The correlation between neighbouring bins, which decays as an AR(1). None for independence.
    groups, rho_group
        Two tuples that give each bin's group, such as its sex, and its place within that group. The
        correlation is then that of the places, times `rho_group` if the groups differ.
    """

    support = constraints.simplex
    pytree_data_fields = ("expected", "scale", "rho", "rho_group")
    pytree_aux_fields = ("groups",)

    def __init__(
        self,
        expected: Shares,
        scale: Batch,
        rho: Batch | None = None,
        *,
        groups: tuple[Sequence[int], Sequence[int]] | None = None,
        rho_group: Batch = 0.0,
    ) -> None:
        self.expected, self.scale, self.rho = expected, scale, rho
        self.groups, self.rho_group = groups, rho_group
        super().__init__(jnp.shape(expected)[:-1], jnp.shape(expected)[-1:], validate_args=False)

    def _normal(self, loc: Vectors, present: Present) -> CorrelatedNormal:
        size = self.event_shape[0] - 1
        scale, rho, across = (
            jnp.expand_dims(0.0 if x is None else x, (-2, -1))
            for x in (self.scale, self.rho, self.rho_group)
        )
        group, place = np.array(self.groups or ([0] * size, range(size)))[:, :size]
        lag = abs(place[:, None] - place)
        correlation = jnp.where(lag == 0, 1.0, rho ** np.maximum(lag, 1))
        correlation *= jnp.where(group[:, None] == group, 1.0, across)
        return CorrelatedNormal(loc, np.ones(size), scale**2 * correlation, present)

    def _ratios(self, value: Shares) -> tuple[Vectors, Vectors, Vectors]:
        """The observed and expected log ratios, and which bins have one."""
        seen = value > 0
        last = seen & (jnp.cumsum(seen, axis=-1) == seen.sum(-1, keepdims=True))
        logs = (jnp.log(jnp.where(seen, shares, 1.0)) for shares in (value, self.expected))
        observed, expected = ((x - (x * last).sum(-1, keepdims=True))[..., :-1] for x in logs)
        return observed, expected, (seen & ~last)[..., :-1]

    def log_prob(self, value: Shares, intermediates: object = None) -> jax.Array:
        observed, expected, used = self._ratios(value)
        if self.rho is None:
            terms = jax.scipy.stats.norm.logpdf(observed, expected, jnp.expand_dims(self.scale, -1))
            return jnp.where(used, terms, 0.0).sum(-1)
        return self._normal(expected, used).log_prob(observed)

    def standard_form(self, value: Shares) -> tuple[Distribution, Vectors, Vectors]:
        """The same observation as normal log ratios, for residuals."""
        observed, expected, used = self._ratios(value)
        return self._normal(expected, used), observed, observed

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        size = self.event_shape[0]
        covariance = self._normal(np.zeros(size - 1), True).covariance_matrix
        noise = jax.random.normal(key, (*sample_shape, *self.batch_shape, size - 1, 1))
        errors = (jnp.linalg.cholesky(covariance) @ noise)[..., 0]
        errors = jnp.concatenate([errors, jnp.zeros_like(errors[..., :1])], axis=-1)
        return jax.nn.softmax(jnp.log(self.expected) + errors)
