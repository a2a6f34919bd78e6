"""A latent site's distribution, restated for NumPyro: with its ties, and as standard noise."""

from typing import NoReturn

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jax.scipy.linalg import solve_triangular
from numpyro.distributions import constraints
from numpyro.distributions.util import sum_rightmost

from inference.arrays import Array, Shape
from inference.model.numpyro_internals import unwrap
from inference.model.ties import Bijection, Function, Tied
from inference.model.tracing import elementwise


class Whole(dist.Distribution):
    """All of `base` as one event, with its log density times `weight`, and perhaps `tied`."""

    pytree_data_fields = ("base", "weight", "tied")

    def __init__(self, base: dist.Distribution, weight: float | Array, tied: Tied | None) -> None:
        self.base, self.weight, self.tied = base, weight, tied
        super().__init__((), base.shape(), validate_args=False)

    @property
    def support(self) -> constraints.Constraint:
        return self.tied or constraints.independent(self.base.support, len(self.base.batch_shape))

    def tie(self, value: jax.Array) -> jax.Array:
        return self.tied.tie(value) if self.tied else value

    def sample(self, key: jax.Array, sample_shape: Shape = ()) -> jax.Array:
        return self.tie(self.base.sample(key, sample_shape))

    def log_prob(self, value: jax.Array, intermediates: object = None) -> jax.Array:
        terms = self.weight * self.base.log_prob(self.tie(value))
        return sum_rightmost(terms, len(self.base.batch_shape))


class Standardised(dist.Distribution):
    """The distribution of what `transform` turns into a draw of `whole`."""

    pytree_data_fields = ("whole", "transform")

    def __init__(self, whole: Whole, transform: Bijection) -> None:
        self.whole, self.transform = whole, transform
        super().__init__((), transform.shapes[0], validate_args=False)

    @property
    def support(self) -> constraints.Constraint:
        return self.transform.domain

    def sample(self, key: jax.Array, sample_shape: Shape = ()) -> jax.Array:
        return self.transform.inv(self.whole.sample(key, sample_shape))

    def log_prob(self, value: jax.Array, intermediates: object = None) -> jax.Array:
        moved = self.transform(value)
        return self.whole.log_prob(moved) + self.transform.log_abs_det_jacobian(value, moved)


class FromNoise(dist.TransformedDistribution):
    """`whole`, in the form that NumPyro's ``TransformReparam`` takes apart."""

    pytree_data_fields = ("whole",)

    def __init__(self, whole: Whole, noise: Standardised, *later: Bijection) -> None:
        super().__init__(noise, [noise.transform, *later], validate_args=False)
        self.whole = whole

    @property
    def loc(self) -> NoReturn:
        raise AttributeError(
            "This process has no location and scale that LocScaleReparam could take out. "
            "Use TransformReparam, or ask for the model with centred=False."
        )

    def sample(self, key: jax.Array, sample_shape: Shape = ()) -> jax.Array:
        return self.whole.sample(key, sample_shape)

    def sample_with_intermediates(
        self, key: jax.Array, sample_shape: Shape = ()
    ) -> tuple[jax.Array, list[jax.Array]]:
        return self.sample(key, sample_shape), []

    def log_prob(self, value: jax.Array, intermediates: object = None) -> jax.Array:
        return self.whole.log_prob(value)


def from_noise(whole: Whole) -> FromNoise | None:
    """`whole` as a function of noise with no location, scale or correlation, if it is one.

    A process says how with three attributes: its `noise`, `follow` from that to its values, whose
    Jacobian must be one, and the inverse, `departures`.
    """
    process, present = unwrap(whole.base)
    if elementwise(process.support) is not constraints.real:
        return None
    if not hasattr(process, "follow"):
        noise = _standardised(whole)
        return noise and FromNoise(whole, noise)
    shape = whole.shape()
    if whole.tied or present is not True or jnp.ndim(whole.weight) or process.shape() != shape:
        return None
    if not (noise := _standardised(Whole(process.noise, whole.weight, None))):
        return None
    unit = _constant(0.0, len(shape))
    path = Bijection((shape, shape), whole.support, process.follow, process.departures, unit)
    return FromNoise(whole, noise, path)


def _standardised(whole: Whole) -> Standardised | None:
    base, shape, tied = unwrap(whole.base)[0], whole.shape(), whole.tied
    if not hasattr(base, "loc") or elementwise(base.support) is not constraints.real:
        return None
    loc = jnp.broadcast_to(base.loc, shape)
    if base.event_dim == 0 and hasattr(base, "scale"):
        scale = jnp.broadcast_to(base.scale, shape)
        return Standardised(whole, _shift(whole.support, loc, scale, tied))
    if base.event_dim == 1 and hasattr(base, "covariance_matrix") and not tied:
        root = jnp.linalg.cholesky(base.covariance_matrix)
        return Standardised(whole, _correlate(whole.support, loc, root))
    return None


def _shift(
    support: constraints.Constraint, loc: jax.Array, scale: jax.Array, tied: Tied | None
) -> Bijection:
    shape = loc.shape
    if tied:
        loc, scale = tied.pick(loc), tied.pick(scale)
    return Bijection(
        (loc.shape, shape),
        support,
        lambda noise: tied.fill(loc + scale * noise) if tied else loc + scale * noise,
        lambda value: ((tied.pick(value) if tied else value) - loc) / scale,
        _constant(jnp.log(scale).sum(), loc.ndim),
    )


def _correlate(support: constraints.Constraint, loc: jax.Array, root: jax.Array) -> Bijection:
    diagonal = jnp.broadcast_to(jnp.diagonal(root, axis1=-2, axis2=-1), loc.shape)
    undo = solve_triangular(root, jnp.broadcast_to(jnp.eye(loc.shape[-1]), root.shape), lower=True)
    return Bijection(
        (loc.shape, loc.shape),
        support,
        lambda noise: loc + jnp.einsum("...ij,...j->...i", root, noise),
        lambda value: jnp.einsum("...ij,...j->...i", undo, value - loc),
        _constant(jnp.log(diagonal).sum(), loc.ndim),
    )


def _constant(value: float | jax.Array, axes: int) -> Function:
    """The same log Jacobian for every event of this many axes."""
    return lambda x: jnp.broadcast_to(value, x.shape[: x.ndim - axes])
