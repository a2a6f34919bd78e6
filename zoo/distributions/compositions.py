"""Compositions: proportions over the last axis, from a sample whose counts need not be whole."""

from typing import Literal

import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln
from numpyro import distributions
from numpyro.distributions import Distribution, constraints

from zoo.distributions.gamma import log_gamma
from zoo.distributions.shapes import Batch, Shares


class Multinomial(Distribution):
    """The proportions in a sample of `size` fish.

    Parameters
    ----------
    expected, size
        The expected proportions ``(..., bin)``, and the sample sizes ``(...)``.
    added
        A constant that the density adds to every observed and expected proportion, to soften the
        pull of rare bins. Draws are made without it, as real samples are.
    renormalise
        Scale both vectors to sum to one after adding it.
    constant
        The term of the log density that depends only on the data. ``full`` is the multinomial
        coefficient, ``saturated`` makes a perfect fit score zero, and ``none`` leaves it out.
    """

    support = constraints.simplex
    pytree_data_fields = ("expected", "size", "added")
    pytree_aux_fields = ("renormalise", "constant")

    def __init__(
        self,
        expected: Shares,
        size: Batch,
        *,
        added: Batch = 0.0,
        renormalise: bool = True,
        constant: Literal["full", "saturated", "none"] = "full",
    ) -> None:
        self.expected, self.size, self.added = expected, size, added
        self.renormalise, self.constant = renormalise, constant
        batch = jnp.broadcast_shapes(jnp.shape(expected)[:-1], jnp.shape(size))
        super().__init__(batch, jnp.shape(expected)[-1:], validate_args=False)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> Shares:
        return _draw(key, jnp.broadcast_to(self.mean, self.shape(sample_shape)), self.size)

    def log_prob(self, value: Shares, intermediates: object = None) -> Batch:
        observed, expected = value + self.added, self.expected + self.added
        if self.renormalise:
            observed, expected = proportions(observed), proportions(expected)
        counts = jnp.expand_dims(self.size, -1) * observed
        kernel = _weighted_log(counts, expected)
        if self.constant == "saturated":
            return kernel - _weighted_log(counts, observed)
        return kernel + _log_ways(counts, self.size) if self.constant == "full" else kernel

    def standard_form(self, value: Shares) -> tuple[Distribution, Shares, Shares]:
        """The same observation as counts of fish, for residuals."""
        counts = _whole(self.size)[..., None] * proportions(value)
        return distributions.MultinomialProbs(self.mean, validate_args=False), counts, counts

    @property
    def mean(self) -> jax.Array:
        return jnp.broadcast_to(proportions(self.expected), self.shape())

    @property
    def variance(self) -> jax.Array:
        return self.mean * (1 - self.mean) / jnp.expand_dims(self.size, -1)


class DirichletMultinomial(Distribution):
    """The proportions in an overdispersed sample, with concentration ``theta * size``.

    This is the linear form of Thorson, Johnson, Methot and Taylor (2017), "Model-based estimates
    of effective sample size in stock assessment models using the Dirichlet-multinomial
    distribution". The other parameters are those of `Multinomial`, always renormalised.
    """

    support = constraints.simplex
    pytree_data_fields = ("expected", "size", "theta", "added")

    def __init__(self, expected: Shares, size: Batch, theta: Batch, *, added: Batch = 0.0) -> None:
        self.expected, self.size, self.theta, self.added = expected, size, theta, added
        batch = jnp.broadcast_shapes(jnp.shape(expected)[:-1], jnp.shape(size), jnp.shape(theta))
        super().__init__(batch, jnp.shape(expected)[-1:], validate_args=False)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> Shares:
        first, second = jax.random.split(key)
        alpha = jnp.expand_dims(self.theta * self.size, -1) * self.mean
        logs = jax.random.loggamma(first, jnp.maximum(alpha, 1e-100), self.shape(sample_shape))
        return _draw(second, jax.nn.softmax(logs), self.size)

    def log_prob(self, value: Shares, intermediates: object = None) -> Batch:
        counts = jnp.expand_dims(self.size, -1) * proportions(value + self.added)
        total = self.theta * self.size
        alpha = jnp.expand_dims(total, -1) * proportions(self.expected + self.added)
        alpha = jnp.where(counts > 0, alpha, 1.0)  # an empty bin adds nothing, even if alpha is 0
        bins = (log_gamma(counts + alpha) - log_gamma(alpha)).sum(-1)
        return _log_ways(counts, self.size) + log_gamma(total) - log_gamma(self.size + total) + bins

    def standard_form(self, value: Shares) -> tuple[Distribution, Shares, Shares]:
        """The same observation as counts of fish, for residuals."""
        counts = _whole(self.size)[..., None] * proportions(value)
        alpha = jnp.expand_dims(self.theta * self.size, -1) * self.mean
        return distributions.DirichletMultinomial(alpha, validate_args=False), counts, counts

    @property
    def effective_size(self) -> Batch:
        """The size of the multinomial sample that has the same variance."""
        return (1 + self.theta * self.size) / (1 + self.theta)

    @property
    def mean(self) -> jax.Array:
        return jnp.broadcast_to(proportions(self.expected), self.shape())

    @property
    def variance(self) -> jax.Array:
        return self.mean * (1 - self.mean) / jnp.expand_dims(self.effective_size, -1)


def proportions(amounts: Shares) -> Shares:
    """`amounts` scaled to sum to one over the last axis."""
    return amounts / amounts.sum(-1, keepdims=True)


def _log_ways(counts: Shares, size: Batch) -> jax.Array:
    return gammaln(size + 1.0) - gammaln(counts + 1.0).sum(-1)


def _weighted_log(counts: Shares, shares: Shares) -> Batch:
    return (counts * jnp.log(jnp.where(counts > 0, shares, 1.0))).sum(-1)


def _whole(size: Batch) -> jax.Array:
    """The nearest whole number of fish, which is at least one."""
    return jnp.maximum(jnp.round(size), 1.0)


def _draw(key: jax.Array, chances: Shares, size: Batch) -> Shares:
    trials = jnp.broadcast_to(_whole(size), chances.shape[:-1])
    return proportions(jax.random.multinomial(key, trials, chances))
