"""A site with held or shared elements, as a support of fewer dimensions that NumPyro can map to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import prod

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.distributions import constraints
from numpyro.distributions.transforms import Transform, biject_to

from inference.arrays import Array, Shape
from inference.model.joint import Joint

Function = Callable[[jax.Array], jax.Array]


@dataclass(frozen=True, eq=False)
class Ties:
    """Where each element of a site gets its value. Positions count through the flattened site.

    Attributes
    ----------
    held
        The held values in the site's shape, with NaN for the other elements.
    own
        The positions of the elements that are parameters in their own right.
    borrowed
        By earlier site, the positions there of the parameters that this site shares.
    source
        For each element, its place among the own and then the borrowed parameters, or else -1.
    """

    held: np.ndarray
    own: np.ndarray
    borrowed: Mapping[str, np.ndarray]
    source: np.ndarray


def find_ties(joint: Joint) -> dict[str, Ties]:
    """The ties of each latent site that has any."""
    found = {}
    for effects in (joint.fixed, joint.random):
        packing = effects.packing
        leader = np.full(packing.size, -1)
        leader[effects.free] = effects.first[effects.parameter]
        for name, span in packing.slices.items():
            if np.array_equal(leader[span], np.arange(span.start, span.stop)):
                continue
            used = np.unique(leader[span])
            among = {
                n: used[(s.start <= used) & (used < s.stop)] for n, s in packing.slices.items()
            }
            among = {name: among.pop(name)} | {n: at for n, at in among.items() if len(at)}
            place = np.full(packing.size + 1, -1)
            order = np.concatenate(list(among.values()))
            place[order] = np.arange(len(order))
            within = {n: at - packing.slices[n].start for n, at in among.items()}
            found[name] = Ties(joint.held[name], within.pop(name), within, place[leader[span]])
    return found


class Tied(constraints.Constraint):
    """The values that a site can take, given its `ties`.

    Parameters
    ----------
    element
        The support of each element.
    lent
        Earlier sites on the real line, which is the scale on which elements are shared.
    """

    def __init__(
        self, ties: Ties, element: constraints.Constraint, lent: Mapping[str, jax.Array]
    ) -> None:
        self.ties, self.element, self.stretch = ties, element, biject_to(element)
        self.shape, self.event_dim = ties.held.shape, ties.held.ndim
        borrowed = [jnp.ravel(lent[name])[at] for name, at in ties.borrowed.items()]
        self._others = jnp.concatenate([*borrowed, jnp.zeros(1)])
        self._is_own = np.isin(np.arange(ties.held.size), ties.own).reshape(self.shape)

    def __repr__(self) -> str:
        return f"Tied({self.element}, {len(self.ties.own)} of {prod(self.shape)} elements free)"

    def __call__(self, value: Array) -> jax.Array:
        return self.pick(self.element(value)).all(-1)

    def pick(self, whole: Array) -> jax.Array:
        """The own elements of an array in the site's shape, along a last axis."""
        leading = jnp.shape(whole)[: max(jnp.ndim(whole) - self.event_dim, 0)]
        flat = jnp.broadcast_to(whole, leading + self.shape).reshape(*leading, -1)
        return flat[..., self.ties.own]

    def _spread(self, free: jax.Array) -> jax.Array:
        leading = free.shape[:-1]
        others = jnp.broadcast_to(self._others, leading + self._others.shape)
        every = jnp.concatenate([free, others], axis=-1)
        return every[..., self.ties.source].reshape(leading + self.shape)

    def fill(self, free: jax.Array) -> jax.Array:
        """The site, from its own parameters on the real line."""
        held = self.ties.held
        return jnp.where(np.isnan(held), self.stretch(self._spread(free)), np.nan_to_num(held))

    def inside(self, value: Array) -> jax.Array:
        """`value`, with all but its own elements moved off any bound that they are held on."""
        return jnp.where(self._is_own, value, self.stretch(jnp.zeros(self.shape)))

    def free(self, value: Array) -> jax.Array:
        """The inverse of `fill`."""
        return self.pick(self.stretch.inv(self.inside(value)))

    def tie(self, value: Array) -> jax.Array:
        """`value`, with its held and shared elements put right."""
        return jnp.where(self._is_own, value, self.fill(self.free(value)))

    def log_jacobian(self, free: jax.Array) -> jax.Array:
        """That of `fill`, in which each parameter counts once."""
        whole = self._spread(free)
        return self.pick(self.stretch.log_abs_det_jacobian(whole, self.stretch(whole))).sum(-1)

    def feasible_like(self, prototype: Array) -> jax.Array:
        return jnp.broadcast_to(self.fill(jnp.zeros(len(self.ties.own))), jnp.shape(prototype))

    def tree_flatten(self) -> tuple[tuple[()], tuple[tuple[()], dict[str, object]]]:
        return (), ((), dict(vars(self)))


class Bijection(Transform):
    """A transform of these functions, from real arrays of one shape onto a site of another."""

    def __init__(
        self,
        shapes: tuple[Shape, Shape],
        support: constraints.Constraint,
        forward: Function,
        inverse: Function,
        log_jacobian: Function,
    ) -> None:
        self.shapes, self.support = shapes, support
        self.functions = forward, inverse, log_jacobian

    @property
    def domain(self) -> constraints.Constraint:
        return constraints.independent(constraints.real, len(self.shapes[0]))

    @property
    def codomain(self) -> constraints.Constraint:
        return self.support

    def __call__(self, x: jax.Array) -> jax.Array:
        return self.functions[0](x)

    def _inverse(self, y: jax.Array) -> jax.Array:
        return self.functions[1](y)

    def log_abs_det_jacobian(
        self, x: jax.Array, y: jax.Array, intermediates: object = None
    ) -> jax.Array:
        return self.functions[2](x)

    def forward_shape(self, shape: Shape) -> Shape:
        return shape[: len(shape) - len(self.shapes[0])] + self.shapes[1]

    def inverse_shape(self, shape: Shape) -> Shape:
        return shape[: len(shape) - len(self.shapes[1])] + self.shapes[0]

    def tree_flatten(self) -> tuple[tuple[()], tuple[tuple[()], dict[str, object]]]:
        return (), ((), {name: vars(self)[name] for name in ("shapes", "support", "functions")})


@biject_to.register(Tied)
def _onto(tied: Tied) -> Bijection:
    shapes = tied.ties.own.shape, tied.shape
    return Bijection(shapes, tied, tied.fill, tied.free, tied.log_jacobian)
