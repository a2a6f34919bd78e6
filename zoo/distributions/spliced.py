"""A prior made of other priors, each for some of a site's elements and on a scale of its own."""

from collections.abc import Mapping
from functools import singledispatch
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.distributions import Distribution, constraints
from numpyro.distributions.transforms import Transform, biject_to

from inference.model.labels import SCALES
from inference.problem import Scale
from zoo.distributions.shapes import Batch


class Part(NamedTuple):
    """The `prior` of the elements in `mask`, which are its values on this `scale`."""

    mask: np.ndarray
    prior: Distribution
    scale: Scale = "identity"


@singledispatch
def parts_of(prior: Distribution, shape: tuple[int, ...]) -> list[Part]:
    """A site's prior as parts. There are none if it is joint, unless its class is registered."""
    return [] if prior.event_dim else [Part(np.ones(shape, bool), prior)]


class Spliced(Distribution):
    """Independent elements, each from the one of the `parts` that has it, within these bounds."""

    pytree_data_fields = ("masks", "priors", "lower", "upper")
    pytree_aux_fields = ("scales", "bounded")

    def __init__(self, parts: Mapping[str, Part], lower: np.ndarray, upper: np.ndarray) -> None:
        self.masks, self.priors, _ = zip(*parts.values(), strict=True)
        self.scales = tuple((name, part.scale) for name, part in parts.items())
        self.lower, self.upper, self.bounded = lower, upper, bool(np.isfinite([lower, upper]).any())
        super().__init__(lower.shape, validate_args=False)

    @property
    def parts(self) -> dict[str, Part]:
        each = zip(self.scales, self.masks, self.priors, strict=True)
        return {name: Part(mask, prior, scale) for (name, scale), mask, prior in each}

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> constraints.Constraint:
        return Within(self.lower, self.upper) if self.bounded else constraints.real

    def log_prob(self, value: Batch, intermediates: object = None) -> Batch:
        total = jnp.zeros(jnp.broadcast_shapes(jnp.shape(value), self.shape()))
        for mask, prior, scale in self.parts.values():
            # Another part's elements may be outside this one's support, and would spoil gradients.
            own, maps = jnp.where(mask, value, 0.0), SCALES[scale]
            inside = jnp.where(mask, maps.natural(own, jnp), biject_to(prior.support)(0.0))
            total += jnp.where(mask, prior.log_prob(inside) + maps.log_slope(own, jnp), 0.0)
        return total

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> Batch:
        draws, keys = jnp.zeros(self.shape(sample_shape)), jax.random.split(key, len(self.parts))
        for (mask, prior, scale), own in zip(self.parts.values(), keys, strict=True):
            natural = prior.expand(self.shape()).sample(own, sample_shape)
            draws = jnp.where(mask, SCALES[scale].site(natural, jnp), draws)
        return draws


class Within(constraints.Constraint):
    """Bounds for each element, any of which may be infinite."""

    def __init__(self, lower_bound: np.ndarray, upper_bound: np.ndarray) -> None:
        self.lower_bound, self.upper_bound = lower_bound, upper_bound

    def __call__(self, value: Batch) -> Batch:
        return (value >= self.lower_bound) & (value <= self.upper_bound)

    def feasible_like(self, prototype: Batch) -> Batch:
        return _Inside(self)(jnp.zeros_like(prototype))

    def tree_flatten(self) -> tuple[tuple[object, ...], object]:
        return (self.lower_bound, self.upper_bound), (("lower_bound", "upper_bound"), {})


class _Inside(Transform):
    """From the real line: by the logistic between two bounds, and the exponential beside one."""

    def __init__(self, codomain: Within) -> None:
        self._codomain = codomain

    @property
    def codomain(self) -> Within:
        return self._codomain

    def _ends(self) -> tuple[list[jax.Array], jax.Array, jax.Array]:
        """Which elements have both bounds, the lower and the upper, and finite ends for all."""
        lower, upper = self.codomain.lower_bound, self.codomain.upper_bound
        above, below = jnp.isfinite(lower), jnp.isfinite(upper)
        kinds = [above & below, above, below]
        return kinds, jnp.where(above, lower, 0.0), jnp.where(below, upper, 0.0)

    def __call__(self, x: Batch) -> Batch:
        kinds, low, high = self._ends()
        far = jnp.exp(jnp.where(kinds[1] ^ kinds[2], x, 0.0))
        return jnp.select(kinds, [low + (high - low) * jax.nn.sigmoid(x), low + far, high - far], x)

    def _inverse(self, y: Batch) -> Batch:
        kinds, low, high = self._ends()
        rise = jnp.log(jnp.where(kinds[1], y - low, 1.0))
        fall = jnp.log(jnp.where(kinds[2], high - y, 1.0))
        return jnp.select(kinds, [rise - fall, rise, fall], y)

    def log_abs_det_jacobian(self, x: Batch, y: Batch, intermediates: object = None) -> Batch:
        kinds, low, high = self._ends()
        width = jnp.where(kinds[0], high - low, 1.0)
        between = jnp.log(width) + SCALES["logit"].log_slope(jnp.asarray(x), jnp)
        return jnp.select(kinds, [between, x, x], 0.0)

    def tree_flatten(self) -> tuple[tuple[object, ...], object]:
        return (self._codomain,), (("_codomain",), {})


biject_to.register(Within, _Inside)
